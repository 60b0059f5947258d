"""Seeded random demand, as in the paper's experiments."""

import math
from collections.abc import Mapping

import numpy as np

from stopline.site.settings import Site
from stopline_hil.records import Arrival

SPEED_SPREAD_MPS = 5.0

# Vehicles an hour in each lane of phases 1 to 8, from the paper's table of demand profiles.
PROFILES: Mapping[str, Mapping[int, float]] = {
    "I": dict.fromkeys(range(1, 9), 800.0),
    "II": dict.fromkeys(range(1, 9), 1000.0),
    "III": dict(enumerate((900.0, 1500.0, 400.0, 400.0) * 2, start=1)),
}


def poisson_arrivals(demand_vph: Mapping[int, float], duration_s: float, seed: int, site: Site) -> tuple[Arrival, ...]:
    """Poisson arrivals in every lane of `site`, at `demand_vph[phase]` vehicles an hour in each.

    Entry speeds are uniform from 5 m/s below the desired speed to the top speed, as in the paper. Each lane draws
    from a stream of its own, so a longer duration or another lane's demand leaves its arrivals as they were.
    """
    slowest_mps = max(site.desired_speed_mps - SPEED_SPREAD_MPS, 0.0)
    arrivals = []
    for phase, lane in site.lanes:
        flow_vph = demand_vph.get(phase, 0.0)
        random = np.random.default_rng([seed, phase, lane])
        time_s = 0.0 if flow_vph > 0 else math.inf
        while time_s < duration_s and (time_s := time_s + random.exponential(3600 / flow_vph)) < duration_s:
            speed_mps = min(round(random.uniform(slowest_mps, site.max_speed_mps), 2), site.max_speed_mps)
            arrivals.append(Arrival(math.floor(time_s * 10) / 10, phase, lane, speed_mps))
    return tuple(sorted(arrivals, key=lambda arrival: arrival.time_s))
