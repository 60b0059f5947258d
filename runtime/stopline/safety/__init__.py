"""The guard between the optimiser and the signals. Nothing here is shared with `stopline.control`."""
