"""The basic safety message, which pycrate lacks."""

from contextlib import suppress
from typing import Any

from stopline.field.j2735.uper import (
    BitString,
    Enumerated,
    FrameError,
    Integer,
    ListOf,
    OctetString,
    Reader,
    Sequence,
    Writer,
    pack,
    unpack,
)

UNITS_PER_DEG = 1e7
SPEED_UNIT_MPS = 0.02
HEADING_UNIT_DEG = 0.0125

# The values that mean "unavailable".
NO_LATITUDE, NO_LONGITUDE, NO_SPEED, NO_HEADING, NO_ACCELERATION = 900_000_001, 1_800_000_001, 8191, 28800, 2001

_SPEED = Integer(0, NO_SPEED)
_ACCELERATION = Integer(-2000, NO_ACCELERATION)
_BRAKE_AID = Enumerated("unavailable", "off", "on", "engaged")
_ACCURACY = Sequence({"semiMajor": Integer(0, 255), "semiMinor": Integer(0, 255), "orientation": Integer(0, 65535)})
_GEARS = ("neutral", "park", "forwardGears", "reverseGears", "reserved1", "reserved2", "reserved3", "unavailable")

_CORE = Sequence(
    {
        "msgCnt": Integer(0, 127),
        "id": OctetString(4),
        "secMark": Integer(0, 65535),
        "lat": Integer(-900_000_000, NO_LATITUDE),
        "long": Integer(-1_799_999_999, NO_LONGITUDE),
        "elev": Integer(-4096, 61439),
        "accuracy": _ACCURACY,
        "transmission": Enumerated(*_GEARS),
        "speed": _SPEED,
        "heading": Integer(0, NO_HEADING),
        "angle": Integer(-126, 127),
        "accelSet": Sequence(
            {"long": _ACCELERATION, "lat": _ACCELERATION, "vert": Integer(-127, 127), "yaw": Integer(-32767, 32767)}
        ),
        "brakes": Sequence(
            {
                "wheelBrakes": BitString(5),
                "traction": _BRAKE_AID,
                "abs": _BRAKE_AID,
                "scs": _BRAKE_AID,
                "brakeBoost": Enumerated("unavailable", "off", "on"),
                "auxBrakes": Enumerated("unavailable", "off", "on", "reserved"),
            }
        ),
        "size": Sequence({"width": Integer(0, 1023), "length": Integer(0, 4095)}),
    }
)
_BSM = Sequence(
    {
        "coreData": _CORE,
        "partII?": ListOf(Sequence({"partII-Id": Integer(0, 63), "partII-Value": OctetString()}), 8),
        "regional?": ListOf(Sequence({"regionId": Integer(0, 255), "regExtValue": OctetString()}), 4),
    },
    extensible=True,
)


class _Undescribed:
    def read(self, reader: Reader) -> Any:
        raise FrameError("unsupported", "it has a field that is not described here")

    def write(self, writer: Writer, value: Any) -> None:
        raise ValueError("this field is not described here")


_CRUMB = Sequence(
    {
        "latOffset": Integer(-131072, 131071),
        "lonOffset": Integer(-131072, 131071),
        "elevationOffset": Integer(-2048, 2047),
        "timeOffset": Integer(1, 65535),
        "speed?": _SPEED,
        "posAccuracy?": _ACCURACY,
        "heading?": Integer(0, 240),
    },
    extensible=True,
)
_SAFETY_EXTENSIONS_ID = 0
_SAFETY_EXTENSIONS = Sequence(
    {
        "events?": BitString(13, extensible=True),
        "pathHistory?": Sequence(
            {"initialPosition?": _Undescribed(), "currGNSSstatus?": BitString(8), "crumbData": ListOf(_CRUMB, 23)},
            extensible=True,
        ),
        "pathPrediction?": Sequence(
            {"radiusOfCurve": Integer(-32767, 32767), "confidence": Integer(0, 200)}, extensible=True
        ),
        "lights?": BitString(9, extensible=True),
    },
    extensible=True,
)


def encode_bsm(value: dict[str, Any]) -> bytes:
    return pack(_BSM, value)


def decode_core(body: bytes) -> dict[str, Any]:
    """All that control needs. Of the other parts, only the lengths are checked."""
    core: dict[str, Any] = unpack(_BSM, body)["coreData"]
    return core


def decode_bsm(body: bytes) -> dict[str, Any]:
    """The core and the safety extensions. Any part that cannot be read stays in hexadecimal."""
    value: dict[str, Any] = unpack(_BSM, body)
    for part in value.get("partII", ()):
        if part["partII-Id"] == _SAFETY_EXTENSIONS_ID:
            with suppress(FrameError):
                extensions = unpack(_SAFETY_EXTENSIONS, bytes.fromhex(part["partII-Value"]))
                part["partII-Value"] = {"VehicleSafetyExtensions": extensions}
    return value
