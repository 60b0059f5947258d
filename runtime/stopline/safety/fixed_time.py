"""The plain cycle that runs when there is no plan. Each green starts after all before it have cleared."""

from dataclasses import replace
from itertools import cycle

from stopline.messages import Green, Observation, Promise, Schedule
from stopline.safety.rules import cleared_s, conflicting, shortest_s
from stopline.site.settings import Site

LOOKAHEAD_S = 90.0  # the signals can run this long on one output
_PINNED_S = 1.0  # a start that is promised this exactly takes precedence over the cycle's order


def resume(site: Site, shown: Schedule, observation: Observation) -> Schedule:
    """`shown` with an end for each green that is showing, and then the greens whose starts are promised."""
    promised = {promise.phase: promise for promise in observation.promises}
    showing = [green for green in shown if green.end_s > observation.time_s]
    greens = [green for green in shown if green not in showing]
    for green in showing:
        promise = promised.pop(green.phase, Promise(green.phase))
        wanted_s = min(max(green.start_s + _length_s(site, green), promise.earliest_s), promise.latest_s)
        if any(conflicting(green.phase, other.phase) for other in showing if other is not green):
            greens.append(replace(green, end_s=observation.time_s))  # a conflict is worse than a short green
        else:
            end_s = max(wanted_s, green.start_s + shortest_s(site, green), observation.time_s)
            greens.append(replace(green, end_s=end_s))
    for promise in sorted(promised.values(), key=lambda promise: promise.latest_s):
        if promise.latest_s - promise.earliest_s <= _PINNED_S:
            rivals_s = [cleared_s(site, green) for green in greens if conflicting(green.phase, promise.phase)]
            start_s = max(observation.time_s, promise.earliest_s, *rivals_s)
            greens.append(_green(site, promise.phase, start_s, promise.phase in observation.pedestrian_calls))
    return tuple(greens)


def extend(site: Site, greens: Schedule, observation: Observation) -> Schedule:
    """`greens`, then the cycle from the stage after theirs, until the look-ahead is covered."""
    now_s, stages = observation.time_s, _stages(site)
    if greens:
        last = max(greens, key=lambda green: green.start_s).phase
        following = 1 + [last in stage for stage in stages].index(True)
        stages = stages[following:] + stages[:following]
    calls = observation.pedestrian_calls - {green.phase for green in greens if green.walk and green.start_s >= now_s}
    upcoming = cycle(stages)
    while (free_s := max([now_s, *(cleared_s(site, green) for green in greens)])) < now_s + LOOKAHEAD_S:
        stage = next(upcoming)
        start_s = max([free_s, *(promise.earliest_s for promise in observation.promises if promise.phase in stage)])
        greens += tuple(_green(site, phase, start_s, phase in calls) for phase in stage)
        calls -= set(stage)
    return greens


def _stages(site: Site) -> list[tuple[int, ...]]:
    """The phases that show together, in the order of the cycle."""
    order = [1, 2, 3, 4, 5, 6, 7, 8]
    for phase in site.lagging_phases:
        order[phase - 1], order[phase] = phase + 1, phase
    present = {phase.number for phase in site.phases}
    stages = [tuple(phase for phase in order[index::4] if phase in present) for index in range(4)]
    return [stage for stage in stages if stage]


def _green(site: Site, phase: int, start_s: float, walk: bool) -> Green:
    green = Green(phase, start_s, walk=walk)
    return replace(green, end_s=start_s + _length_s(site, green))


def _length_s(site: Site, green: Green) -> float:
    phase = site.phase(green.phase)
    equal_share_s = min(site.fixed_cycle_s / len(_stages(site)) - phase.clearance_s, phase.max_green_s)
    return max(phase.fixed_green_s or equal_share_s, shortest_s(site, green))
