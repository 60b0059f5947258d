"""What is taken from a run where it is carried out. A change here makes stored runs stale."""
