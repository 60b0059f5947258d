"""Lanes on the ground: a default layout, MAP messages, and the plane that both are drawn on."""
