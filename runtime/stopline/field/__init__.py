"""Adapters for a real intersection: NTCIP to its cabinet, J2735 to its radio, and an event log."""
