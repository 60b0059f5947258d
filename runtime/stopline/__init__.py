"""Stopline's roadside runtime. The names below are its public API; see docs/api.md."""

from stopline.budget import Budget, WallBudget
from stopline.errors import InputError
from stopline.messages import Green, Observation, Plan, Trajectory, Vehicle
from stopline.site.settings import Site

__all__ = ["Budget", "Green", "InputError", "Observation", "Plan", "Site", "Trajectory", "Vehicle", "WallBudget"]
