"""Progress of a long run, on standard error."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tqdm import tqdm

from stopline.messages import Observation
from stopline_hil.loop.replay import Progress
from stopline_hil.records import Arrival

_FORMAT = "{desc}: {percentage:3.0f}% {bar} {n:.0f} of {total:.0f} s, {remaining} left"


def redraw_s() -> float:
    """How often to draw a bar. A log file gets only a line now and then."""
    return 0.2 if sys.stderr.isatty() else 30.0


@contextmanager
def progress_bar(title: str, arrivals: Sequence[Arrival]) -> Iterator[Progress]:
    """Short runs show nothing."""
    total_s = max(1.0, *(arrival.time_s for arrival in arrivals))
    every_s = redraw_s()
    with tqdm(
        desc=title,
        total=total_s,
        bar_format=_FORMAT,
        delay=1 + every_s,
        mininterval=every_s,
        maxinterval=every_s,
        leave=False,
    ) as bar:

        def show(observation: Observation) -> None:
            bar.update(min(observation.time_s, total_s) - bar.n)

        yield show
