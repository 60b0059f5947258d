"""The signal phase and timing message."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import IntFlag, StrEnum
from typing import Any

from stopline.field.j2735 import iso
from stopline.field.j2735.frame import MessageId, framed
from stopline.field.ticks import NEVER, TICKS_PER_S

TICKS_PER_HOUR = 3600 * TICKS_PER_S
UNKNOWN_TIME = 36001  # as in the 2016 edition
_LONGEST_NOTICE = TICKS_PER_HOUR // 2  # a mark further ahead could be mistaken for one in the past
_TOP_ADVICE = 499  # in 0.1 m/s


class State(StrEnum):
    UNAVAILABLE = "unavailable"
    RED = "stop-And-Remain"
    GREEN = "protected-Movement-Allowed"
    YELLOW = "protected-clearance"


class Condition(IntFlag):
    """The intersection's status. Its bit 0 is sent first, so it is the highest here."""

    FAILURE_FLASH = 0x8000 >> 2
    PREEMPTED = 0x8000 >> 3
    TRAFFIC_DEPENDENT = 0x8000 >> 6
    NO_VALID_SPAT = 0x8000 >> 13


@dataclass(frozen=True, slots=True)
class Advice:
    """A speed for the stretch that ends `distance_m` before the stop line and begins where the nearer advice ends."""

    distance_m: float
    speed_mps: float


@dataclass(frozen=True, slots=True)
class Movement:
    """One phase's state and when it ends, in ticks. NEVER is sent as unknown."""

    phase: int
    state: State
    earliest: int = NEVER
    latest: int = NEVER
    likely: int = NEVER
    advice: tuple[Advice, ...] = ()


def spat_frame(
    intersection_id: int, revision: int, condition: Condition, movements: Iterable[Movement], tick: int, epoch: int
) -> bytes:
    """`epoch` is the Unix time of tick 0, in ticks."""
    seconds, tenths = divmod(epoch + tick, TICKS_PER_S)
    utc = datetime.fromtimestamp(seconds, UTC).timetuple()
    intersection = {
        "id": {"id": intersection_id},
        "revision": revision % 128,
        "status": (int(condition), 16),
        "moy": ((utc.tm_yday - 1) * 24 + utc.tm_hour) * 60 + utc.tm_min,
        "timeStamp": 1000 * utc.tm_sec + 100 * tenths,
        "states": [
            {"signalGroup": movement.phase, "state-time-speed": [_event(movement, tick, epoch)]}
            for movement in movements
        ],
    }
    return framed(MessageId.SPAT, iso.encode("SPAT", {"intersections": [intersection]}))


def _event(movement: Movement, tick: int, epoch: int) -> dict[str, Any]:
    def mark(end: int) -> int:
        return UNKNOWN_TIME if end - tick > _LONGEST_NOTICE else (epoch + end) % TICKS_PER_HOUR

    timing = {"minEndTime": mark(movement.earliest), "maxEndTime": mark(movement.latest)}
    if movement.likely != NEVER:
        timing["likelyTime"] = mark(movement.likely)
    event: dict[str, Any] = {"eventState": movement.state.value, "timing": timing}
    if movement.advice:
        event["speeds"] = [
            {
                "type": "ecoDrive",
                "speed": min(round(10 * each.speed_mps), _TOP_ADVICE),
                "distance": round(each.distance_m),
            }
            for each in movement.advice
        ]
    return event
