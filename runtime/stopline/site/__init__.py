"""A site: its zone, vehicles, phases and the settings of its controller."""
