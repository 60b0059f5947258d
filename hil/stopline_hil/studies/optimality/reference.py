"""The full mixed-integer problem: every r in turn, each from many starts in T.

A lane's cost never falls with a later start or following start, and never rises with a later end. So its cost with
the earliest starts and the latest end is a lower bound, and an r whose bounds add up to more than a known cost
needs no search.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from stopline.messages import Array, Schedule
from stopline.solver.bank import SolverBank
from stopline_hil.studies.optimality import cycle
from stopline_hil.studies.optimality.instance import Instance

_INFEASIBLE = 1e6  # finite, so that SLSQP's line search steps back from it
_END_TOLERANCE_S = 1e-4
_EDGE_S = 2e-3  # a search keeps this far inside what is feasible, since the slope is unbounded at the edge
_LEAST_GAIN = 1e-5
_START_SPREAD_S = 6.0

Passing = tuple[int, ...]
"""The paper's r: how many vehicles use their phase's first green, for each of an instance's platoons."""


@dataclass(frozen=True)
class Optimum:
    cost: float
    schedule: Schedule
    choices: int  # of r
    searched: int  # those that no bound ruled out


def solve_fully(bank: SolverBank, instance: Instance, starts: int, random: np.random.Generator) -> Optimum:
    """The best (r, T), with `starts` local searches in T for each r that could hold it."""
    problem = FullProblem(bank, instance)
    choices = sorted(problem.choices(), key=problem.loose_bound)
    best_cost, best_ends_s, searched = math.inf, problem.earliest_s, 0
    for passing in choices:
        if problem.loose_bound(passing) >= best_cost or problem.bound(passing) >= best_cost:
            continue
        searched += 1
        cost, ends_s = problem.search(passing, starts, random)
        if cost < best_cost:
            best_cost, best_ends_s = cost, ends_s
    return Optimum(best_cost, cycle.schedule_of(best_ends_s), len(choices), searched)


class FullProblem:
    """An instance as a smooth problem in T for each r."""

    def __init__(self, bank: SolverBank, instance: Instance) -> None:
        self._bank, self._platoons = bank, instance.platoons
        self.earliest_s, self._latest_s = cycle.extremes(instance.cycle_start_s)
        pairs = [(phase, b) for phase, platoon in self._platoons.items() for b in range(len(platoon.ids) + 1)]
        self._least_cost = {pair: self._lane_bound(*pair, self.earliest_s) for pair in pairs}
        self._least_end_s = {pair: self._too_early_s(*pair) for pair in pairs}

    def choices(self) -> list[Passing]:
        return list(itertools.product(*(range(len(platoon.ids) + 1) for platoon in self._platoons.values())))

    def loose_bound(self, passing: Passing) -> float:
        """A lower bound that takes no solve: each lane as if it had the signals to itself."""
        return sum(self._least_cost[pair] for pair in self._pairs(passing))

    def bound(self, passing: Passing) -> float:
        """A lower bound in which each green also waits for those that the earlier greens have to serve."""
        earliest_s = self._earliest_for(passing)
        return sum(self._lane_bound(phase, b, earliest_s) for phase, b in self._pairs(passing))

    def search(self, passing: Passing, starts: int, random: np.random.Generator) -> tuple[float, Array]:
        """The best cost and T that SLSQP finds: from the earliest T, and from random later ones."""
        earliest_s = np.minimum(self._earliest_for(passing, _EDGE_S), self._latest_s)
        delays_s = [np.zeros(cycle.ENDS), *random.exponential(_START_SPREAD_S, (starts - 1, cycle.ENDS))]
        found = (self._descend(passing, earliest_s + delay_s, earliest_s) for delay_s in delays_s)
        return min(found, key=lambda pair: pair[0])

    def _descend(self, passing: Passing, start_s: Array, earliest_s: Array) -> tuple[float, Array]:
        """SLSQP, begun afresh for as long as that gains: a steep edge spoils its Hessian, and it stops short."""

        def priced(ends_s: Array) -> tuple[float, Array]:
            legal_s = cycle.earliest_from(np.clip(ends_s, earliest_s, self._latest_s))
            return self._cost(legal_s, passing)[0], legal_s

        bounds = Bounds(earliest_s, self._latest_s)
        cost, ends_s = priced(start_s)
        while True:
            result = minimize(
                self._cost, ends_s, (passing,), "SLSQP", True, bounds=bounds, constraints=cycle.GREEN_LIMITS
            )
            new_cost, new_ends_s = priced(result.x)
            if new_cost > cost - _LEAST_GAIN:
                return cost, ends_s
            cost, ends_s = new_cost, new_ends_s

    def _pairs(self, passing: Passing) -> list[tuple[int, int]]:
        return list(zip(self._platoons, passing, strict=True))

    def _earliest_for(self, passing: Passing, spare_s: float = 0.0) -> Array:
        ends_s = self.earliest_s.copy()
        for phase, b in self._pairs(passing):
            own = cycle.LINKS[phase][1]
            ends_s[own] = max(ends_s[own], self._least_end_s[phase, b] + spare_s)
        return cycle.earliest_from(ends_s)

    def _cost(self, ends_s: Array, passing: Passing) -> tuple[float, Array]:
        cost, gradient = 0.0, np.zeros(cycle.ENDS)
        for phase, b in self._pairs(passing):
            answer = self._bank.solve(self._platoons[phase], cycle.lane_times_s(phase, ends_s), b)
            if answer is None:
                return _INFEASIBLE, gradient
            cost += float(answer.cost[0])
            np.add.at(gradient, cycle.lane_entries(phase), answer.gradient[0])
        return cost, gradient

    def _lane_bound(self, phase: int, b: int, earliest_s: Array) -> float:
        return self._cost_until(phase, b, earliest_s, self._latest_s[cycle.LINKS[phase][1]])

    def _cost_until(self, phase: int, b: int, earliest_s: Array, end_s: float) -> float:
        start_s, _, following_s = cycle.lane_times_s(phase, earliest_s)
        answer = self._bank.solve(self._platoons[phase], (start_s, end_s, following_s), b)
        return float(answer.cost[0]) if answer else math.inf

    def _too_early_s(self, phase: int, b: int) -> float:
        """The latest end of the phase's green by which b vehicles cannot pass, by bisection."""
        own = cycle.LINKS[phase][1]
        early_s, late_s = float(self.earliest_s[own]), float(self._latest_s[own])
        if self._cost_until(phase, b, self.earliest_s, early_s) < math.inf:
            return -math.inf
        while late_s - early_s > _END_TOLERANCE_S:
            middle_s = (early_s + late_s) / 2
            if self._cost_until(phase, b, self.earliest_s, middle_s) < math.inf:
                late_s = middle_s
            else:
                early_s = middle_s
        return early_s
