"""The closed loop between a plant and a controller."""
