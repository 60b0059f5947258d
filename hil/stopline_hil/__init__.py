"""Stopline's bench: traffic readers, plants, the monitor, scores, reports and studies."""
