"""The high-resolution event log, in the Indiana codes that agencies' tools read."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, tzinfo
from enum import IntEnum
from pathlib import Path

from stopline.field.ntcip.objects import Phases, Status
from stopline.field.ticks import TICKS_PER_S

HEADER = "TimeStamp,DeviceId,EventId,Parameter\n"
_LANES_PER_PHASE = 8
_PULSE = 3  # ticks for which a vehicle occupies its detector
_PREEMPTOR = 1  # the status does not say which one is active
_NOT_FLASH, _OTHER_FLASH = 2, 1


class Code(IntEnum):
    PHASE_ON = 0
    GREEN_BEGINS = 1
    FORCE_OFF = 6
    GREEN_ENDS = 7
    YELLOW_BEGINS = 8
    YELLOW_ENDS = 9
    RED_CLEARANCE_BEGINS = 10
    RED_CLEARANCE_ENDS = 11
    PHASE_INACTIVE = 12
    WALK = 21
    PEDESTRIAN_CLEARANCE = 22
    DONT_WALK = 23
    PEDESTRIAN_CALL = 45
    DETECTOR_OFF = 81
    DETECTOR_ON = 82
    PREEMPT_ON = 102
    PREEMPT_OFF = 104
    FLASH_CHANGE = 173


@dataclass(frozen=True, slots=True)
class Event:
    tick: int
    code: Code
    parameter: int


def status_events(tick: int, before: Status, after: Status, forced_off: Phases) -> Iterator[Event]:
    """What changed between two statuses, ends before beginnings."""
    ended, begun = before.greens - after.greens, after.greens - before.greens
    clearing = (before.yellows - after.yellows) if not after.flashing else frozenset()
    # A phase may go from its red clearance straight into another green, and so never be seen off.
    inactive = (before.ons - after.ons) | (begun & before.ons)
    crossing_before, crossing_after = (each.walks | each.pedestrian_clears for each in (before, after))
    for code, phases in (
        (Code.DONT_WALK, crossing_before - crossing_after),
        (Code.FORCE_OFF, ended & forced_off),
        (Code.GREEN_ENDS, ended),
        (Code.YELLOW_BEGINS, after.yellows - before.yellows),
        (Code.YELLOW_ENDS, before.yellows - after.yellows),
        (Code.RED_CLEARANCE_BEGINS, clearing),
        (Code.RED_CLEARANCE_ENDS, inactive if not after.flashing else frozenset()),
        (Code.PHASE_INACTIVE, inactive),
        (Code.PHASE_ON, begun),
        (Code.GREEN_BEGINS, begun),
        (Code.WALK, after.walks - before.walks),
        (Code.PEDESTRIAN_CLEARANCE, after.pedestrian_clears - before.pedestrian_clears),
        (Code.PEDESTRIAN_CALL, after.pedestrian_calls - before.pedestrian_calls),
    ):
        yield from (Event(tick, code, phase) for phase in sorted(phases))
    if after.preempted != before.preempted:
        yield Event(tick, Code.PREEMPT_ON if after.preempted else Code.PREEMPT_OFF, _PREEMPTOR)
    if after.flashing != before.flashing:
        yield Event(tick, Code.FLASH_CHANGE, _OTHER_FLASH if after.flashing else _NOT_FLASH)


def entry_events(tick: int, phase: int, lane: int) -> tuple[Event, Event]:
    """A vehicle's entry to the zone, as a pulse from an advance detector on its lane."""
    channel = (phase - 1) * _LANES_PER_PHASE + lane
    return Event(tick, Code.DETECTOR_ON, channel), Event(tick + _PULSE, Code.DETECTOR_OFF, channel)


def rows(events: Iterable[Event], device: int, epoch: int, zone: tzinfo | None = None) -> Iterator[str]:
    """CSV lines in order of time. `epoch` is the Unix time of tick 0, in ticks. Controllers log in local time."""
    for event in sorted(events, key=lambda event: event.tick):
        seconds, tenths = divmod(epoch + event.tick, TICKS_PER_S)
        when = datetime.fromtimestamp(seconds, zone)
        yield f"{when:%Y-%m-%d %H:%M:%S}.{tenths},{device},{event.code:d},{event.parameter}\n"


def append_daily(folder: Path, lines: Iterable[str]) -> None:
    """Add each line to the file of its date."""
    by_date: dict[str, list[str]] = {}
    for line in lines:
        by_date.setdefault(line.partition(" ")[0], []).append(line)
    for date, added in by_date.items():
        with (folder / f"events-{date}.csv").open("a", encoding="ascii") as file:
            file.writelines(added if file.tell() else [HEADER, *added])
