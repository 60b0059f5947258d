"""Names and numbers as the page spells them."""

from collections.abc import Mapping
from typing import Any

from stopline_hil.sumo.wiring import BASELINES

_CONTROLLERS = {
    "optimal": "Stopline",
    "paper": "The paper's plain SQP",
    "fixed": "Fixed time",
    "xu": "After Xu et al.",
    **BASELINES,
}


def controller_name(record: Mapping[str, Any]) -> str:
    """Of a summary, or of its baseline."""
    name = str(record.get("controller", "This run"))
    return _CONTROLLERS.get(name, name)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clock(time_s: float) -> str:
    """Time since the run began, as 4:05 or 1:04:05."""
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"


def milliseconds(time_ms: float) -> str:
    return f"{time_ms:,.0f}" if time_ms >= 100 else f"{time_ms:.1f}"
