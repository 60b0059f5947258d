"""SPaT and MAP through pycrate, whose ISO 19091 types have J2735's layout. All contact with pycrate is here."""

import threading
from typing import Any

from pycrate_asn1dir.ITS_IS import DSRC
from pycrate_asn1rt.asnobj import ASN1Obj
from pycrate_core.charpy import Charpy, CharpyErr

from stopline.field.j2735.uper import FrameError, bits_text

_LONGITUDES = ("long", "lon")  # J2735 counts them from -1799999999 and ISO from -1800000000
_LATEST_TIME_MARK = 36111  # editions after 2016 mean "unknown" by this
_TIME_MARKS = ("startTime", "minEndTime", "maxEndTime", "likelyTime", "nextTime")
_LOCK = threading.Lock()  # pycrate keeps the value at hand in the type

ASN1Obj._SILENT = True  # or it prints each extension that it does not know
for _name in _TIME_MARKS:
    DSRC.TimeChangeDetails._cont[_name]._const_val.root[0].ub = _LATEST_TIME_MARK


def encode(name: str, value: dict[str, Any]) -> bytes:
    """`name` is SPAT or MapData. A choice is (name, value) and a bit string (bits, width), as pycrate takes them."""
    with _LOCK:
        return bytes(getattr(DSRC, name).to_uper(value))


def iso_longitude(longitude: int) -> int:
    """What `encode` must be given for a J2735 receiver to read `longitude`."""
    return max(longitude, -1_799_999_999) - 1


def decode(name: str, body: bytes) -> dict[str, Any]:
    """Plain data: a choice is a dict of one entry, bit strings are ones and zeros, and bytes are hexadecimal."""
    kind, source = getattr(DSRC, name), Charpy(body)
    try:
        with _LOCK:
            kind.from_uper(source)
            value: dict[str, Any] = _plain(kind.get_val())
    except CharpyErr:
        raise FrameError("truncated", f"its {name} is cut short") from None
    except Exception as error:  # on corrupt bytes pycrate raises more than its own errors
        raise FrameError("corrupt", f"its {name} cannot be read: {str(error)[:120]!r}") from None
    if source.len_byte():
        raise FrameError("corrupt", f"{source.len_byte()} bytes follow its {name}")
    return value


def _plain(value: Any) -> Any:
    match value:
        case dict():
            return {key: item + 1 if key in _LONGITUDES else _plain(item) for key, item in value.items()}
        case list():
            return [_plain(item) for item in value]
        case (int() as bits, int() as width):
            return bits_text(bits, width)
        case (choice, item):
            return {str(choice): _plain(item)}
        case bytes():
            return value.hex().upper()
    return value
