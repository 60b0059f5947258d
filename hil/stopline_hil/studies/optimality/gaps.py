"""What each controller's schedule costs on an instance, beside the optimum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stopline.control.controller import make_controller
from stopline.site.presets import PAPER
from stopline.site.settings import Site
from stopline.solver.bank import SolverBank
from stopline_hil.studies.optimality import cycle
from stopline_hil.studies.optimality.instance import SITE, VEHICLES, Instance, draw_instance, objective
from stopline_hil.studies.optimality.reference import Optimum, solve_fully

METHODS = {
    "shortest_greens": "Shortest greens",
    "plain_sqp": "Plain SQP",
    "full": "Full controller",
    "full_preset": "Full, preset's weights",
}
CLOSE_PERCENT = 1.0

_CONTROLLERS: dict[str, tuple[str, Site]] = {
    "plain_sqp": ("paper", SITE),
    "full": ("optimal", SITE),
    "full_preset": ("optimal", replace(PAPER, horizon=SITE.horizon)),
}


@dataclass(frozen=True)
class Comparison:
    vehicles: int
    optimum: Optimum
    costs: dict[str, float]  # for each of METHODS

    def gap_percent(self, method: str) -> float:
        return 100 * (self.costs[method] / self.optimum.cost - 1)


def comparisons(instances: int, seed: int, starts: int) -> Iterator[Comparison]:
    """Each instance has a random stream of its own, so it does not depend on how many there are."""
    with SolverBank(SITE) as bank:
        for number in range(instances):
            random = np.random.default_rng([seed, number])
            vehicles = int(random.integers(*VEHICLES, endpoint=True))
            instance = draw_instance(random, vehicles)
            yield Comparison(vehicles, solve_fully(bank, instance, starts, random), _costs(bank, instance))


def gap_statistics(found: Sequence[Comparison], method: str) -> dict[str, float]:
    gaps = np.array([comparison.gap_percent(method) for comparison in found])
    return {
        "median_percent": float(np.median(gaps)),
        "mean_percent": float(gaps.mean()),
        "p90_percent": float(np.percentile(gaps, 90)),
        "least_percent": float(gaps.min()),
        "worst_percent": float(gaps.max()),
        "close": int((gaps < CLOSE_PERCENT).sum()),
    }


def _costs(bank: SolverBank, instance: Instance) -> dict[str, float]:
    """Each controller takes one step, with no earlier plan to start from and no time limit."""
    schedules = {"shortest_greens": cycle.schedule_of(cycle.extremes(instance.cycle_start_s)[0])}
    for method, (name, site) in _CONTROLLERS.items():
        with make_controller(name, site) as controller:
            schedules[method] = controller.step(instance.observation()).schedule
    return {method: objective(bank, instance, schedule) for method, schedule in schedules.items()}
