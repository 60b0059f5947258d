"""Judging a run from its record alone: the safety monitor and the scores."""
