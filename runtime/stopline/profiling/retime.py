"""Timing a run folder's steps again, on this machine, by showing a controller what the plant showed."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from stopline.budget import WallBudget
from stopline.control.controller import make_controller
from stopline.messages import Green, Observation, Vehicle
from stopline.run_folder import TRAJECTORY_COLUMNS, StepRecord, read_greens, read_rows
from stopline.safety.guard import Guard
from stopline.site.settings import Site

_ROUNDING_S = 1e-6
_SAME_MPS2 = 1e-3


def retime(folder: Path, site: Site, name: str, solver: str | None, threads: int) -> tuple[tuple[StepRecord, ...], int]:
    """The steps as timed here, and in how many of them the controller chose otherwise than in the run.

    The budget is left out, so that a slow machine shows how slow it is and still does the run's work.
    """
    steps, different, guard = [], 0, Guard(site)
    with make_controller(name, site, solver, threads) as controller:
        for observation, driven_mps2 in _observations(folder, site):
            budget = WallBudget()
            plan = controller.step(observation, budget)
            with budget.stage("check"):
                status = guard.review(observation, plan).status
            step_ms, vehicles = budget.elapsed_ms(), len(observation.vehicles)
            steps.append(StepRecord(observation.time_s, step_ms, status, vehicles, budget.stage_ms, plan.counts))
            planned = plan.trajectories.items()
            different += any(abs(path.accel_mps2[0] - driven_mps2[key]) > _SAME_MPS2 for key, path in planned)
    return tuple(steps), different


def _observations(folder: Path, site: Site) -> Iterator[tuple[Observation, dict[int, float]]]:
    """Each sample's observation, and the acceleration that each vehicle then drove."""
    arrivals = read_rows(folder / "arrivals.csv", ("time_s",))
    desired_mps = {number: row.number("desired_speed_mps", 0) or None for number, row in enumerate(arrivals)}
    samples: dict[int, list[tuple[Vehicle, float]]] = defaultdict(list)
    for row in read_rows(folder / "trajectories.csv", TRAJECTORY_COLUMNS):
        number, phase, lane, _, time_s, position_m, speed_mps, accel_mps2 = map(row.number, TRAJECTORY_COLUMNS)
        sample = round(time_s / site.sample_s)
        if abs(time_s - sample * site.sample_s) < _ROUNDING_S and position_m < site.approach_m + site.exit_m:
            vehicle = Vehicle(int(number), int(phase), int(lane), position_m, speed_mps, desired_mps.get(int(number)))
            samples[sample].append((vehicle, accel_mps2))
    greens = read_greens(folder, site)
    for sample in range(max(samples, default=-1) + 1):
        time_s, present = sample * site.sample_s, samples.pop(sample, [])
        observation = Observation(time_s, tuple(vehicle for vehicle, _ in present), _signals(greens, time_s))
        yield observation, {vehicle.id: accel_mps2 for vehicle, accel_mps2 in present}


def _signals(greens: Sequence[Green], time_s: float) -> tuple[Green, ...]:
    latest = {green.phase: green for green in greens if green.start_s < time_s - _ROUNDING_S}
    return tuple(green if green.end_s <= time_s else replace(green, end_s=math.inf) for green in latest.values())
