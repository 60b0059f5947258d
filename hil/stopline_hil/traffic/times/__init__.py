"""Times in files: how they are spelt, and which instants they mean."""
