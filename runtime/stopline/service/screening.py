"""Keeps what cannot be true away from the optimiser and the guard."""

import math
from dataclasses import replace

from stopline.messages import Green, Observation, Promise, Schedule, Vehicle
from stopline.service.udp.bodies import MAX_VEHICLES
from stopline.service.udp.envelope import Dropped
from stopline.site.settings import Site

MAX_TIME_S = 1e10  # a double still resolves 2 microseconds here
MAX_PROMISE_S = 3600.0
OUTSIDE_ZONE_M = 50.0
MIN_SPEED_MPS = -2.0  # noise on a standing vehicle
_ROUNDING_S = 1e-4


def screened(observation: Observation, site: Site) -> Observation:
    """The observation less its impossible vehicles, for one bad sensor must not stop control.

    Raises `Dropped` if its time, signals, promises or calls are impossible.
    """
    now_s, phases = observation.time_s, {phase.number for phase in site.phases}
    if not abs(now_s) <= MAX_TIME_S:
        raise Dropped("impossible", f"the time is {now_s}")
    for name, named in (
        ("signals", [green.phase for green in observation.signals]),
        ("promises", [promise.phase for promise in observation.promises]),
        ("pedestrian calls", list(observation.pedestrian_calls)),
    ):
        if len(phases.intersection(named)) != len(named):
            raise Dropped("impossible", f"the {name} name a phase twice, or one that the site lacks")
    if not all(_possible_green(green, now_s) for green in observation.signals):
        raise Dropped("impossible", "a green starts or ends in the future, or ends before it starts")
    if not all(_possible_promise(promise, now_s) for promise in observation.promises):
        raise Dropped("impossible", "a promise cannot be kept, or lies over an hour ahead")
    lanes = set(site.lanes)
    by_id = {each.id: each for each in observation.vehicles if _possible_vehicle(each, site, lanes)}
    return replace(observation, vehicles=tuple(by_id.values())[:MAX_VEHICLES])


def presumed_signals(site: Site, now_s: float, before: Observation | None, schedule: Schedule) -> Schedule:
    """The signals for a sender that cannot see them: those `before`, moved on by the last `schedule`."""
    if before is None:
        # Any phase may have been green until now, so all stay red for their whole clearance.
        return tuple(Green(phase.number, now_s - phase.min_green_s, now_s) for phase in site.phases)
    latest = {green.phase: replace(green, end_s=min(green.end_s, before.time_s)) for green in before.signals}
    for green in schedule:
        if green.start_s < now_s and green.end_s > before.time_s:
            latest[green.phase] = green if green.end_s <= now_s else replace(green, end_s=math.inf)
    return tuple(sorted(latest.values(), key=lambda green: green.start_s))


def _possible_green(green: Green, now_s: float) -> bool:
    begun = -MAX_TIME_S <= green.start_s <= now_s + _ROUNDING_S
    return begun and (green.end_s == math.inf or green.start_s <= green.end_s <= now_s + _ROUNDING_S)


def _possible_promise(promise: Promise, now_s: float) -> bool:
    return promise.earliest_s <= min(promise.latest_s + _ROUNDING_S, now_s + MAX_PROMISE_S) and (
        promise.latest_s >= -MAX_TIME_S
    )


def _possible_vehicle(vehicle: Vehicle, site: Site, lanes: set[tuple[int, int]]) -> bool:
    return (
        (vehicle.phase, vehicle.lane) in lanes
        and -OUTSIDE_ZONE_M <= vehicle.position_m <= site.approach_m + site.exit_m + OUTSIDE_ZONE_M
        and MIN_SPEED_MPS <= vehicle.speed_mps <= 3 * site.max_speed_mps
        and (vehicle.desired_speed_mps is None or 0 < vehicle.desired_speed_mps <= 3 * site.max_speed_mps)
    )
