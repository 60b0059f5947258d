"""What a reader is asked for, and what it hands back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stopline.site.settings import Site

# Arrivals in bulk: a day's log has too many for an object each. A desired speed of NaN stands for the site's.
COLUMNS = np.dtype(
    [("time_s", "f8"), ("phase", "i1"), ("lane", "i1"), ("speed_mps", "f8"), ("desired_speed_mps", "f8")]
)
Columns = NDArray[np.void]


@dataclass(frozen=True)
class Request:
    """The traffic options of the command line. docs/inputs.md explains each."""

    traffic: str
    detectors: str | None = None
    device: str | None = None
    start: str | None = None
    duration_s: float | None = None
    seed: int = 0
    date_order: str | None = None
    timezone: str | None = None
    bin_minutes: float | None = None
    phase_2: str | None = None


@dataclass(frozen=True)
class Traffic:
    """A source of traffic that has been read. The site may take its shape from it, so the arrivals come second."""

    lanes: Mapping[int, int]  # how many each phase has
    notes: tuple[str, ...]  # what was taken and what was left out
    arrivals: Callable[[Site], Columns]  # in order of time
    settings: Mapping[str, object] = field(default_factory=dict)  # timings for a site file, keyed as for --set


def columns(
    time_s: ArrayLike, phase: ArrayLike, lane: ArrayLike, speed_mps: ArrayLike, desired_speed_mps: ArrayLike = np.nan
) -> Columns:
    result = np.empty(np.shape(time_s), COLUMNS)
    for name, values in zip(COLUMNS.names or (), (time_s, phase, lane, speed_mps, desired_speed_mps), strict=True):
        result[name] = values
    return result


def in_order(arrivals: Columns) -> Columns:
    """By time, then phase and lane, so that the order of a file's rows leaves no trace."""
    return arrivals[np.lexsort((arrivals["lane"], arrivals["phase"], arrivals["time_s"]))]


def lanes_used(arrivals: Columns) -> dict[int, int]:
    """The highest lane that is used on each phase."""
    phase, lane = arrivals["phase"], arrivals["lane"]
    return {int(number): int(lane[phase == number].max()) for number in np.unique(phase)}
