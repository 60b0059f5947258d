"""The objects of NTCIP 1202 that Stopline uses, and the values that they make up."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

_ASC = "1.3.6.1.4.1.1206.4.2.1"

# In the order of the fields of the classes below.
MASK_OIDS = {
    "phaseControlGroupPhaseOmit": f"{_ASC}.1.5.1.2.1",
    "phaseControlGroupHold": f"{_ASC}.1.5.1.4.1",
    "phaseControlGroupForceOff": f"{_ASC}.1.5.1.5.1",
    "phaseControlGroupVehCall": f"{_ASC}.1.5.1.6.1",
}
LAMP_OIDS = {
    "phaseStatusGroupGreens": f"{_ASC}.1.4.1.4.1",
    "phaseStatusGroupYellows": f"{_ASC}.1.4.1.3.1",
    "phaseStatusGroupPhaseOns": f"{_ASC}.1.4.1.10.1",
    "phaseStatusGroupPhaseNexts": f"{_ASC}.1.4.1.11.1",
    "phaseStatusGroupWalks": f"{_ASC}.1.4.1.7.1",
    "phaseStatusGroupPedClears": f"{_ASC}.1.4.1.6.1",
    "phaseStatusGroupVehCalls": f"{_ASC}.1.4.1.8.1",
    "phaseStatusGroupPedCalls": f"{_ASC}.1.4.1.9.1",
}
TIMING_OIDS = {
    "phaseMinimumGreen": f"{_ASC}.1.2.1.4.{{phase}}",
    "phaseYellowChange": f"{_ASC}.1.2.1.8.{{phase}}",
    "phaseRedClear": f"{_ASC}.1.2.1.9.{{phase}}",
    "phaseWalk": f"{_ASC}.1.2.1.2.{{phase}}",
    "phasePedestrianClear": f"{_ASC}.1.2.1.3.{{phase}}",
}
OIDS = {
    **MASK_OIDS,
    **LAMP_OIDS,
    **TIMING_OIDS,
    "phaseOptions": f"{_ASC}.1.2.1.21.{{phase}}",
    "phaseConcurrency": f"{_ASC}.1.2.1.23.{{phase}}",
    "sequenceData": f"{_ASC}.7.3.1.3.1.{{ring}}",
    "unitBackupTime": f"{_ASC}.3.3.0",
    "unitFlashStatus": f"{_ASC}.3.6.0",
    "shortAlarmStatus": f"{_ASC}.3.9.0",
}

PHASE_ENABLED = 0b1  # in phaseOptions
PREEMPT_ALARM = 0b1  # in shortAlarmStatus
NOT_FLASH = 2  # of unitFlashStatus

Phases = frozenset[int]


def mask_of(phases: Iterable[int]) -> int:
    return sum(1 << phase - 1 for phase in set(phases))


def phases_of(mask: int) -> Phases:
    return frozenset(phase for phase in range(1, 9) if mask >> phase - 1 & 1)


@dataclass(frozen=True)
class Masks:
    """What the controller is told. With all empty, it runs by itself."""

    omit: Phases = frozenset()
    hold: Phases = frozenset()
    force_off: Phases = frozenset()
    call: Phases = frozenset()


@dataclass(frozen=True)
class Status:
    """What the controller reports."""

    greens: Phases = frozenset()
    yellows: Phases = frozenset()
    ons: Phases = frozenset()  # in green, yellow or red clearance
    nexts: Phases = frozenset()  # chosen to follow a clearance
    walks: Phases = frozenset()
    pedestrian_clears: Phases = frozenset()
    vehicle_calls: Phases = frozenset()
    pedestrian_calls: Phases = frozenset()
    preempted: bool = False
    flashing: bool = False


@dataclass(frozen=True)
class Timing:
    """One phase's intervals, in ticks."""

    min_green: int
    yellow: int
    red: int
    walk: int
    pedestrian_clear: int

    @property
    def clearance(self) -> int:
        return self.yellow + self.red


TIMING_TICKS = (10, 1, 1, 10, 10)
"""The unit in which NTCIP states each field of `Timing`."""


@dataclass(frozen=True)
class Programme:
    """How the controller is set up. It holds only the phases that are enabled."""

    timings: Mapping[int, Timing]
    rings: tuple[tuple[int, ...], ...]  # each in the order of service
    concurrent: Mapping[int, Phases]
    backup_s: int
