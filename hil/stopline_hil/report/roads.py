"""Where the playback draws each lane. Points and directions are complex numbers: metres east, and i metres north.

A site that states its geometry is drawn as it lies. Any other gets a schematic in which, as on the plant, every lane
has an exit lane of its own.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from stopline.site.settings import Site

LANE_WIDTH_M = 3.6

_SETBACK_M = 4.0  # from the crossing road's edge to the stop line
_CURVE_PIECES = 12
_LEFT, _AHEAD, _RIGHT = 1j, 1 + 0j, -1j  # what a turn multiplies the direction of travel by
_TRAVEL = {2: 1 + 0j, 5: 1 + 0j, 4: -1j, 7: -1j, 6: -1 + 0j, 1: -1 + 0j, 8: 1j, 3: 1j}

Lane = tuple[int, int]
Path = Sequence[complex]
Ends = dict[Lane, tuple[Path, Path]]  # from the stop line upstream, and from the junction outwards


def routes_of(site: Site) -> dict[Lane, dict[str, list[list[float]]]]:
    """Each lane's centre line in three parts, all in the direction of travel."""
    routes = {}
    for lane, (upstream, outwards) in (_surveyed(site) or _schematic(site)).items():
        approach = _reaching(upstream, site.approach_m)[::-1]
        parts = {
            "approach": approach,
            "crossing": _curve(approach, outwards),
            "exit": _reaching(outwards, site.exit_m),
        }
        routes[lane] = {name: [[round(p.real, 2), round(p.imag, 2)] for p in path] for name, path in parts.items()}
    return {lane: routes[lane] for lane in site.lanes}


def _surveyed(site: Site) -> Ends | None:
    """None unless the geometry gives every lane and its exit."""
    if not site.geometry:
        return None
    exits = {path.lane_id: _points(path.nodes_m) for path in site.geometry.exits}
    ends: Ends = {
        (path.phase, path.lane): (_points(path.nodes_m), exits[path.leads_to[0]])
        for path in site.geometry.lanes
        if path.leads_to and path.leads_to[0] in exits
    }
    drawable = set(site.lanes) <= set(ends) and all(len(path) > 1 for pair in ends.values() for path in pair)
    return ends if drawable else None


def _points(nodes_m: Iterable[tuple[float, float]]) -> Path:
    return list(dict.fromkeys(complex(*node) for node in nodes_m))


def _schematic(site: Site) -> Ends:
    moves = _moves(site)
    entering: dict[complex, list[Lane | None]] = defaultdict(list)
    leaving: dict[complex, list[Lane | None]] = defaultdict(list)
    for lane in sorted(moves, key=lambda lane: (-moves[lane][1].imag, lane)):  # from the centre line to the kerb
        travel, turn = moves[lane]
        entering[travel].append(lane)
        leaving[travel * turn].append(lane)
    for lane, (travel, turn) in moves.items():
        if turn == _AHEAD:  # a median on one side keeps the lane straight across the junction
            shift = leaving[travel].index(lane) - entering[travel].index(lane)
            (entering if shift > 0 else leaving)[travel][:0] = [None] * abs(shift)

    def edge_m(outwards: complex) -> float:
        """How far out the leg in this direction begins: past the lanes of the crossing road on its side."""
        crossing = outwards * _LEFT
        return _SETBACK_M + LANE_WIDTH_M * max(len(entering[crossing]), len(leaving[crossing]), 1)

    def line(travel: complex, place: int, outwards: complex) -> Path:
        start = travel * _RIGHT * LANE_WIDTH_M * (place + 0.5) + outwards * edge_m(outwards)
        return start, start + outwards

    return {
        lane: (
            line(travel, entering[travel].index(lane), -travel),
            line(travel * turn, leaving[travel * turn].index(lane), travel * turn),
        )
        for lane, (travel, turn) in moves.items()
    }


def _moves(site: Site) -> dict[Lane, tuple[complex, complex]]:
    """Each lane's direction of travel and its turn. Odd phases turn left, and even ones go ahead if there is a road."""
    moves = {(phase, lane): (_TRAVEL[phase], _LEFT if phase % 2 else _AHEAD) for phase, lane in site.lanes}
    approaches = {travel for travel, _ in moves.values()}
    if len(approaches) != 3:
        return moves
    stem = next(travel for travel in approaches if -travel not in approaches)
    turned_into = {travel * turn for travel, turn in moves.values() if turn == _LEFT and travel not in (stem, -stem)}
    if len(turned_into) == 2:  # left turns off the main road both ways need four legs
        return moves
    on_stem = sorted((lane for lane in moves if moves[lane][0] == stem), key=lambda lane: (lane[0] % 2 == 0, lane))
    lefts = sum(phase % 2 for phase, _ in on_stem) or (len(on_stem) + 1) // 2
    travel = -turned_into.pop() if turned_into else stem  # the stem lies where the main road's left turn leads
    return moves | {lane: (travel, _LEFT if place < lefts else _RIGHT) for place, lane in enumerate(on_stem)}


def _reaching(path: Path, length_m: float) -> Path:
    """`path`, carried straight on for long enough."""
    return [*path, path[-1] + _direction(path[-2], path[-1]) * length_m]


def _curve(approach: Path, outwards: Path) -> Path:
    """A cubic Bezier curve that leaves the stop line and joins the exit without a kink."""
    start, end = approach[-1], outwards[0]
    reach_m = 0.38 * abs(end - start)
    pull_in, pull_out = start + reach_m * _direction(*approach[-2:]), end - reach_m * _direction(*outwards[:2])
    shares = (piece / _CURVE_PIECES for piece in range(_CURVE_PIECES + 1))
    return [(1 - s) ** 3 * start + 3 * s * (1 - s) * ((1 - s) * pull_in + s * pull_out) + s**3 * end for s in shares]


def _direction(start: complex, end: complex) -> complex:
    return (end - start) / abs(end - start)
