"""From Synchro's lane groups and rings to the lanes of eight NEMA phases."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from stopline.errors import InputError
from stopline.site.table import PHASE_SETTINGS
from stopline_hil.traffic.movements.bins import Route
from stopline_hil.traffic.movements.labels import Movement

_MOST_LANES = int(PHASE_SETTINGS["lanes"].high or 1)
_PHASES_AT = {11: (1, 2), 12: (5, 6), 21: (3, 4), 22: (7, 8)}  # by barrier and ring
# The turns whose phase, and whose lanes, each turn takes when it has none of its own.
_NEIGHBOURS = {"U": "LTR", "L": "TUR", "T": "RLU", "R": "TLU"}


@dataclass(frozen=True)
class LaneGroup:
    movement: Movement
    lanes: int  # 0 if it shares those of a neighbour
    volume: int
    phase: int  # 0 if it has none
    is_permitted: bool  # a left turn with no phase of its own

    def on(self, phase: int) -> "LaneGroup":
        return replace(self, phase=phase)


def with_phases(groups: Sequence[LaneGroup], place: str) -> list[LaneGroup]:
    """The groups, each with a phase. Rights join the through phase; what has no phase and no vehicles is dropped."""
    phases = {group.movement: group.phase for group in groups if group.phase}
    result = []
    for group in groups:
        approach, turn = group.movement
        turns = ("T" if turn == "R" else "") + turn + _NEIGHBOURS[turn]
        found = [phase for one in turns for movement, phase in phases.items() if movement == (approach, one)]
        if found:
            result.append(group.on(found[0]))
        elif group.volume:
            raise InputError(
                f"{place}: {group.movement} has {group.volume:,} vehicles an hour, but its approach has no phase"
            )
    return result


def renumbered(phases: Collection[int], positions: Mapping[int, int], place: str) -> dict[int, int]:
    """For each phase, a NEMA number in the same ring and on the same side of the barrier: its own if that is one."""
    standard = {phase: side for side, pair in _PHASES_AT.items() for phase in pair}
    sides = {phase: positions[phase] // 10 if phase in positions else standard.get(phase, 0) for phase in phases}
    numbers = {phase: phase for phase in sorted(phases) if standard.get(phase) == sides[phase]}
    for phase in sorted(set(phases) - set(numbers)):
        free = [number for number in _PHASES_AT.get(sides[phase], ()) if number not in numbers.values()]
        if not free:
            raise InputError(
                f"{place}: phase {phase} does not fit two rings with two phases on each side of one barrier"
            )
        numbers[phase] = free[0]
    return numbers


def lagging_phases(numbers: Mapping[int, int], positions: Mapping[int, int]) -> list[int]:
    """The odd phases that follow their even partner."""
    position = {new: positions.get(old, 0) for old, new in numbers.items()}
    return [odd for odd in (1, 3, 5, 7) if position.get(odd, 0) > position.get(odd + 1, 1000)]


def laid_out(groups: Sequence[LaneGroup]) -> tuple[dict[int, int], dict[Movement, Route]]:
    """Each phase's number of lanes, and the lanes of each movement. Lanes beyond the most allowed are shared."""
    used: Counter[int] = Counter()
    routes: dict[Movement, Route] = {}
    for group in sorted(
        groups, key=lambda one: (not one.lanes, one.movement.approach, "ULTR".index(one.movement.turn))
    ):
        approach, turn = group.movement
        shared = [
            route
            for one in _NEIGHBOURS[turn]
            for movement, route in routes.items()
            if movement == (approach, one) and route.phase == group.phase
        ]
        if shared and not group.lanes:
            routes[group.movement] = shared[0]
        else:
            first, count = used[group.phase], min(max(group.lanes, 1), _MOST_LANES)
            routes[group.movement] = Route(group.phase, tuple((first + at) % _MOST_LANES + 1 for at in range(count)))
            used[group.phase] += count
    return {phase: min(count, _MOST_LANES) for phase, count in sorted(used.items())}, routes
