"""Volumes by movement: turning-movement counts and Synchro UTDF."""
