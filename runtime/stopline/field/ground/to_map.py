"""A site's geometry as a MAP message."""

import math
import zlib
from itertools import pairwise
from typing import Any

from stopline.errors import InputError
from stopline.field.j2735 import iso
from stopline.field.j2735.bsm import UNITS_PER_DEG
from stopline.field.j2735.frame import MessageId, framed
from stopline.site.geometry import ExitPath, Geometry, LanePath

MAX_FRAME_BYTES = 2302  # the largest packet that a roadside radio sends
_MAX_LANES, _MAX_NODES, _MAX_CONNECTIONS = 255, 63, 16
_NODE_REACH_CM = (511, 1023, 2047, 4095, 8191, 32767)  # of node-XY1 to node-XY6
_INGRESS, _EGRESS = (0b10, 2), (0b01, 2)
_UNKNOWN_LANE = 0


def map_frame(geometry: Geometry) -> bytes:
    """Signal groups are phase numbers. The revision is a checksum, so it changes when the geometry does."""
    if len(geometry.lanes) + len(geometry.exits) > _MAX_LANES:
        raise InputError(f"geometry: a MAP holds at most {_MAX_LANES} lanes")
    revision = zlib.crc32(repr(geometry).encode()) % 128
    intersection = {
        "id": {"id": geometry.intersection_id},
        "revision": revision,
        "refPoint": {
            "lat": round(geometry.latitude_deg * UNITS_PER_DEG),
            "long": iso.iso_longitude(round(geometry.longitude_deg * UNITS_PER_DEG)),
        },
        "laneWidth": round(100 * geometry.lane_width_m),
        "laneSet": [*map(_approach, geometry.lanes), *(_lane(path, _EGRESS) for path in geometry.exits)],
    }
    value = {"msgIssueRevision": revision, "layerType": "intersectionData", "intersections": [intersection]}
    body = iso.encode("MapData", value)
    if len(body) + 4 > MAX_FRAME_BYTES:
        raise InputError(
            f"geometry: its MAP takes {len(body) + 4} bytes, and a radio sends {MAX_FRAME_BYTES}; drop nodes"
        )
    return framed(MessageId.MAP, body)


def _approach(path: LanePath) -> dict[str, Any]:
    outlets = path.leads_to[:_MAX_CONNECTIONS] or (_UNKNOWN_LANE,)
    connections = [{"connectingLane": {"lane": lane_id}, "signalGroup": path.phase} for lane_id in outlets]
    return _lane(path, _INGRESS) | {"connectsTo": connections}


def _lane(path: LanePath | ExitPath, use: tuple[int, int]) -> dict[str, Any]:
    return {
        "laneID": path.lane_id,
        "laneAttributes": {"directionalUse": use, "sharedWith": (0, 10), "laneType": ("vehicle", (0, 8))},
        "nodeList": ("nodes", [{"delta": _offset(step)} for step in _steps_cm(path)]),
    }


def _steps_cm(path: LanePath | ExitPath) -> list[complex]:
    """Each node from the one before, and the first from the reference point. Long stretches gain nodes."""
    given = [100 * complex(*node) for node in path.nodes_m]
    reach_cm = _NODE_REACH_CM[-1] - 1
    parts = [math.ceil(abs(end - start) / reach_cm) for start, end in pairwise(given)]
    if abs(given[0]) > reach_cm or not 0 < sum(parts) < _MAX_NODES:
        raise InputError(
            f"geometry: lane_id {path.lane_id} does not fit a MAP, in which a lane starts within "
            f"{reach_cm // 100} m of the reference point and has 2 to {_MAX_NODES} nodes, no further apart"
        )
    points = [0j, given[0]]
    for (start, end), count in zip(pairwise(given), parts, strict=True):
        points += [start + (end - start) * part / count for part in range(1, count + 1)]
    return [end - start for start, end in pairwise(complex(round(each.real), round(each.imag)) for each in points)]


def _offset(step_cm: complex) -> tuple[str, dict[str, int]]:
    x, y = int(step_cm.real), int(step_cm.imag)
    size = next(size for size, reach in enumerate(_NODE_REACH_CM, 1) if max(abs(x), abs(y)) <= reach)
    return f"node-XY{size}", {"x": x, "y": y}
