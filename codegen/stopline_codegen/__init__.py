"""Stopline's offline stage: vehicle models in CasADi, and the generators of the C solvers."""
