"""Whether a site and a cabinet agree, and the site that the optimiser is given so that the cabinet can follow it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from stopline.control.signals.rings import conflict, rank_of, ring_of, side_of
from stopline.errors import InputError
from stopline.field.ntcip.objects import Programme
from stopline.field.ticks import TICKS_PER_S, seconds_of
from stopline.site.checks import faults
from stopline.site.settings import Phase, Site

LEAST_YELLOW_S = 3.0  # the MUTCD's; a conflict monitor trips below 2.7 s
LIVE_TOLERANCE = 2  # ticks: one because the cabinet's clock is not ours, and one for the network
_ROUNDING_S = 0.5 / TICKS_PER_S  # from a planned time to its tick
_BSM_ERROR_M = 0.05  # a BSM rounds to about 1 cm and 0.02 m/s


def fitted(site: Site, tolerance: int) -> Site:
    """`site` with a fixed order, and its margin widened to cover lamps up to `tolerance` ticks off their plan.

    A cabinet ends both rings' greens together at the barrier, so all phases on one side are planned with that
    side's longest clearance. Where a real clearance is shorter, the green runs on to make up the difference.
    """
    if site.preset == "paper":
        raise InputError("the paper preset must never drive a cabinet: its clearance would trip the conflict monitor")
    for phase in site.phases:
        if phase.yellow_s < LEAST_YELLOW_S:
            raise InputError(
                f"phase {phase.number}: yellow_s is {phase.yellow_s:g}, and a cabinet needs {LEAST_YELLOW_S:g} or more"
            )

    def padded(phase: Phase) -> Phase:
        longest_s = max(other.clearance_s for other in site.phases if side_of(other.number) == side_of(phase.number))
        return replace(phase, red_s=round(longest_s - phase.yellow_s, 6))

    margin_m = round(site.margin_m + site.max_speed_mps * (_ROUNDING_S + seconds_of(tolerance)) + _BSM_ERROR_M, 6)
    site = replace(site, phases=tuple(map(padded, site.phases)), lead_lag=False, margin_m=margin_m)
    for fault in faults(site):
        raise InputError(f"with the margin_m of {site.margin_m:g} that a cabinet needs, {fault}")
    return site


def rings_of(site: Site) -> tuple[tuple[int, ...], ...]:
    """Each ring's phases in the order of service."""
    order = sorted((phase.number for phase in site.phases), key=lambda phase: (side_of(phase), rank_of(site, phase)))
    return tuple(tuple(phase for phase in order if ring_of(phase) == ring) for ring in (0, 1))


def contradictions(site: Site, programme: Programme) -> Iterator[str]:
    """Every reason why `site`, as its user wrote it, must not drive a controller with this programme."""
    if programme.backup_s <= 0:
        yield "its backup time is 0, so a hold would outlast a crash of this service; set unitBackupTime"
    numbers = {phase.number for phase in site.phases}
    enabled = set(programme.timings).union(*programme.rings)
    if enabled != numbers:
        yield f"its enabled phases are {sorted(enabled)}, but the site's are {sorted(numbers)}"
        return
    for ring, (theirs, ours) in enumerate(zip(programme.rings, rings_of(site), strict=True), 1):
        # Which side of the barrier is listed first makes no difference to a cycle.
        if tuple(sorted(theirs, key=side_of)) != ours:
            yield f"its ring {ring} runs {list(theirs)}, but the site's runs {list(ours)}; see lagging_phases"
    for phase in site.phases:
        yield from (f"phase {phase.number}: {fault}" for fault in _phase_faults(phase, numbers, programme))


def _phase_faults(phase: Phase, numbers: set[int], programme: Programme) -> Iterator[str]:
    timing, concurrent = programme.timings[phase.number], programme.concurrent[phase.number]
    if concurrent != (expected := {other for other in numbers if not conflict(phase.number, other)}):
        yield f"it may run with {sorted(concurrent)}, but in a standard dual ring with {sorted(expected)}"
    for name, theirs in (("yellow_s", timing.yellow), ("red_s", timing.red)):
        if not math.isclose(getattr(phase, name), seconds_of(theirs), abs_tol=1e-6):
            yield f"{name} is {getattr(phase, name):g}, but the controller times {seconds_of(theirs):g}"
    for name, ours_s, theirs in (
        ("min_green_s", phase.min_green_s, timing.min_green),
        ("walk_s + pedestrian_clear_s", phase.walk_s + phase.pedestrian_clear_s, timing.walk + timing.pedestrian_clear),
    ):
        if ours_s < seconds_of(theirs) - 1e-6:
            yield f"{name} is {ours_s:g}, but the controller needs at least {seconds_of(theirs):g}"
