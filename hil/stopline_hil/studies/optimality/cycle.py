"""The signal times T of one cycle under the paper's constraints (1) to (4), written apart from the controller's.

T holds seven green ends: of the last cycle, of phase 1, of 5, of 2 and 6, of 3, of 7, and of 4 and 8. The following
cycle has the shortest greens, since a later following start can only cost those who wait for it more.
"""

import numpy as np
from scipy.optimize import LinearConstraint

from stopline.messages import Array, Green, Schedule
from stopline_hil.studies.optimality.instance import TIMING

ENDS = 7
# For each phase: the end that its green follows, and its own.
LINKS = {1: (0, 1), 5: (0, 2), 2: (1, 3), 6: (2, 3), 3: (3, 4), 7: (3, 5), 4: (4, 6), 8: (5, 6)}

_SHORTEST_S, _LONGEST_S = TIMING.min_green_s + TIMING.clearance_s, TIMING.max_green_s + TIMING.clearance_s
_TURNS = np.array([0, 1, 1, 2, 3, 3, 4])  # greens of a ring up to each end

GREEN_LIMITS = LinearConstraint(
    [np.eye(ENDS)[own] - np.eye(ENDS)[before] for before, own in LINKS.values()], _SHORTEST_S, _LONGEST_S
)


def extremes(cycle_start_s: float) -> tuple[Array, Array]:
    """T with every green at its shortest, and at its longest."""
    last_end_s = cycle_start_s - TIMING.clearance_s
    return last_end_s + _SHORTEST_S * _TURNS, last_end_s + _LONGEST_S * _TURNS


def earliest_from(ends_s: Array) -> Array:
    """The T within the green limits that is nowhere before `ends_s`, and as early as can be in every entry."""
    ends_s = ends_s.copy()
    for _ in range(ENDS):
        for before, own in LINKS.values():
            ends_s[own] = max(ends_s[own], ends_s[before] + _SHORTEST_S)
            ends_s[before] = max(ends_s[before], ends_s[own] - _LONGEST_S)
    return ends_s


def lane_entries(phase: int) -> list[int]:
    """The entries of T that move the phase's green start, green end and following start."""
    return [*LINKS[phase], ENDS - 1]


def lane_times_s(phase: int, ends_s: Array) -> Array:
    following_s = TIMING.clearance_s + _SHORTEST_S * _TURNS[LINKS[phase][0]]
    return np.add(ends_s[lane_entries(phase)], (TIMING.clearance_s, 0.0, following_s))


def schedule_of(ends_s: Array) -> Schedule:
    """This cycle and the following one."""
    greens = []
    for phase in LINKS:
        start_s, end_s, following_s = lane_times_s(phase, ends_s).tolist()
        greens += [Green(phase, start_s, end_s), Green(phase, following_s, following_s + TIMING.min_green_s)]
    return tuple(sorted(greens, key=lambda green: green.start_s))
