"""From an observation, and the last plan, to the state that this step plans from.

A vehicle within `margin_m` of its trajectory is planned from the trajectory, not from the measurement. The margins
cover the difference, so noise and a little lag neither shake the plan nor make it infeasible.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from stopline.control.vehicles.motion import Motion
from stopline.messages import Array, Observation, Vehicle
from stopline.site.settings import Site

SPEED_ERROR_S = 1.0  # a speed error counts as the distance that it makes in this time
DRIFT_MEMORY = 0.7  # the share of a vehicle's drift that is left after a sample
DRIFT_LIMIT_M = 1.0  # beyond the margin; a vehicle that drifts more is not following its plans
STALE_SAMPLES = 2.5  # vehicles cannot be expected to follow a plan older than this


@dataclass(frozen=True, eq=False)
class Traffic:
    """The vehicles in the zone, sorted by phase, then lane, then front first."""

    time_s: float
    ids: tuple[int, ...]
    phase: NDArray[np.intp]
    lane: NDArray[np.intp]
    position_m: Array
    speed_mps: Array
    target_mps: Array
    due_s: Array  # when each would reach the line with no delay, on the plant's clock
    drift_m: Array  # how far it has lately strayed from its plans
    trusted: NDArray[np.bool_]
    new: NDArray[np.bool_]
    crossed: NDArray[np.bool_]
    # What the last plan had in store, with times from now; NaN or infinite where it says nothing.
    planned_accel_mps2: Array
    planned_pass_s: Array
    planned_clear_s: Array

    @cached_property
    def lanes(self) -> list[range]:
        """The rows of each lane that holds a vehicle."""
        spans, first = [], 0
        for _, rows in groupby(zip(self.phase.tolist(), self.lane.tolist(), strict=True)):
            spans.append(range(first, first := first + len(list(rows))))
        return spans


def track(site: Site, observation: Observation, showing: set[int], last: tuple[Traffic, Motion] | None) -> Traffic:
    """`last` is the previous step's traffic and the motion that was planned for it."""
    vehicles = _usable(site, observation, set(last[0].ids) if last else set())
    position = np.array([vehicle.position_m for vehicle in vehicles], dtype=float)
    speed = np.clip(np.array([vehicle.speed_mps for vehicle in vehicles], dtype=float), 0.0, site.max_speed_mps)
    desired = np.array([_desired_mps(site, vehicle) for vehicle in vehicles], dtype=float)
    due_s = observation.time_s + (site.approach_m - position) / desired
    drift_m, new = np.zeros(len(vehicles)), np.ones(len(vehicles), dtype=bool)
    accel = np.full((len(vehicles), site.horizon), np.nan)
    pass_s, clear_s = np.full((2, len(vehicles)), np.inf)

    if last:
        before, motion = last
        row_of = {vehicle_id: row for row, vehicle_id in enumerate(before.ids)}
        known = np.array([row for row, vehicle in enumerate(vehicles) if vehicle.id in row_of], dtype=np.intp)
        was = np.array([row_of[vehicles[row].id] for row in known], dtype=np.intp)
        new[known], due_s[known] = False, before.due_s[was]
        age_s = observation.time_s - before.time_s
        if 0 <= age_s <= STALE_SAMPLES * site.sample_s:
            planned_m, planned_mps = (values[was] for values in motion.state(age_s))
            error_m = np.maximum(abs(position[known] - planned_m), SPEED_ERROR_S * abs(speed[known] - planned_mps))
            astray = error_m > site.margin_m  # false for a lost measurement, which the plan then fills in
            position[known] = np.where(astray, position[known], planned_m)
            speed[known] = np.where(astray, speed[known], np.clip(planned_mps, 0.0, site.max_speed_mps))
            drift_m[known] = DRIFT_MEMORY * before.drift_m[was] + np.where(astray, error_m, 0.0)
            gone = round(age_s / site.sample_s)
            accel[known, : site.horizon - gone] = motion.accel_mps2[was, gone:]
            past_m = site.approach_m + site.margin_m
            pass_s[known] = motion.reaches_s(past_m)[was] - age_s
            clear_s[known] = motion.reaches_s(past_m + site.box_m)[was] - age_s

    limit_m = site.margin_m + DRIFT_LIMIT_M
    trusted = drift_m <= limit_m
    phase = np.array([vehicle.phase for vehicle in vehicles], dtype=np.intp)
    lane = np.array([vehicle.lane for vehicle in vehicles], dtype=np.intp)
    # While its green shows, a vehicle has not crossed until it is past the line by the margin.
    line_m = site.approach_m + site.margin_m * np.array([vehicle.phase in showing for vehicle in vehicles])
    order = np.lexsort((-position, lane, phase))
    order = order[np.isfinite(position + speed)[order]]
    return Traffic(
        time_s=observation.time_s,
        ids=tuple(vehicles[row].id for row in order.tolist()),
        phase=phase[order],
        lane=lane[order],
        position_m=position[order],
        speed_mps=speed[order],
        target_mps=desired[order] + site.hurry_mps,
        due_s=due_s[order],
        drift_m=np.minimum(drift_m, 3 * limit_m)[order],
        trusted=trusted[order],
        new=new[order],
        crossed=(position > line_m)[order],
        planned_accel_mps2=accel[order],
        planned_pass_s=np.where(trusted, pass_s, np.inf)[order],
        planned_clear_s=np.where(trusted, clear_s, np.inf)[order],
    )


def _usable(site: Site, observation: Observation, known: set[int]) -> list[Vehicle]:
    """One report for each id, on the site's lanes. A known vehicle's report may lack its numbers."""
    lanes, usable = set(site.lanes), {}
    for vehicle in observation.vehicles:
        if (vehicle.phase, vehicle.lane) not in lanes:
            continue
        if math.isfinite(vehicle.position_m + vehicle.speed_mps):
            usable[vehicle.id] = vehicle
        elif vehicle.id in known:
            usable[vehicle.id] = Vehicle(vehicle.id, vehicle.phase, vehicle.lane, math.nan, math.nan)
    return list(usable.values())


def _desired_mps(site: Site, vehicle: Vehicle) -> float:
    wish = vehicle.desired_speed_mps
    return min(wish, site.max_speed_mps) if wish is not None and wish > 0 else site.desired_speed_mps
