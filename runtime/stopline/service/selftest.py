"""A rush hour that needs nothing but the runtime, to time a box on."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

from stopline.budget import WallBudget
from stopline.control.controller import make_controller
from stopline.messages import Observation, Plan, Vehicle
from stopline.safety.guard import Guard
from stopline.service.screening import presumed_signals
from stopline.service.worker import Setup
from stopline.site.settings import Site


@dataclass(frozen=True)
class Timing:
    step_ms: float
    vehicles: int
    cut_short: bool  # the budget ended the step
    refused: bool  # by the guard


def timed_steps(setup: Setup, flow_vph: float, duration_s: float) -> Iterator[Timing]:
    """Close the loop on vehicles that follow their plans exactly, with `flow_vph` arriving in every lane."""
    site, dice, ids = setup.site, random.Random(0), count()
    guard, observation = Guard(site), Observation(0.0)
    with make_controller(setup.controller, site, setup.solver, setup.threads) as controller:
        while observation.time_s < duration_s:
            budget = WallBudget(site.budget_s)
            proposal = controller.step(observation, budget)
            plan = guard.review(observation, proposal)
            yield Timing(
                budget.elapsed_ms(), len(observation.vehicles), budget.cut_at is not None, plan is not proposal
            )
            observation = _carried_out(site, observation, plan)
            entering = [
                Vehicle(next(ids), phase, lane, 0.0, speed_mps)
                for phase, lane in site.lanes
                if dice.random() < flow_vph * site.sample_s / 3600
                and (speed_mps := _entry_speed(site, observation, phase, lane)) > 0
            ]
            observation = replace(observation, vehicles=(*observation.vehicles, *entering))


def _carried_out(site: Site, observation: Observation, plan: Plan) -> Observation:
    time_s, vehicles = observation.time_s + site.sample_s, []
    for vehicle in observation.vehicles:
        if path := plan.trajectories.get(vehicle.id):
            position_m, speed_mps, _ = path.state(time_s)
            if position_m < site.approach_m + site.exit_m:
                vehicles.append(replace(vehicle, position_m=position_m, speed_mps=speed_mps))
    return Observation(time_s, tuple(vehicles), presumed_signals(site, time_s, observation, plan.schedule))


def _entry_speed(site: Site, observation: Observation, phase: int, lane: int) -> float:
    """No faster than keeps the time gap and lets it stop behind its leader; 0 if there is no room."""
    speed_mps = site.desired_speed_mps
    for ahead in observation.vehicles:
        if (ahead.phase, ahead.lane) == (phase, lane):
            room_m = max(ahead.position_m - site.spacing_m - 2 * site.margin_m, 0.0)
            stoppable_mps = (ahead.speed_mps**2 + site.max_brake_mps2 * room_m) ** 0.5
            speed_mps = min(speed_mps, stoppable_mps, room_m / (site.time_gap_s + site.sample_s / 2))
    return speed_mps
