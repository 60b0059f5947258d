"""The last word on every signal output."""

import math
from collections import Counter
from dataclasses import replace

from stopline.messages import Green, Observation, Plan, Schedule, Trajectory
from stopline.safety import fixed_time, rules
from stopline.site.settings import Site

OVERDUE = 2.0  # times max_wait_s; a pedestrian who has waited longer is served by the fixed cycle, whatever is planned


class Guard:
    """Passes a safe plan unchanged. Otherwise it gives the last safe plan, and after that a fixed-time cycle.

    It trusts the observed signals and nothing that the optimiser says. Observations come in order of time.
    """

    def __init__(self, site: Site) -> None:
        self.refusals: Counter[str] = Counter()  # proposals refused so far, by cause
        self._site = site
        self._shown: dict[int, Green] = {}  # the latest green of each phase
        self._called_s: dict[int, float] = {}  # since when each pedestrian call has waited
        self._last_safe: Plan | None = None

    def review(self, observation: Observation, proposal: Plan | None) -> Plan:
        """The plan to carry out from `observation`. A `proposal` of None means that the optimiser gave none."""
        self._record(observation)
        if proposal is None:
            return self._fallback(observation)
        fault = self._fault(observation, proposal) if self._well_formed(observation, proposal) else "malformed"
        if fault:
            self.refusals[fault] += 1
            return self._fallback(observation)
        self._last_safe = proposal
        return proposal

    def _record(self, observation: Observation) -> None:
        # A green that drops out of the observations may have shown until now, so it gets its whole clearance.
        shown = {
            phase: replace(green, end_s=min(green.end_s, observation.time_s)) for phase, green in self._shown.items()
        }
        for green in observation.signals:
            shown[green.phase] = green if green.end_s <= observation.time_s else replace(green, end_s=math.inf)
        self._shown = shown
        # A walk ends a wait even if its button is pressed again before the next observation.
        walks_s = {green.phase: green.start_s for green in shown.values() if green.walk}
        unserved = {phase: at_s for phase, at_s in self._called_s.items() if at_s > walks_s.get(phase, -math.inf)}
        self._called_s = {phase: unserved.get(phase, observation.time_s) for phase in observation.pedestrian_calls}

    def _well_formed(self, observation: Observation, plan: Plan) -> bool:
        return (
            plan.time_s == observation.time_s
            and rules.well_formed(self._site, plan.schedule)
            and all(map(_finite, plan.trajectories.values()))
        )

    def _fault(self, observation: Observation, plan: Plan) -> str | None:
        now_s = observation.time_s
        coming = self._coming(plan.schedule, now_s)
        if hazard := rules.hazard(self._site, self._past(), coming, now_s):
            return hazard
        if any(now_s - called_s > OVERDUE * self._site.max_wait_s for called_s in self._called_s.values()):
            return "overdue_call"
        # Promises that even the fixed cycle cannot keep are no reason to prefer it.
        if not self._keeps(observation, coming) and self._keeps(observation, self._fixed(observation)):
            return "broken_promise"
        return None

    def _coming(self, schedule: Schedule, now_s: float) -> Schedule:
        """What the signals would really show if they switched to `schedule` now."""
        showing = {phase: replace(self._shown[phase], end_s=now_s) for phase in self._showing()}
        started, later = [], []
        for green in schedule:
            if green.end_s <= now_s:
                continue
            if green.start_s <= now_s and green.phase in showing:
                shown = showing.pop(green.phase)
                started.append(replace(shown, end_s=green.end_s, walk=shown.walk or green.walk))
            else:
                later.append(replace(green, start_s=max(green.start_s, now_s)))
        return _in_order((*showing.values(), *started, *later))

    def _fallback(self, observation: Observation) -> Plan:
        now_s, last = observation.time_s, self._last_safe
        if last is None or self._fault(observation, last) or all(green.end_s <= now_s for green in last.schedule):
            self._last_safe = None
            return Plan(now_s, self._fixed(observation), {}, "fallback")
        present = {vehicle.id for vehicle in observation.vehicles}
        trajectories = {vehicle: path for vehicle, path in last.trajectories.items() if vehicle in present}
        return Plan(now_s, self._continued(self._coming(last.schedule, now_s), observation), trajectories, "fallback")

    def _fixed(self, observation: Observation) -> Schedule:
        resumed = fixed_time.resume(self._site, tuple(self._shown.values()), observation)
        return self._continued(tuple(green for green in resumed if green not in self._past()), observation)

    def _continued(self, coming: Schedule, observation: Observation) -> Schedule:
        past = self._past()
        return _in_order(fixed_time.extend(self._site, past + coming, observation)[len(past) :])

    def _keeps(self, observation: Observation, coming: Schedule) -> bool:
        return rules.keeps(observation.promises, coming, self._showing(), observation.time_s)

    def _showing(self) -> list[int]:
        return [phase for phase, green in self._shown.items() if green.end_s == math.inf]

    def _past(self) -> Schedule:
        return tuple(green for green in self._shown.values() if green.end_s < math.inf)


def _finite(path: Trajectory) -> bool:
    numbers = (path.start_s, path.sample_s, path.position_m, path.speed_mps, *path.accel_mps2.tolist())
    return path.sample_s > 0 and all(map(math.isfinite, numbers))


def _in_order(greens: Schedule) -> Schedule:
    return tuple(sorted(greens, key=lambda green: green.start_s))
