"""The monitor's rules for signals."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from stopline.messages import Green
from stopline.site.settings import Site
from stopline_hil.judge.kinematics import reaches_s
from stopline_hil.judge.violation import COMPATIBLE, SLACK, Violation
from stopline_hil.records import Run


def conflicts(greens: Sequence[Green], site: Site) -> Iterator[Violation]:
    """No green starts while one that conflicts with it shows or clears. `greens` are in order of start."""
    uncleared: list[tuple[Green, float]] = []
    for green in greens:
        uncleared = [(other, clear_s) for other, clear_s in uncleared if clear_s > green.start_s + SLACK]
        for other, _ in uncleared:
            if other.phase not in COMPATIBLE[green.phase]:
                kind = "conflict" if other.end_s > green.start_s + SLACK else "cut_clearance"
                detail = f"phase {green.phase} starts, and phase {other.phase} ends at {other.end_s:.2f} s"
                yield Violation(kind, green.start_s, detail, green.phase)
        timing = site.phase(green.phase)
        uncleared.append((green, green.end_s + timing.yellow_s + timing.red_s))


def short_greens(greens: Sequence[Green], site: Site) -> Iterator[Violation]:
    """Every green lasts its minimum, and a walk its clearance too, unless the run's end cuts it."""
    last_s = max((green.end_s for green in greens), default=0.0)
    for green in greens:
        length_s, timing = green.end_s - green.start_s, site.phase(green.phase)
        if green.end_s >= last_s:
            continue
        if length_s < timing.min_green_s - SLACK:
            yield Violation("short_green", green.end_s, f"phase {green.phase} lasts {length_s:.2f} s", green.phase)
        elif green.walk and length_s < timing.walk_s + timing.pedestrian_clear_s - SLACK:
            yield Violation("short_walk", green.end_s, f"phase {green.phase} lasts {length_s:.2f} s", green.phase)


def long_greens(run: Run, site: Site) -> Iterator[Violation]:
    """A green outlasts its maximum only where the site rests in green, and only while no conflicting vehicle waits.

    A vehicle waits from when its desired speed would have brought it from its first position to the line.
    """
    waits = [
        (
            trip.arrival.phase,
            trip.time_s[0]
            + (site.approach_m - trip.position_m[0]) / (trip.arrival.desired_speed_mps or site.desired_speed_mps),
            reaches_s(trip, site.approach_m + SLACK),
        )
        for trip in run.trips
    ]
    for green in run.greens:
        timing = site.phase(green.phase)
        limit_s = green.start_s + max(timing.max_green_s, green.walk * (timing.walk_s + timing.pedestrian_clear_s))
        if green.end_s > limit_s + SLACK and site.rest_in_green:
            friends = COMPATIBLE[green.phase] | {green.phase}
            rivals_s = (since_s for phase, since_s, until_s in waits if phase not in friends and until_s > green.end_s)
            limit_s = max(limit_s, min(rivals_s, default=math.inf))
        if green.end_s > limit_s + SLACK:
            detail = f"phase {green.phase} lasts {green.end_s - green.start_s:.2f} s"
            yield Violation("long_green", float(limit_s), detail, green.phase)


def disorder(greens: Sequence[Green], site: Site) -> Iterator[Violation]:
    """No phase is skipped, and no pair swapped, where the site forbids it. `greens` are in order of start."""
    if not site.skip_phases and not site.lead_lag:
        yield from _out_of_turn(greens, site)
        return
    present = {phase.number for phase in site.phases}
    for odd in (1, 3, 5, 7):
        lead, lag = (odd + 1, odd) if odd in site.lagging_phases else (odd, odd + 1)
        ring = [green for green in greens if (green.phase <= 4) == (odd <= 4)]
        for before, after in pairwise(ring) if not site.lead_lag else ():
            # A ring may come back to its leading phase only by way of the barrier, where every green ends.
            if (before.phase, after.phase) == (lag, lead) and _spanned(greens, before.end_s, after.start_s):
                yield Violation("order", after.start_s, f"phase {lead} follows phase {lag}", lead)
    for phase in present if not site.skip_phases else ():
        starts_s = [green.start_s for green in greens if green.phase == phase]
        beyond_barrier = present - COMPATIBLE[phase] - COMPATIBLE[min(COMPATIBLE[phase])]
        if not beyond_barrier:
            continue
        for from_s, until_s in pairwise(starts_s):
            for missed in sorted(beyond_barrier - {g.phase for g in greens if from_s < g.start_s < until_s}):
                yield Violation("skipped", until_s, f"phase {phase} returns before phase {missed} is served", missed)


def _out_of_turn(greens: Sequence[Green], site: Site) -> Iterator[Violation]:
    """With no freedom of order, each ring goes round its phases."""
    present = {phase.number for phase in site.phases}
    for odds in ((1, 3), (5, 7)):
        pairs = [(odd + 1, odd) if odd in site.lagging_phases else (odd, odd + 1) for odd in odds]
        ring = [phase for pair in pairs for phase in pair if phase in present]
        for before, after in pairwise(green for green in greens if green.phase in ring):
            if after.phase != (due := ring[(ring.index(before.phase) + 1) % len(ring)]):
                yield Violation("order", after.start_s, f"phase {after.phase} starts in phase {due}'s turn", due)


def _spanned(greens: Sequence[Green], from_s: float, until_s: float) -> bool:
    return any(green.start_s < from_s - SLACK and green.end_s > until_s + SLACK for green in greens)
