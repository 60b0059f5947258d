"""What one BSM says, in metres and seconds."""

import math
from dataclasses import dataclass
from typing import Any

from stopline.field.ground.plane import Plane, direction_of
from stopline.field.j2735 import bsm
from stopline.field.j2735.uper import FrameError

USUAL_LENGTH_M = 5.0  # of a vehicle that states none
MAX_AGE_S, MAX_LEAD_S = 2.0, 0.5
_MINUTE_MS, _LEAP_MS = 60_000, 1000


@dataclass(frozen=True, slots=True)
class Report:
    radio_id: int
    time_s: float
    centre: complex
    speed_mps: float | None
    direction: complex | None
    length_m: float


def report_of(core: dict[str, Any], plane: Plane, now_s: float, epoch_s: float) -> Report:
    """`epoch_s` is the Unix time at which `now_s` read 0. Raises `FrameError` if the BSM is of no use."""
    if core["lat"] == bsm.NO_LATITUDE or core["long"] == bsm.NO_LONGITUDE:
        raise FrameError("no_position", "its position is unavailable")
    dated = core["secMark"] < _MINUTE_MS + _LEAP_MS
    age_s = round(math.remainder(epoch_s % 60 + now_s - core["secMark"] / 1000, 60), 3) if dated else 0.0
    if not -MAX_LEAD_S <= age_s <= MAX_AGE_S:
        raise FrameError("stale", f"it is {age_s:.1f} s old")
    return Report(
        radio_id=int(core["id"], 16),
        time_s=now_s - age_s,
        centre=plane.point(core["lat"] / bsm.UNITS_PER_DEG, core["long"] / bsm.UNITS_PER_DEG),
        speed_mps=None if core["speed"] == bsm.NO_SPEED else core["speed"] * bsm.SPEED_UNIT_MPS,
        direction=None if core["heading"] == bsm.NO_HEADING else direction_of(core["heading"] * bsm.HEADING_UNIT_DEG),
        length_m=core["size"]["length"] / 100 or USUAL_LENGTH_M,
    )
