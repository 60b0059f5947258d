"""Movements: their names, their NEMA phases, and arrivals that match their volumes."""
