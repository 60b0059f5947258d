"""Cabinets, SPaT and event logs all count in tenths of a second. Here such a tenth is a tick."""

import math

TICKS_PER_S = 10
NEVER = 2**53  # a tick later than any other

_TIE = 1e-4  # so that times a whole number of ticks apart round alike, whatever their last bits


def tick_of(time_s: float) -> int:
    """The nearest tick."""
    return NEVER if time_s == math.inf else math.floor(time_s * TICKS_PER_S + 0.5 + _TIE)


def seconds_of(tick: float) -> float:
    return math.inf if tick >= NEVER else tick / TICKS_PER_S
