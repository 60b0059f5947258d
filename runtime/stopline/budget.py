"""The time a control step may take. The controller reads no clock: it asks the budget that it is given."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

STAGES = ("track", "search", "lanes", "upper", "check")
"""The parts of a step: reading the observation, schedule search, lane problems, the QP over T, and the final check."""


class Budget:
    """No limit, and nothing is timed."""

    def remaining_s(self) -> float:
        return math.inf

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Mark work as belonging to one of `STAGES`."""
        yield


class WallBudget(Budget):
    """A limit in wall time, counted from construction. Records where the time went."""

    def __init__(self, limit_s: float = math.inf) -> None:
        self._began_s = time.perf_counter()
        self._limit_s = limit_s
        self._checks = 0
        self.stage_ms = dict.fromkeys(STAGES, 0.0)
        self.cut_at: int | None = None  # the first check that found no time left

    def elapsed_ms(self) -> float:
        return 1e3 * (time.perf_counter() - self._began_s)

    def remaining_s(self) -> float:
        left_s = self._left_s()
        if left_s <= 0 and self.cut_at is None:
            self.cut_at = self._checks
        self._checks += 1
        return left_s

    def _left_s(self) -> float:
        return self._limit_s - self.elapsed_ms() / 1e3

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        began_ms = self.elapsed_ms()
        try:
            yield
        finally:
            self.stage_ms[name] += self.elapsed_ms() - began_ms


class RecordedBudget(WallBudget):
    """Runs out at the same check as a recorded step's did, so that the step repeats exactly on any machine."""

    def __init__(self, cut_at: int | None) -> None:
        super().__init__()
        self._recorded_cut = math.inf if cut_at is None else cut_at

    def _left_s(self) -> float:
        return math.inf if self._checks < self._recorded_cut else 0.0
