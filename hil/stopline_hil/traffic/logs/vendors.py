"""The controllers' own formats, each as a sheet of time, code and parameter."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from xml.parsers import expat

from stopline.errors import InputError
from stopline.files import shown
from stopline_hil.traffic import limits
from stopline_hil.traffic.tables.cells import device_name
from stopline_hil.traffic.tables.sheet import Row, Sheet
from stopline_hil.traffic.tables.source import Source
from stopline_hil.traffic.times.spelling import SECOND_US, moment, written

_HEADER: Row = (0, ["TimeStamp", "EventCode", "Parameter"])
_ECONOLITE_LINES = 7
_ECONOLITE_RECORD = struct.Struct(">BBH")  # code, parameter, tenths of a second since the header's time
_ECONOLITE_STAMP = re.compile(rb"(\d\d?[-/]\d\d?[-/]\d{4} \d\d?:\d\d:\d\d(?:\.\d+)?),")
_MAXTIME_ATTRIBUTES = ("timestamp", "eventtypeid", "parameter")


@dataclass(frozen=True)
class VendorLog:
    name: str
    sheet: Sheet
    device: str | None  # as the controller calls itself, which need not be what the agency calls it


def vendor_log(source: Source) -> VendorLog | None:
    if source.kind == "xml" and re.search(r"<(\w+:)?Event", source.head_text, re.IGNORECASE):
        named = re.search(r"<IntersectionNumber>([^<]{1,40})<", source.head_text, re.IGNORECASE)
        sheet = Sheet(str(source), "line", lambda: _maxtime_rows(source))
        return VendorLog("MaxTime log", sheet, device_name(named[1]) if named else None)
    if _is_econolite(source.head):
        return VendorLog("Econolite log", Sheet(str(source), "record", lambda: _econolite_rows(source)), None)
    return None


def _is_econolite(head: bytes) -> bool:
    """The vendor's translation to CSV begins with the same lines, but goes on as text."""
    stamp = _ECONOLITE_STAMP.match(head)
    is_text = head.count(b"\n") > _ECONOLITE_LINES and not re.search(rb"[\x00-\x08\x0e-\x19]", head)
    return bool(stamp and head[stamp.end() :].startswith(b"Version") and not is_text)


def _econolite_rows(source: Source) -> Iterator[Row]:
    with source.open() as file:
        content = file.read(limits.FREE_EXPANSION_BYTES + 1)
    if len(content) > limits.FREE_EXPANSION_BYTES:
        raise InputError(f"{source}: is larger than the limit of {limits.FREE_EXPANSION_BYTES:,} bytes for its kind")
    *lines, body = content.split(b"\n", _ECONOLITE_LINES)
    stamp = content.partition(b",")[0].decode()
    start = moment(stamp)
    if len(lines) < _ECONOLITE_LINES or not all(map(_ECONOLITE_STAMP.match, lines)) or start is None:
        raise InputError(f"{source}: an Econolite log begins with {_ECONOLITE_LINES} dated lines, and this does not")
    if len(body) % _ECONOLITE_RECORD.size:
        raise InputError(f"{source}, record {len(body) // _ECONOLITE_RECORD.size + 1}: the file is cut short")
    yield _HEADER
    for number, (code, parameter, tenths) in enumerate(_ECONOLITE_RECORD.iter_unpack(body), start=1):
        yield number, [written(start.wall_us + tenths * SECOND_US // 10), str(code), str(parameter)]


def _maxtime_rows(source: Source) -> Iterator[Row]:
    parser = expat.ParserCreate()
    rows: list[Row] = []
    depth = 0

    def refuse(cause: str) -> InputError:
        return InputError(f"{source}, line {parser.CurrentLineNumber}: {cause}")

    def begin(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.XML_DEPTH:
            raise refuse(f"elements are nested deeper than the limit of {limits.XML_DEPTH}")
        if name.rpartition(":")[2].lower() == "event":
            values = {key.lower(): value for key, value in attributes.items()}
            for missing in (key for key in _MAXTIME_ATTRIBUTES if key not in values):
                raise refuse(f"an Event has no attribute {shown(missing)}")
            rows.append((parser.CurrentLineNumber, [values[key] for key in _MAXTIME_ATTRIBUTES]))

    def end(_name: str) -> None:
        nonlocal depth
        depth -= 1

    def doctype(*_: object) -> None:
        raise refuse("has a DOCTYPE, whose entities could expand without limit; no MaxTime log has one")

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = begin, end, doctype
    yield _HEADER
    try:
        size = 0
        for piece in source.text():
            parser.Parse(piece if size else piece.lstrip(), False)
            size += len(piece)
            if size - parser.CurrentByteIndex > limits.FREE_EXPANSION_BYTES:
                raise refuse(f"one tag is longer than the limit of {limits.FREE_EXPANSION_BYTES:,} bytes")
            yield from rows
            rows.clear()
        parser.Parse("", True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(
            f"{source}, line {error.lineno}: is damaged or cut short, and not valid XML: {cause}"
        ) from None
    yield from rows
