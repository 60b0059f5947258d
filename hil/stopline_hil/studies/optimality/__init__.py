"""How far one control step is from the optimum of the paper's mixed-integer problem. See docs/optimality.md."""
