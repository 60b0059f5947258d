"""Where a site's lanes lie on the ground. Only the radio needs this."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LanePath:
    """An approach lane's centre line, from the stop line upstream, in metres east and north of the reference point."""

    phase: int
    lane: int
    lane_id: int  # its number in MAP messages
    nodes_m: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Geometry:
    intersection_id: int
    latitude_deg: float
    longitude_deg: float
    lane_width_m: float
    lanes: tuple[LanePath, ...]
