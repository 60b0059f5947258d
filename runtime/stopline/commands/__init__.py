"""Subcommands of `stopline` that run from the bare runtime."""
