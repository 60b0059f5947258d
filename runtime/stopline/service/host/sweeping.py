"""Garbage collection just after a step, when there is time for it."""

import gc

_EVERY_STEPS = 100


class Sweeper:
    """Only a full collection empties Python's lists of freed tuples, and steps leave too little garbage to start one.

    Those lists would otherwise swell by several megabytes over a day.
    """

    def __init__(self) -> None:
        self._steps = 0

    def after_step(self) -> None:
        self._steps += 1
        if self._steps % _EVERY_STEPS == 0:
            gc.collect()
