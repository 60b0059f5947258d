"""The signal heads. They show whatever schedule they hold and check nothing, so that a wrong one is seen."""

import math
from dataclasses import dataclass, replace

from stopline.messages import Green, Promise, Schedule
from stopline.site.settings import Site


@dataclass(frozen=True, slots=True)
class Window:
    """A stretch of time in which a phase is sure to be green, whatever is planned or lost later."""

    opens_s: float = math.inf
    closes_s: float = -math.inf


class Heads:
    def __init__(self, site: Site) -> None:
        self.calls_s: dict[int, float] = {}  # when each waiting pedestrian called
        self.waits_s: list[float] = []  # of those who have had their walk
        self._site = site
        self._now_s = 0.0
        self._ended: list[Green] = []
        self._latest: dict[int, Green] = {}
        self._coming: list[Green] = []  # showing, or still to start

    def load(self, schedule: Schedule) -> None:
        """Switch to `schedule` at once."""
        now_s = self._now_s
        self._coming = sorted((green for green in schedule if green.end_s > now_s), key=lambda green: green.start_s)
        for phase in {phase for phase in self._latest if self._showing(phase)} - {
            green.phase for green in self._coming if green.start_s <= now_s
        }:
            self._end(phase, now_s)

    def run(self, until_s: float) -> None:
        for green in [green for green in self._coming if green.start_s < until_s]:
            if not self._showing(green.phase):
                self._start(replace(green, start_s=max(green.start_s, self._now_s), end_s=math.inf))
            if green.end_s <= until_s:
                self._end(green.phase, green.end_s)
                self._coming.remove(green)
        self._now_s = until_s

    def signals(self) -> Schedule:
        return tuple(sorted(self._latest.values(), key=lambda green: green.start_s))

    def greens(self) -> Schedule:
        showing = [replace(green, end_s=self._now_s) for green in self._latest.values() if green.end_s == math.inf]
        return tuple(sorted(self._ended + showing, key=lambda green: green.start_s))

    def promise(self, firm_s: float) -> tuple[tuple[Promise, ...], dict[int, Window]]:
        """Fix the next `firm_s` of the schedule: what to tell the service, and what vehicles may then rely on."""
        promises, windows, firm_until_s = [], {}, self._now_s + firm_s
        for phase in self._site.phases:
            number = phase.number
            green = next((green for green in self._coming if green.phase == number), Green(number, math.inf))
            change_s = green.end_s if self._showing(number) else max(green.start_s, self._now_s)
            fixed = change_s <= firm_until_s
            promises.append(Promise(number, change_s, change_s) if fixed else Promise(number, firm_until_s))
            if self._showing(number):
                windows[number] = Window(self._latest[number].start_s, min(change_s, firm_until_s))
            else:
                windows[number] = Window(change_s, change_s + phase.min_green_s) if fixed else Window()
        return tuple(promises), windows

    def _showing(self, phase: int) -> bool:
        return phase in self._latest and self._latest[phase].end_s == math.inf

    def _start(self, green: Green) -> None:
        self._latest[green.phase] = green
        if green.walk and self.calls_s.get(green.phase, math.inf) <= green.start_s:
            self.waits_s.append(green.start_s - self.calls_s.pop(green.phase))

    def _end(self, phase: int, end_s: float) -> None:
        self._latest[phase] = replace(self._latest[phase], end_s=end_s)
        self._ended.append(self._latest[phase])
