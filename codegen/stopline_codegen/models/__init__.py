"""Model files: the default, and two examples to start from. See docs/models.md."""
