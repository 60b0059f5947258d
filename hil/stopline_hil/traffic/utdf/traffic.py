"""Synchro's UTDF: one intersection's lanes, hourly volumes, phases and timings."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from stopline.errors import InputError
from stopline.files import shown
from stopline.site.settings import Site
from stopline_hil.text.phrases import counted, left_out, listed
from stopline_hil.traffic import limits
from stopline_hil.traffic.bulk import Columns
from stopline_hil.traffic.movements.bins import Bin, Route, spread
from stopline_hil.traffic.movements.labels import APPROACHES, Movement, movement_of
from stopline_hil.traffic.movements.phasing import described, standard_phases
from stopline_hil.traffic.request import Request, Traffic
from stopline_hil.traffic.tables.cells import choose_device, device_label, device_name, key, number, whole
from stopline_hil.traffic.tables.sheet import Sheet, cell
from stopline_hil.traffic.times.timeline import seconds_window
from stopline_hil.traffic.utdf.phasing import LaneGroup, lagging_phases, laid_out, renumbered, with_phases

_HOUR_S = 3600
_TIMINGS = {
    "mingreen": "min_green_s",
    "maxgreen": "max_green_s",
    "yellow": "yellow_s",
    "allred": "red_s",
    "walk": "walk_s",
    "dontwalk": "pedestrian_clear_s",
}


@dataclass(frozen=True)
class _Record:
    """One row of a section, such as the volumes of one intersection."""

    place: str = ""
    name: str = ""
    texts: Mapping[str, str] = field(default_factory=dict)  # by column, without the blanks

    def whole(self, column: str, least: int = 0) -> int | None:
        value = whole(self.texts.get(column, ""))
        if column in self.texts and (value is None or value < least):
            raise InputError(
                f"{self.place}: {self.name} of {column} is {shown(self.texts[column])}, not a whole number"
            )
        return value

    def number(self, column: str) -> float | None:
        value = number(self.texts.get(column, ""))
        if column in self.texts and value is None:
            raise InputError(f"{self.place}: {self.name} of {column} is {shown(self.texts[column])}, not a number")
        return value


Records = dict[tuple[str, str], _Record]  # by section and name
_NONE = _Record()


def is_utdf(sheet: Sheet) -> bool:
    return any(key(cells[0]) == "recordname" for _, cells in sheet.head)


def utdf_traffic(sheet: Sheet, request: Request) -> Traffic:
    nodes = _nodes(sheet)
    with_lanes = [name for name, records in nodes.items() if ("lanes", "lanes") in records]
    if not with_lanes:
        raise InputError(f"{sheet.place}: is a UTDF file with no Lanes records under a RECORDNAME,INTID,NBL,... header")
    device = choose_device(with_lanes, request.device, sheet.place)
    records, place = nodes[device], f"{sheet.place}, INTID {device_label(device)}"
    groups, numbers, phasing_notes = _phased(records, request, place)
    lanes, routes = laid_out(groups)
    volumes = {group.movement: group.volume for group in groups}
    start_s, end_s = seconds_window(request)
    length_s = max(_HOUR_S - start_s, 0) if math.isinf(end_s) else end_s - start_s
    volume_place = records.get(("lanes", "volume"), _Record(sheet.place)).place + f", INTID {device_label(device)}"

    def arrivals(site: Site) -> Columns:
        if not any(volumes.values()):
            raise InputError(f"{place}: has no volumes")
        hours = range(int(start_s // _HOUR_S), math.ceil((start_s + min(length_s, limits.SPAN_S)) / _HOUR_S))
        bins = [Bin(volume_place, hour, hour * _HOUR_S - start_s, _HOUR_S, volumes) for hour in hours]
        return spread(bins, _fitted(routes, lanes, site), length_s, request.seed, site)

    names = records.get(("links", "name"), _NONE).texts
    streets = listed(dict.fromkeys(shown(names[approach]) for approach in APPROACHES if approach in names))
    notes = (
        f"Synchro UTDF, INTID {device_label(device)}{f' ({streets})' if streets else ''}: "
        f"{counted(sum(volumes.values()), 'vehicle')} an hour, at times drawn with seed {request.seed}. "
        f"Phases: {described({group.movement: group.phase for group in groups})}.",
        *phasing_notes,
        *left_out(
            {
                counted(len(with_lanes) - 1, "other intersection"): len(with_lanes) > 1,
                _speeds(records, nodes[""]): ("links", "speed") in records,
                "peak-hour and growth factors, pedestrians and coordination": True,
            }
        ),
    )
    return Traffic(lanes, notes, arrivals, dict(_settings(records, numbers, lanes)))


def _nodes(sheet: Sheet) -> dict[str, Records]:
    """Every intersection's records. Those of the whole network are under the empty name."""
    nodes: dict[str, Records] = defaultdict(dict)
    names: list[str] = []
    section = None
    for row_number, cells in sheet.rows():
        if key(cells[0]) == "recordname":
            names = [text.upper().replace(" ", "") for text in cells]
            section = _section(names)
        elif cells[0].startswith("[") or key(cells[0]) == "intid":
            section = None
        elif section and len(cells) > 1:
            first = 1 if section == "network" else 2
            texts = {name: text for name, text in zip(names[first:], cells[first:], strict=False) if text}
            record = _Record(sheet.at(row_number), cells[0][:40], texts)
            records = nodes["" if section == "network" else device_name(cell(cells, 1))]
            if records.setdefault((section, key(cells[0])), record).texts != texts and section in ("lanes", "phases"):
                raise InputError(f"{record.place}: repeats the record {shown(record.name)} with other values")
    return nodes


