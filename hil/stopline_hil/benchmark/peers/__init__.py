"""Other solvers on the same lane problems. Each reports the time of its solve call alone."""
