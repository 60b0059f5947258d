"""Carrying out a schedule through a cabinet. Nothing here reads a clock or a socket."""
