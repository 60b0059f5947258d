"""Timing a run folder's steps again, on this machine, by showing a controller what the plant showed."""

import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from stopline.budget import WallBudget
from stopline.control.controller import make_controller
from stopline.messages import Observation, Plan, Schedule, Vehicle
from stopline.profiling.collector import records_set_aside
from stopline.run_folder import TRAJECTORY_COLUMNS, StepRecord, read_greens, read_rows, read_steps
from stopline.safety.guard import Guard
from stopline.site.settings import Site

_ROUNDING_S = 1e-6  # the plant's signals take a change this close to a sample as being at the sample
_SAME_MPS2 = 1e-3  # another processor or solver rounds otherwise


class RecordedPlant:
    """What the plant of a run folder showed at each sample, and what its vehicles did next."""

    def __init__(self, folder: Path, site: Site) -> None:
        self._sample_s, self._greens = site.sample_s, read_greens(folder, site)
        self._driven: dict[int, dict[Vehicle, float]] = defaultdict(dict)
        arrivals = read_rows(folder / "arrivals.csv", ("time_s",))
        desired_mps = {number: row.number("desired_speed_mps", 0) or None for number, row in enumerate(arrivals)}
        for row in read_rows(folder / "trajectories.csv", TRAJECTORY_COLUMNS):
            number, phase, lane, _, time_s, position_m, speed_mps, accel_mps2 = map(row.number, TRAJECTORY_COLUMNS)
            sample = round(time_s / site.sample_s)
            if abs(time_s - sample * site.sample_s) < _ROUNDING_S and position_m < site.approach_m + site.exit_m:
                wish_mps = desired_mps.get(int(number))
                vehicle = Vehicle(int(number), int(phase), int(lane), position_m, speed_mps, wish_mps)
                self._driven[sample][vehicle] = accel_mps2

    def observe(self, sample: int, running: Schedule) -> Observation:
        """`running` is the last step's schedule. Only that tells whether a green that ended at this very sample was
        over when the plant reported, or was ended by the step that followed."""
        time_s = sample * self._sample_s
        meant_on = {green.phase for green in running if green.start_s < time_s < green.end_s - _ROUNDING_S}
        latest = {green.phase: green for green in self._greens if green.start_s < time_s - _ROUNDING_S}
        signals = (
            replace(green, end_s=math.inf)
            if green.end_s > time_s or (green.end_s == time_s and green.phase in meant_on)
            else green
            for green in latest.values()
        )
        in_order = sorted(signals, key=lambda green: (green.start_s, green.phase))
        return Observation(time_s, tuple(self._driven[sample]), tuple(in_order))

    def drove(self, sample: int, plan: Plan) -> bool:
        """Whether the run's vehicles did what `plan` commands."""
        driven_mps2 = {vehicle.id: accel_mps2 for vehicle, accel_mps2 in self._driven[sample].items()}
        return all(abs(path.accel_mps2[0] - driven_mps2[key]) <= _SAME_MPS2 for key, path in plan.trajectories.items())


def retime(folder: Path, site: Site, name: str, solver: str | None, threads: int) -> tuple[tuple[StepRecord, ...], int]:
    """The steps as timed here, and in how many of them the controller chose otherwise than in the run.

    The budget is left out, so that a slow machine shows how slow it is and still does the run's work.
    """
    samples = sorted({round(step.time_s / site.sample_s) for step in read_steps(folder)})
    plant, guard = RecordedPlant(folder, site), Guard(site)
    steps, different = [], 0
    running: Schedule = ()
    with make_controller(name, site, solver, threads) as controller, records_set_aside():
        for sample in samples:
            observation, budget = plant.observe(sample, running), WallBudget()
            plan = controller.step(observation, budget)
            with budget.stage("check"):
                guarded = guard.review(observation, plan)
            step_ms, vehicles, running = budget.elapsed_ms(), len(observation.vehicles), guarded.schedule
            steps.append(
                StepRecord(observation.time_s, step_ms, guarded.status, vehicles, budget.stage_ms, plan.counts)
            )
            different += not plant.drove(sample, plan)
    return tuple(steps), different
