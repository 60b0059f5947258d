"""Stopline's offline stage: vehicle models in CasADi, and the generators of the C solvers."""

from stopline_codegen.stage import Stage

__all__ = ["Stage"]
