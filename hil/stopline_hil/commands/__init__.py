"""Subcommands of `stopline` that need the bench."""
