"""Who runs the signals, and on what course. While Stopline steers, every change is committed some time ahead."""

import math
from collections import Counter
from dataclasses import replace

from stopline.field.j2735.spat import Movement, State
from stopline.field.ntcip.objects import Masks, Programme, Status
from stopline.field.signals.course import Course, Router, Turn, Unservable, standing_course, trimmed
from stopline.field.signals.display import Display
from stopline.field.signals.end_times import EndTimes
from stopline.field.signals.masks import changes, departure, masks_at
from stopline.field.ticks import NEVER, TICKS_PER_S, seconds_of, tick_of
from stopline.messages import Green, Observation, Plan, Promise
from stopline.service.host.logs import log
from stopline.site.settings import Site

PATIENCE_SAMPLES = 4  # with no usable plan for this long, the cabinet is given back
FIRST_PAUSE, LONGEST_PAUSE = 2 * TICKS_PER_S, 120 * TICKS_PER_S  # before trying again; it doubles while that fails
_WRITE_LEAD = 2  # ticks from accepting a plan to its first effect on a lamp
_ROUNDS_UP = 0.49  # a planned time this many ticks before a tick still lands on it


class Steering:
    def __init__(self, site: Site, programme: Programme, tolerance: int, counts: Counter[str]) -> None:
        """`site` is as fitted to `tolerance`, the ticks by which a lamp may be off its plan."""
        self.display = Display(programme)
        self.yielded: str | None = "starting"  # why the cabinet runs by itself, if it does
        self._timings, self._counts = programme.timings, counts
        self._tolerance = tolerance
        self._sample, self._notice = tick_of(site.sample_s), tick_of(site.commit_s)
        self._router = Router(site, programme.timings, self._tolerance)
        self._end_times = EndTimes(programme.timings, self._tolerance, counts)
        self._course: Course | None = None
        self._changes: set[int] = set()
        self._asked_s: float | None = None  # the observation that awaits a plan
        self._frontier = self._taken = self._planned = self._resume = 0
        self._pause = FIRST_PAUSE

    def see(self, tick: int, status: Status | None) -> None:
        """Take the status read at `tick`. None means that the controller has fallen silent."""
        self.display.update(tick, status)
        if status is None or status.flashing or status.preempted:
            self._yield("silent" if status is None else "flash" if status.flashing else "preempted")
        elif self._course is None:
            if tick >= self._resume and self.display.settled:
                self._take(tick)
        elif detail := departure(self._course, tick, status, self._tolerance):
            self._retreat(tick, "off_course", detail)
        elif tick - self._planned > PATIENCE_SAMPLES * self._sample:
            self._retreat(tick, "no_plan")

    def masks(self, tick: int) -> Masks:
        if self._course is None or self.display.status is None:
            return Masks()
        return masks_at(self._course, tick, self._timings, self.display.status)

    def expects_change(self, tick: int) -> bool:
        """Whether the status at `tick` is likely to differ from the last."""
        status = self.display.status
        if self._course is None or status is None or status.walks or status.pedestrian_clears:
            return True
        return tick in self._changes or bool(status.pedestrian_calls & status.greens)

    def movements(self, tick: int) -> list[Movement]:
        """What SPaT says at `tick`. It binds every later plan."""
        self._end_times.update(tick, self.display, self._course, self._frontier)
        return list(self._end_times.published.values())

    def observe(self, tick: int) -> Observation:
        """The signals and promises for a step at `tick`. This commits the changes that fall within the notice."""
        now_s, status = seconds_of(tick), self.display.status
        calls = status.pedestrian_calls.intersection(self._timings) if status else frozenset()
        if self._course is None:
            signals = tuple(turn.green for turn in standing_course(self.display.shown))
            return Observation(now_s, signals=signals, pedestrian_calls=calls)
        self._course = trimmed(self._course, tick - self._tolerance)
        self._asked_s, self._frontier = now_s, self._next_frontier(self._course, tick)
        published = {movement.phase: movement for movement in self.movements(tick)}
        # `see` has found the lamps on course, so the course's exact times stand for the ticks that were read.
        begun = {turn.phase: turn for turn in self._course if turn.green.start_s <= now_s}
        coming = {turn.phase: turn for turn in reversed(self._course) if turn.green.start_s > now_s}
        promises = (
            self._end_promise(begun[phase])
            if phase in begun and begun[phase].green.end_s > now_s
            else self._start_promise(coming.get(phase), published[phase])
            for phase in self._timings
        )
        signals = tuple(sorted((self._so_far(turn, now_s) for turn in begun.values()), key=lambda g: g.start_s))
        return Observation(now_s, signals=signals, pedestrian_calls=calls, promises=tuple(promises))

    def adopt(self, tick: int, plan: Plan) -> bool:
        """Follow `plan`, which came at `tick`, if it answers the latest observation and the cabinet can run it."""
        if self._course is None or plan.time_s != self._asked_s:
            return False
        try:
            frontier = max(self._frontier, tick + _WRITE_LEAD)
            self._set(self._router.follow(self._course, plan.schedule, plan.time_s, frontier))
        except Unservable as error:
            self._counts["cabinet.unservable_plans"] += 1
            log("unservable_plan", "warning", time_s=plan.time_s, detail=str(error))
            return False
        self._planned = tick
        return True

    def stop(self) -> None:
        """Give the cabinet back for good."""
        self.yielded, self._course, self._asked_s, self._resume = "stopped", None, None, NEVER

    def _next_frontier(self, course: Course, tick: int) -> int:
        """At least a sample ahead, so that a step can take its time.

        It stops short of the end of a green that a walk may yet prolong, or has prolonged beyond its plan.
        """
        unsure = (
            turn.released
            for turn in course
            if turn.start + self._tolerance >= tick or tick < turn.end < self._timed_end(turn.phase) - self._tolerance
        )
        return max(self._frontier, tick + self._sample, min([tick + self._notice, *unsure]))

    def _timed_end(self, phase: int) -> int:
        """When the controller's own timers let go of the phase's green; 0 if it shows none."""
        return self.display.earliest_end(phase) if self.display.state(phase) == State.GREEN else 0

    def _so_far(self, turn: Turn, now_s: float) -> Green:
        shown = self.display.shown.get(turn.phase)
        walk = shown.walk_until is not None if shown and shown.start >= turn.start - self._tolerance else False
        return replace(turn.green, end_s=turn.green.end_s if turn.green.end_s <= now_s else math.inf, walk=walk)

    def _end_promise(self, turn: Turn) -> Promise:
        if turn.released < self._frontier:
            return Promise(turn.phase, turn.green.end_s, turn.green.end_s)
        return Promise(turn.phase, seconds_of(max(self._frontier, self._timed_end(turn.phase)) - _ROUNDS_UP))

    def _start_promise(self, turn: Turn | None, published: Movement) -> Promise:
        if turn and turn.decided < self._frontier:
            return Promise(turn.phase, turn.green.start_s, turn.green.start_s)
        earliest = published.earliest if published.state == State.RED else self._frontier
        return Promise(published.phase, seconds_of(earliest + self._tolerance))

    def _set(self, course: Course) -> None:
        self._course, self._changes = course, changes(course, self._timings)

    def _take(self, tick: int) -> None:
        log("steering", time_s=seconds_of(tick), after=self.yielded)
        self._set(standing_course(self.display.shown))
        self.yielded, self._frontier, self._taken, self._planned = None, tick + 1, tick, tick

    def _retreat(self, tick: int, cause: str, detail: str = "") -> None:
        lasted = tick - self._taken > LONGEST_PAUSE
        self._pause = FIRST_PAUSE if lasted else min(2 * self._pause, LONGEST_PAUSE)
        self._resume = tick + self._pause
        self._yield(cause, detail)

    def _yield(self, cause: str, detail: str = "") -> None:
        if cause != self.yielded:
            self._counts[f"cabinet.yielded.{cause}"] += 1
            log("yielded", "warning", cause=cause, detail=detail)
        self.yielded, self._course, self._asked_s = cause, None, None
