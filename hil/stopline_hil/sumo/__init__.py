"""Eclipse SUMO as a plant that we did not write, and the signal control that Stopline is compared with."""
