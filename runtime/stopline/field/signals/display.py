"""What the signals have shown, pieced together from one status after another."""

from dataclasses import dataclass, replace

from stopline.field.j2735.spat import State
from stopline.field.ntcip.objects import Programme, Status
from stopline.field.ticks import NEVER


@dataclass(frozen=True, slots=True)
class Shown:
    """A phase's latest green, in the ticks at which its changes were first seen."""

    start: int
    end: int = NEVER
    walk_until: int | None = None  # the end of pedestrian clearance, if it has had a walk
    whole: bool = True  # False if it began unseen, so that `start` may be late


class Display:
    def __init__(self, programme: Programme) -> None:
        self.status: Status | None = None  # None while the controller is silent
        self.shown: dict[int, Shown] = {}
        self._timings = programme.timings

    def update(self, tick: int, status: Status | None) -> None:
        before, self.status = self.status, status
        if status is None:
            self.shown.clear()
            return
        for phase, timing in self._timings.items():
            shown = self.shown.get(phase)
            if phase not in status.greens:
                if shown and shown.end == NEVER:
                    self.shown[phase] = replace(shown, end=tick)
                continue
            if shown is None or shown.end != NEVER:
                shown = Shown(tick, whole=before is not None)
            if phase in status.walks and not (before and phase in before.walks):
                shown = replace(shown, walk_until=tick + timing.walk + timing.pedestrian_clear)
            elif phase in status.pedestrian_clears and shown.walk_until is None:
                shown = replace(shown, walk_until=tick + timing.pedestrian_clear)
            self.shown[phase] = shown

    def state(self, phase: int) -> State:
        if self.status is None or self.status.flashing:
            return State.UNAVAILABLE
        if phase in self.status.greens:
            return State.GREEN
        return State.YELLOW if phase in self.status.yellows else State.RED

    def earliest_end(self, phase: int) -> int:
        """When the controller's own timers have certainly let go of a green that is showing."""
        shown = self.shown[phase]
        return max(shown.start + self._timings[phase].min_green, shown.walk_until or 0)

    @property
    def settled(self) -> bool:
        """A green shows and no clearance is running, so the controller has not yet chosen what comes next.

        All red will not do: after a flash, it ends in greens of the controller's own choice.
        """
        status = self.status
        return status is not None and bool(status.greens) and status.ons == status.greens and not status.nexts