def _section(names: list[str]) -> str:
    """By its columns, since the older files hold one section each and no [title]."""
    if names[1:2] != ["INTID"]:
        return "network"
    if any(all(movement_of(name)) for name in names):
        return "lanes"
    return "phases" if {"D1", "D2"} & set(names) else "plan" if "DATA" in names else "links"


def _phased(records: Records, request: Request, place: str) -> tuple[list[LaneGroup], dict[int, int], list[str]]:
    """The movements with their phases, each phase's number by its number in the file, and what users should know."""
    groups = _lane_groups(records)
    if not any(group.phase for group in groups):
        phases = standard_phases([group.movement for group in groups], request.phase_2, place) if groups else {}
        groups = [group.on(phases[group.movement]) for group in groups]
        if not groups:
            raise InputError(f"{place}: has no lanes")
        return groups, {}, ["It has no signal in the file, so its phases are numbered as NEMA does."]
    groups = with_phases(groups, place)
    numbers = renumbered({group.phase for group in groups}, _positions(records), place)
    notes = [f"Phase {old} is phase {new} here, to stay in its ring." for old, new in numbers.items() if old != new]
    if permitted := [str(group.movement) for group in groups if group.is_permitted and group.volume]:
        notes.append(f"The permitted lefts {listed(permitted)} are replayed as if they met no oncoming traffic.")
    return [group.on(numbers[group.phase]) for group in groups], numbers, notes


def _lane_groups(records: Records) -> list[LaneGroup]:
    lanes, volume, protected, permitted = (
        records.get(("lanes", name), _NONE) for name in ("lanes", "volume", "phase1", "permphase1")
    )
    groups: dict[Movement, LaneGroup] = {}
    # NBL comes before NBL2, which joins it. A free right turn has phase -1.
    for column in sorted({*lanes.texts, *volume.texts}):
        approach, turn = movement_of(column)
        if approach and turn:
            movement = Movement(approach, turn)
            own, allowed = (max(record.whole(column, least=-1) or 0, 0) for record in (protected, permitted))
            first = groups.get(movement, LaneGroup(movement, 0, 0, own or allowed, turn == "L" and not own))
            lane_count, vehicles = first.lanes + (lanes.whole(column) or 0), first.volume + (volume.whole(column) or 0)
            groups[movement] = LaneGroup(
                movement, lane_count, vehicles, first.phase or own or allowed, first.is_permitted
            )
    return [group for group in groups.values() if group.lanes or group.volume]


def _positions(records: Records) -> dict[int, int]:
    """Each phase's barrier, ring and position, as three digits."""
    record = records.get(("phases", "brp"), _NONE)
    return {phase: code for phase in range(1, 33) if (code := record.whole(f"D{phase}"))}


def _fitted(routes: Mapping[Movement, Route], lanes: Mapping[int, int], site: Site) -> dict[Movement, Route]:
    """Where the site gives a phase another number of lanes than the file, its movements share them all."""
    own = {phase.number: phase.lanes for phase in site.phases if phase.lanes != lanes.get(phase.number)}
    return {
        movement: Route(route.phase, tuple(range(1, own[route.phase] + 1))) if route.phase in own else route
        for movement, route in routes.items()
    }


def _settings(records: Records, numbers: Mapping[int, int], lanes: Mapping[int, int]) -> Iterator[tuple[str, object]]:
    for old, new in numbers.items():
        for name, setting in _TIMINGS.items():
            if new in lanes and (value := records.get(("phases", name), _NONE).number(f"D{old}")) is not None:
                yield f"phase.{new}.{setting}", value
    if lagging := lagging_phases(numbers, _positions(records)):
        yield "lagging_phases", lagging
    if cycle_s := records.get(("plan", "cyclelength"), _NONE).number("DATA"):
        yield "fixed_cycle_s", cycle_s


def _speeds(records: Records, network: Records) -> str:
    record = records.get(("links", "speed"), _NONE)
    fastest = max((number(record.texts.get(approach, "")) or 0 for approach in APPROACHES), default=0)
    unit, mps = (
        ("km/h", 1 / 3.6) if network.get(("network", "metric"), _NONE).texts.get("DATA") == "1" else ("mph", 0.44704)
    )
    return f"link speeds of up to {fastest:g} {unit} ({fastest * mps:.1f} m/s), as the site sets the speed"
