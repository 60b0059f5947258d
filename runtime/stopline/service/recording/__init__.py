"""What the service saw and said, on disk, and how to repeat it."""
