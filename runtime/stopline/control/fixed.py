"""Fixed time: greens shared by demand within a given cycle, which is the paper's baseline."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from stopline.control.signals.rings import ring_of, side_of
from stopline.errors import InputError
from stopline.site.settings import Phase, Site

_BISECTIONS = 60


def with_fixed_greens(site: Site, demand_vph: Mapping[int, float]) -> Site:
    """Give each phase a `fixed_green_s` in proportion to its flow per lane, within its limits, to fill the cycle.

    Greens that the site sets already are kept. If the longest greens do not fill the cycle, it is shorter.
    """
    rings = [
        [[p for p in site.phases if (side_of(p.number), ring_of(p.number)) == (side, ring)] for ring in (0, 1)]
        for side in (0, 1)
    ]
    flow = {phase.number: max(demand_vph.get(phase.number, 0.0), 1.0) for phase in site.phases}

    def green_s(phase: Phase, scale: float) -> float:
        return phase.fixed_green_s or min(max(scale * flow[phase.number], phase.min_green_s), phase.max_green_s)

    def ring_s(ring: Sequence[Phase], scale: float) -> float:
        return sum(green_s(phase, scale) + phase.clearance_s for phase in ring)

    def cycle_s(scale: float) -> float:
        return sum(max(ring_s(ring, scale) for ring in side) for side in rings)

    if cycle_s(0.0) > site.fixed_cycle_s + 1e-6 and not all(phase.fixed_green_s for phase in site.phases):
        raise InputError(
            f"fixed_cycle_s is {site.fixed_cycle_s:g} s, but the shortest greens and their clearances "
            f"take {cycle_s(0.0):g} s"
        )
    longest = max(phase.max_green_s for phase in site.phases)
    critical = _solve(cycle_s, site.fixed_cycle_s, longest)
    greens_s = {}
    for side in rings:
        barrier_s = max(ring_s(ring, critical) for ring in side)
        for ring in side:  # the ring with time to spare shares it in the same way
            scale = _solve(partial(ring_s, ring), barrier_s, longest)
            greens_s |= {phase.number: green_s(phase, scale) for phase in ring}
    return replace(site, phases=tuple(replace(p, fixed_green_s=round(greens_s[p.number], 6)) for p in site.phases))


def as_fixed_time(site: Site) -> Site:
    """The site with no freedom left: ring order, and each green exactly its fixed length. Pedestrians still hold it."""
    if not all(phase.fixed_green_s for phase in site.phases):
        site = with_fixed_greens(site, {})
    phases = tuple(replace(phase, min_green_s=phase.fixed_green_s) for phase in site.phases)
    return replace(
        site, phases=phases, skip_phases=False, lead_lag=False, rest_in_green=False, search_moves=0, sqp_iterations=0
    )


def _solve(rising: Callable[[float], float], target: float, high: float) -> float:
    """The largest argument up to `high` at which a rising function is within `target`."""
    low = 0.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) <= target else (low, middle)
    return low
