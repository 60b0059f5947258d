"""Rows, numbers and times out of files, whatever they were saved as."""
