"""Small traffic files, and the command line's way of reading them."""

import argparse
import datetime as dt
from collections import Counter
from pathlib import Path

import pytest

from stopline.errors import InputError
from stopline.site.options import add_site_arguments
from stopline_hil.traffic.options import Inputs, add_traffic_arguments, load_inputs

NOON = dt.datetime(2024, 5, 13, 12)
LOG_HEADER = "TimeStamp,DeviceId,EventId,Parameter"
DETECTORS = "2=2,3=2,16=6"

# Seconds after noon, code and parameter. Channel 40 is no counting detector.
EVENTS = [(0.0, 1, 2), (0.2, 82, 16), (0.9, 81, 16), (2.3, 82, 3), (2.3, 82, 2), (7.0, 82, 40), (3725.5, 82, 2)]
ARRIVALS = [(0.2, 6, 1), (2.3, 2, 1), (2.3, 2, 2), (3725.5, 2, 1)]


def event_rows(spell=str, device=7):
    return [[spell(NOON + dt.timedelta(seconds=at)), device, code, parameter] for at, code, parameter in EVENTS]


def as_text(rows, separator=","):
    return "".join((row if isinstance(row, str) else separator.join(map(str, row))) + "\n" for row in rows)


def save(folder: Path, content, name="traffic") -> Path:
    """A file with no telling extension, from bytes, text or rows."""
    content = content if isinstance(content, bytes | str) else as_text(content)
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def load(*arguments) -> Inputs:
    parser = argparse.ArgumentParser()
    add_traffic_arguments(parser)
    add_site_arguments(parser, required=False)
    return load_inputs(parser.parse_args(list(map(str, arguments))))


def refusal(*arguments) -> str:
    with pytest.raises(InputError) as caught:
        load(*arguments)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def entries(inputs: Inputs):
    return [(arrival.time_s, arrival.phase, arrival.lane) for arrival in inputs.arrivals]


def binned(inputs: Inputs, bin_s=900):
    """Vehicles by bin and phase."""
    return dict(Counter((int(arrival.time_s // bin_s), arrival.phase) for arrival in inputs.arrivals))
