"""What goes into a control step and what comes out.

Times are seconds on the plant's clock. Positions are those of the front bumper, in metres from the zone's entry.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Status = Literal["ok", "degraded", "fallback"]


@dataclass(frozen=True, slots=True)
class Green:
    """One green of one phase. In an observation, a green that is still showing ends at infinity."""

    phase: int
    start_s: float
    end_s: float = math.inf
    walk: bool = False  # serves a pedestrian call, so it lasts for walk and pedestrian clearance


Schedule = tuple[Green, ...]
"""Signal times, in order of start. A phase is red wherever its schedule gives it no green."""


@dataclass(frozen=True, slots=True)
class Vehicle:
    """One vehicle in the zone, before or past the stop line."""

    id: int
    phase: int
    lane: int
    position_m: float
    speed_mps: float
    desired_speed_mps: float | None = None  # the site's if None


@dataclass(frozen=True, slots=True)
class Promise:
    """Bounds on a phase's next change: the end of its green if it is showing, else the start of its next one."""

    phase: int
    earliest_s: float = -math.inf
    latest_s: float = math.inf


@dataclass(frozen=True)
class Observation:
    """The intersection at one instant."""

    time_s: float
    vehicles: tuple[Vehicle, ...] = ()
    signals: Schedule = ()  # the latest green of each phase that has had one
    pedestrian_calls: frozenset[int] = frozenset()  # phases whose call still waits for a walk
    promises: tuple[Promise, ...] = ()  # what has been broadcast, or what the cabinet imposes


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A vehicle's motion from `start_s`: each acceleration holds for `sample_s`."""

    start_s: float
    sample_s: float
    position_m: float
    speed_mps: float
    accel_mps2: Array

    @property
    def end_s(self) -> float:
        return self.start_s + self.sample_s * len(self.accel_mps2)

    def state(self, time_s: float) -> tuple[float, float, float]:
        """Position, speed and acceleration at `time_s`. Past its end, the vehicle keeps its last speed."""
        position, speed, left = self.position_m, self.speed_mps, max(time_s - self.start_s, 0.0)
        for accel in map(float, self.accel_mps2):
            held = min(left, self.sample_s)
            position, speed = position + speed * held + accel * held**2 / 2, speed + accel * held
            if left < self.sample_s:
                return position, speed, accel
            left -= held
        return position + speed * left, speed, 0.0


@dataclass(frozen=True, eq=False)
class Plan:
    """A schedule, with the greens now showing at their true starts, and a trajectory for each vehicle id."""

    time_s: float
    schedule: Schedule
    trajectories: Mapping[int, Trajectory]
    status: Status = "ok"
    counts: Mapping[str, int] = field(default_factory=dict)  # work done, such as solves and SQP iterations
