"""`stopline bench`: how fast the controller is, beside the solvers that its users could pick instead."""
