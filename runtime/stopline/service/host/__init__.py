"""What a long-lived process owes its host: a log, signs of life and memory that does not grow."""
