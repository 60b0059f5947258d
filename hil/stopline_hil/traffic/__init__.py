"""Traffic: from the files that users have to a list of arrivals."""
