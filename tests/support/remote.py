"""Links that stand in for a service, to try the road plant and the monitor."""

import random
from dataclasses import replace

import numpy as np

from stopline.messages import Trajectory
from stopline.safety.guard import Guard
from stopline_hil.records import StepRecord


class ScriptedLink:
    """Answers with whatever `plan_for` makes of the observation. No guard stands in between."""

    def __init__(self, plan_for):
        self._plan_for = plan_for

    def exchange(self, seen):
        return self._plan_for(seen), StepRecord(seen.time_s, 0.0, "ok", len(seen.vehicles))

    def notes(self):
        return {}


class RecklessLink(ScriptedLink):
    """The guard's fixed cycle, with trajectories that speed up and brake at random whatever is ahead."""

    def __init__(self, site, seed):
        super().__init__(self._plan)
        self._guard, self._dice = Guard(site), random.Random(seed)

    def _plan(self, seen):
        paths = {}
        for vehicle in seen.vehicles:
            accel_mps2 = np.array(self._dice.choices([-2.0, -0.5, 0.0, 1.0, 2.0, 2.0], k=3))
            paths[vehicle.id] = Trajectory(seen.time_s, 2.0, vehicle.position_m, vehicle.speed_mps, accel_mps2)
        return replace(self._guard.review(seen, None), trajectories=paths)
