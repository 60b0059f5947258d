"""What the paper's experiments run, and the figures that it publishes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

from stopline.site.loading import load_site
from stopline_hil.judge.scores import Window
from stopline_hil.records import Arrival
from stopline_hil.studies.paper.measuring.measures import measure, measure_with_bound
from stopline_hil.studies.running.jobs import UNLIMITED_BUDGET, Job
from stopline_hil.studies.running.runner import Labels, Trial
from stopline_hil.traffic.poisson import PROFILES, poisson_arrivals

ZONES_M = (200, 300, 400)
MIN_GREENS_S = (2, 4, 6)
WARM_UP_S = 60.0  # left unscored at either end, while the zone fills and empties

# The paper's comparison table, by zone: cost, travel time in seconds and fuel in millilitres.
PUBLISHED_SCORES = ("cost", "travel_time_s", "fuel_ml")
PUBLISHED_PROPOSED = {200: (14.93, 23.41, 13.62), 300: (9.67, 31.17, 18.10), 400: (5.94, 37.99, 22.39)}
PUBLISHED_XU = {200: (60.12, 42.93, 22.64), 300: (47.32, 49.26, 26.75), 400: (43.78, 58.71, 32.40)}
XU_CYCLES_S = {200: 44, 300: 48, 400: 50}
XU_SHORT_CYCLE_S = 36  # serves it better than the paper's cycles do


@dataclass(frozen=True)
class Setup:
    """One case. The defaults are the paper's case 7."""

    controller: str = "paper"
    cycle_s: int | None = None
    demand: str = "III"
    zone_m: int = 200
    min_green_s: int = 6
    override: str = ""  # one more site setting

    @property
    def labels(self) -> Labels:
        return {name: str(value or "") for name, value in vars(self).items()}

    @property
    def overrides(self) -> list[str]:
        own = [f"approach_m={self.zone_m}", f"exit_m={self.zone_m}", f"min_green_s={self.min_green_s}"]
        return [*own, *([f"fixed_cycle_s={self.cycle_s}"] if self.cycle_s else []), *self.override.split()]


Experiment = dict[str, dict[str, Setup]]  # by group, then series

PLAIN, STOPLINE = "Paper's method", "Stopline"
JOINT = {PLAIN: Setup("paper"), STOPLINE: Setup("optimal")}
FIXED = {f"Fixed {cycle_s} s": Setup("fixed", cycle_s) for cycle_s in (32, 54, 60)}

DEMAND: Experiment = {
    f"Demand {demand}": {name: replace(setup, demand=demand) for name, setup in (JOINT | FIXED).items()}
    for demand in PROFILES
}
TRAJECTORIES = {
    "Case 7: the paper's method": Setup(),
    "Case 8: fixed 54 s": Setup("fixed", 54),
    "Case 9: fixed 60 s": Setup("fixed", 60),
}
MIN_GREEN: Experiment = {
    f"Demand {demand}, {green_s} s": {
        name: replace(setup, demand=demand, min_green_s=green_s) for name, setup in JOINT.items()
    }
    for demand in ("I", "III")
    for green_s in MIN_GREENS_S
}
ZONE: Experiment = {
    f"{zone_m} m": {name: replace(setup, zone_m=zone_m) for name, setup in JOINT.items()} for zone_m in ZONES_M
}
COMPARISON: Experiment = {
    f"{zone_m} m": ZONE[f"{zone_m} m"]
    | {
        "Xu-style": Setup("xu", XU_CYCLES_S[zone_m], zone_m=zone_m),
        f"Xu-style, {XU_SHORT_CYCLE_S} s cycle": Setup("xu", XU_SHORT_CYCLE_S, zone_m=zone_m),
        "Xu-style, strict": Setup("xu_strict", XU_CYCLES_S[zone_m], zone_m=zone_m),
    }
    for zone_m in ZONES_M
}
# What the paper leaves open, or may have done otherwise than it says.
READINGS: Experiment = {
    f"{green_s} s greens": {f"{zone_m} m": Setup(zone_m=zone_m, min_green_s=green_s) for zone_m in ZONES_M}
    for green_s in (6, 4)
}
VARIATIONS = {
    "Horizon of 40 samples, not 20": Setup(override="horizon=40"),
    "β of 0.1, not 1": Setup(override="beta=0.1"),
    "Clearance of 1.5 s, not 2": Setup(override="red_s=1.5"),  # the cycle as if its last phase had none
    "Minimum green of 4 s, not 6": Setup(min_green_s=4),
    "Stopline's schedule search": Setup("optimal"),
}


def setups() -> list[Setup]:
    experiments = (DEMAND, MIN_GREEN, ZONE, COMPARISON, READINGS)
    groups = [*(group for experiment in experiments for group in experiment.values()), TRAJECTORIES, VARIATIONS]
    return list(dict.fromkeys(setup for group in groups for setup in group.values()))


def window_of(duration_s: float) -> Window:
    margin_s = min(WARM_UP_S, duration_s / 10)
    return margin_s, duration_s - margin_s


def trials(seeds: int, duration_s: float) -> Iterator[Trial]:
    for setup in setups():
        site = load_site("paper", [UNLIMITED_BUDGET, *setup.overrides])
        taken = measure_with_bound if setup == Setup() else measure
        for seed in range(seeds):
            arrivals = _arrivals(setup.demand, duration_s, seed)
            yield Trial(setup.labels, seed, Job(site, arrivals, setup.controller, window_of(duration_s), taken))


@cache
def _arrivals(demand: str, duration_s: float, seed: int) -> tuple[Arrival, ...]:
    return poisson_arrivals(PROFILES[demand], duration_s, seed, load_site("paper"))
