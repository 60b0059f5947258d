"""The road, stepped ten times a sample, between signal heads that hold a schedule and vehicles that hear a radio."""

import math
import random
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence

from stopline.messages import Observation, Plan, Schedule
from stopline.site.settings import Site
from stopline_hil.records import Arrival, Trip
from stopline_hil.remote.faults import Fault, Script
from stopline_hil.remote.road.onboard import OPEN_ROAD, PAD_M, Onboard, State
from stopline_hil.remote.road.signals import Signals
from stopline_hil.remote.road.vehicle import RoadVehicle

STEPS_PER_SAMPLE = 10
_SPARE_S = 1.5  # for a vehicle that its leader holds up, or that is slowing as it nears the line


def firm_s(site: Site) -> float:
    """How far ahead the signals are promised: to the next observation, and from the point of no return to the line."""
    return max(site.commit_s, site.sample_s + site.max_speed_mps / (2 * site.max_brake_mps2) + _SPARE_S)


class RoadPlant:
    """`latency_s` says how long after its observation the latest plan arrived."""

    def __init__(
        self, site: Site, arrivals: Sequence[Arrival], script: Script, seed: int, latency_s: Callable[[], float]
    ) -> None:
        self._site = site
        self._script = script
        self._latency_s = latency_s
        self._random = random.Random(f"road {seed}")
        self._onboard = Onboard(site, site.sample_s / STEPS_PER_SAMPLE)
        self._steps = 0
        self._signals = Signals(site)
        self._promises, self._windows = self._signals.promise(firm_s(site))
        self._calls = deque(sorted(script.of("pedestrian"), key=lambda call: call.start_s))
        self._struck = _struck(script, arrivals, self._random)
        self._outside: dict[tuple[int, int], deque[tuple[int, Arrival]]] = {lane: deque() for lane in site.lanes}
        for number, arrival in sorted(enumerate(arrivals), key=lambda pair: pair[1].time_s):
            self._outside[arrival.phase, arrival.lane].append((number, arrival))
        self._inside: dict[tuple[int, int], deque[RoadVehicle]] = {lane: deque() for lane in site.lanes}
        self._trips: list[Trip] = []
        self._tally: Counter[str] = Counter()

    @property
    def _now_s(self) -> float:
        return self._steps * self._site.sample_s / STEPS_PER_SAMPLE

    def observe(self) -> Observation:
        readings = tuple(reading for vehicle in self._vehicles() if (reading := vehicle.reading(self._now_s)))
        calls = frozenset(self._signals.calls_s)
        return Observation(self._now_s, readings, self._signals.heads.signals(), calls, self._promises)

    def advance(self, plan: Plan | None) -> None:
        step_s = self._onboard.step_s
        jitter_s = sum(self._random.uniform(0, fault.delay_s) for fault in self._script.at(self._now_s, "jitter"))
        arrives = min(math.ceil(self._latency_s() / step_s - 1e-9), STEPS_PER_SAMPLE - 1)
        for step in range(STEPS_PER_SAMPLE + round(jitter_s / step_s)):
            unheard = self._script.chance(self._now_s, "loss", "radio_outage")
            if plan and step == arrives:
                self._signals.schedule = plan.schedule
                for vehicle in self._hearing(unheard):
                    vehicle.trajectory = plan.trajectories.get(vehicle.number, vehicle.trajectory)
            for vehicle in self._hearing(unheard):
                if vehicle.state.position_m < self._site.approach_m + PAD_M:
                    vehicle.window = self._windows[vehicle.arrival.phase]
            self._step()
        self._promises, self._windows = self._signals.promise(firm_s(self._site))

    def finished(self) -> bool:
        return not (any(self._outside.values()) or any(self._inside.values()) or self._signals.calls_s)

    def trips(self) -> tuple[Trip, ...]:
        return tuple(sorted([*self._trips, *(each.trip() for each in self._vehicles())], key=lambda trip: trip.vehicle))

    def greens(self) -> Schedule:
        return self._signals.heads.greens()

    def notes(self) -> Mapping[str, object]:
        driven, waits_s = max(self._tally["driven"], 1), self._signals.waits_s
        return {
            "plant": "road",
            "faults": self._script.table(),
            "road": {
                "firm_s": firm_s(self._site),
                "share_without_trajectory": round(self._tally["alone"] / driven, 4),
                "share_overruled": round(self._tally["overruled"] / driven, 4),
                "walks": len(waits_s),
                "longest_wait_for_walk_s": round(max(waits_s, default=0.0), 1),
            },
        }

    def _vehicles(self) -> list[RoadVehicle]:
        return [vehicle for lane in self._inside.values() for vehicle in lane]

    def _hearing(self, unheard: float) -> list[RoadVehicle]:
        return [vehicle for vehicle in self._vehicles() if self._random.random() >= unheard]

    def _step(self) -> None:
        now_s = self._now_s
        while self._calls and self._calls[0].start_s <= now_s:
            self._signals.calls_s.setdefault(self._calls.popleft().phase, now_s)
        for lane, vehicles in self._inside.items():
            self._admit(self._outside[lane], vehicles)
            leaders = [OPEN_ROAD, *(vehicle.state for vehicle in vehicles)]
            for vehicle, leader in zip(vehicles, leaders, strict=False):
                vehicle.drive(now_s, leader, self._tally)
            if vehicles and vehicles[0].state.position_m >= self._site.approach_m + self._site.exit_m:
                self._trips.append(vehicles.popleft().trip())
        self._steps += 1
        self._signals.run(self._now_s)

    def _admit(self, outside: deque[tuple[int, Arrival]], inside: deque[RoadVehicle]) -> None:
        if not outside or outside[0][1].time_s > self._now_s:
            return
        (number, arrival), site = outside[0], self._site
        leader = inside[-1].state if inside else OPEN_ROAD
        stoppable_mps = math.sqrt(2 * site.max_brake_mps2 * (site.approach_m - site.margin_m - 1.0))
        wanted_mps = min(arrival.speed_mps, site.max_speed_mps, stoppable_mps)
        speed_mps = min(wanted_mps, self._onboard.following_speed(self._onboard.spare_gap_m, leader))
        # It waits outside sooner than crawl in behind a leader that is drawing away.
        if speed_mps >= min(wanted_mps, leader.speed_mps):
            outside.popleft()
            inside.append(RoadVehicle(number, arrival, State(0.0, speed_mps), self._struck[number], self._onboard))


def _struck(script: Script, arrivals: Sequence[Arrival], dice: random.Random) -> list[dict[str, Fault]]:
    """The faults of each vehicle, by kind."""
    struck: list[dict[str, Fault]] = [{} for _ in arrivals]
    for fault in script.of("lag", "ignore", "stall", "appear", "vanish"):
        chosen = [
            number
            for number, arrival in enumerate(arrivals)
            if fault.covers(arrival.time_s) and fault.phase in (0, arrival.phase) and dice.random() < fault.share
        ]
        for number in chosen[: fault.count]:
            struck[number][fault.kind] = fault
    return struck
