"""The lower level: the generated C solvers, behind cffi."""
