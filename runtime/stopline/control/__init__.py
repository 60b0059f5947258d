"""The upper level: from an observation to a plan."""
