"""The option that chooses which arrivals are scored."""

import argparse
import math
from collections.abc import Sequence

from stopline.errors import InputError
from stopline_hil.judge.scores import Window
from stopline_hil.records import Arrival


def add_window_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--window", type=float, nargs=2, metavar=("FROM", "TO"), help="score only arrivals within these seconds"
    )


def window_from(args: argparse.Namespace, arrivals: Sequence[Arrival]) -> Window | None:
    if args.window is None:
        return None
    from_s, until_s = args.window
    if not (math.isfinite(from_s + until_s) and any(from_s <= arrival.time_s < until_s for arrival in arrivals)):
        raise InputError(f"--window {from_s:g} {until_s:g} must be finite and hold an arrival")
    return from_s, until_s
