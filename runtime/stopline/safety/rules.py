"""What makes a sequence of greens safe."""

import math
from collections.abc import Iterable
from itertools import combinations

from stopline.messages import Green, Promise, Schedule
from stopline.site.settings import Site

TOLERANCE_S = 1e-4  # rounding in the optimiser; a cabinet resolves 0.1 s

_CONCURRENT = ({1, 5}, {1, 6}, {2, 5}, {2, 6}, {3, 7}, {3, 8}, {4, 7}, {4, 8})


def conflicting(first: int, second: int) -> bool:
    """A phase conflicts with itself, since its yellow and red must run before it shows again."""
    return {first, second} not in _CONCURRENT


def cleared_s(site: Site, green: Green) -> float:
    """When a conflicting green may start."""
    return green.end_s + site.phase(green.phase).clearance_s


def shortest_s(site: Site, green: Green) -> float:
    phase = site.phase(green.phase)
    return max(phase.min_green_s, phase.walk_s + phase.pedestrian_clear_s) if green.walk else phase.min_green_s


def well_formed(site: Site, schedule: Schedule) -> bool:
    phases = {phase.number for phase in site.phases}
    return all(green.phase in phases and -math.inf < green.start_s <= green.end_s < math.inf for green in schedule)


def hazard(site: Site, past: Schedule, coming: Schedule, now_s: float) -> str | None:
    """The first rule that the `coming` greens break, if any. What has already happened is not held against them."""
    if any(green.end_s - green.start_s < shortest_s(site, green) - TOLERANCE_S for green in coming):
        return "short_green"
    for first, second in combinations(sorted((*past, *coming), key=lambda green: green.start_s), 2):
        if conflicting(first.phase, second.phase):
            if min(first.end_s, second.end_s) > max(second.start_s, now_s) + TOLERANCE_S:
                return "conflict"
            if now_s <= second.start_s < cleared_s(site, first) - TOLERANCE_S:
                return "cut_clearance"
    return None


def keeps(promises: Iterable[Promise], coming: Schedule, showing: Iterable[int], now_s: float) -> bool:
    """Whether each phase's next change lies within what was promised. `coming` is in order of start."""
    change_s = {green.phase: green.end_s if green.phase in showing else green.start_s for green in reversed(coming)}
    return all(
        promise.earliest_s - TOLERANCE_S
        <= change_s.get(promise.phase, math.inf)
        <= max(promise.latest_s, now_s) + TOLERANCE_S
        for promise in promises
    )
