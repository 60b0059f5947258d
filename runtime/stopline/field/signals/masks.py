"""The masks that make a controller run a course, and the test of whether it does."""

from collections.abc import Mapping

from stopline.field.ntcip.objects import Masks, Status, Timing
from stopline.field.signals.course import Course


def masks_at(course: Course, tick: int, timings: Mapping[int, Timing], status: Status) -> Masks:
    """Only the present and the next phase of each ring are called, and all others omitted."""
    wanted = [turn for turn in course if turn.called <= tick < turn.end]
    call = frozenset(turn.phase for turn in wanted)
    # The controller clears a force-off by itself. It is written for the whole yellow in case a write is lost.
    force_off = frozenset(turn.phase for turn in course if turn.end <= tick < turn.end + timings[turn.phase].yellow)
    # A hold would keep a resting green from serving a walk. Nothing that conflicts is called, so it still rests.
    recycling = status.pedestrian_calls & status.greens & {turn.phase for turn in wanted if turn.recycle}
    return Masks(omit=frozenset(timings) - call, hold=call - force_off - recycling, force_off=force_off, call=call)


def departure(course: Course, tick: int, status: Status, tolerance: int) -> str | None:
    """How the controller has left the course, if it has by more than `tolerance` ticks."""
    may = {turn.phase for turn in course if turn.start - tolerance <= tick < turn.end + tolerance}
    must = {turn.phase for turn in course if turn.start + tolerance <= tick < turn.end - tolerance}
    awaited = {turn.phase for turn in course if turn.decided - tolerance <= tick <= turn.start + tolerance}
    for phases, fault in (
        (status.greens - may, "is green out of turn"),
        (must - status.greens, "is not green"),
        (status.nexts - status.greens - awaited, "was chosen out of turn"),
    ):
        if phases:
            return f"phase {min(phases)} {fault}"
    return None


def changes(course: Course, timings: Mapping[int, Timing]) -> set[int]:
    """The ticks at which some lamp or interval is due to change."""
    ends = {
        turn.end + after for turn in course for after in (0, timings[turn.phase].yellow, timings[turn.phase].clearance)
    }
    return ends | {turn.start for turn in course}
