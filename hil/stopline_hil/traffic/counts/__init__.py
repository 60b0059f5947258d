"""Turning-movement counts, as vendors and cameras export them."""
