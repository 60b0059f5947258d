"""Hardware in the loop: a separate service, the network to it, and the faults of the real world."""
