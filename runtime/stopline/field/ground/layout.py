"""A four-leg layout for sites that state none. It lies at latitude and longitude 0, so it suits only the bench."""

from stopline.site.geometry import ExitPath, Geometry, LanePath
from stopline.site.settings import Site

LANE_WIDTH_M = 3.6
_SETBACK_M = 3.0  # from the crossing road's edge to the stop line
_FIRST_EXIT_ID = 101

# Each approach's direction of travel, its left-turn phase and its through phase. Traffic keeps right.
_APPROACHES = ((1 + 0j, 5, 2), (-1j, 7, 4), (-1 + 0j, 1, 6), (1j, 3, 8))


def geometry_of(site: Site) -> Geometry:
    """The site's own geometry, or else the default layout."""
    return site.geometry or _four_legs(site)


def _four_legs(site: Site) -> Geometry:
    abreast = {
        travel: [lane for phase in phases for lane in site.lanes if lane[0] == phase] for travel, *phases in _APPROACHES
    }
    edge_m = _SETBACK_M + LANE_WIDTH_M * max(map(len, abreast.values()))
    exit_ids: dict[tuple[complex, int], int] = {}
    lanes: list[LanePath] = []
    for travel, left, _ in _APPROACHES:
        for place, (phase, lane) in enumerate(abreast[travel]):
            outlet = (travel * 1j, lane - 1) if phase == left else (travel, place)
            exit_id = exit_ids.setdefault(outlet, _FIRST_EXIT_ID + len(exit_ids))
            nodes_m = _nodes_m(travel, place, -edge_m, -edge_m - site.approach_m)
            lanes.append(LanePath(phase, lane, len(lanes) + 1, nodes_m, (exit_id,)))
    exits = (ExitPath(number, _nodes_m(*outlet, edge_m, edge_m + site.exit_m)) for outlet, number in exit_ids.items())
    return Geometry(0, 0.0, 0.0, LANE_WIDTH_M, tuple(lanes), tuple(exits))


def _nodes_m(travel: complex, place: int, *ahead_m: float) -> tuple[tuple[float, float], ...]:
    """Points that far past the centre, in the lane that is `place` lanes from the centre line."""
    points = (travel * complex(each_m, -LANE_WIDTH_M * (place + 0.5)) for each_m in ahead_m)
    return tuple((round(point.real, 2), round(point.imag, 2)) for point in points)
