"""Names and numbers as the page spells them."""

from collections.abc import Mapping
from typing import Any

from stopline_hil.text.labels import CONTROLLER_TITLES

NONE = "\N{EN DASH}"  # in place of a figure that a run does not have


def controller_name(record: Mapping[str, Any]) -> str:
    """Of a summary, or of its baseline."""
    name = str(record.get("controller", "This run"))
    return CONTROLLER_TITLES.get(name, name)


def decimal(value: float) -> str:
    return f"{value:z,.1f}".replace("-", "\N{MINUS SIGN}")


def duration(time_s: float) -> str:
    """Roughly, as 40 s, 30 min or 2.5 h."""
    if time_s < 120:
        return f"{time_s:.0f} s"
    return f"{time_s / 60:.0f} min" if time_s < 7200 else f"{time_s / 3600:.1f} h"


def clock(time_s: float) -> str:
    """Time since the run began, as 4:05 or 1:04:05."""
    minutes, seconds = divmod(int(max(time_s, 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"


def milliseconds(time_ms: float) -> str:
    return f"{time_ms:,.0f}" if time_ms >= 100 else f"{time_ms:.1f}"
