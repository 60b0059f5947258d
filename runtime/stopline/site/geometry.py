"""Where a site's lanes lie on the ground. Only the radio needs this."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LanePath:
    """An approach lane's centre line, from the stop line upstream, in metres east and north of the reference point."""

    phase: int
    lane: int
    lane_id: int  # its number in MAP messages
    nodes_m: tuple[tuple[float, float], ...]
    leads_to: tuple[int, ...] = ()  # the lane_id of each exit that it feeds


@dataclass(frozen=True)
class ExitPath:
    """An exit lane's centre line, from the intersection outwards."""

    lane_id: int
    nodes_m: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Geometry:
    intersection_id: int
    latitude_deg: float
    longitude_deg: float
    lane_width_m: float
    lanes: tuple[LanePath, ...]
    exits: tuple[ExitPath, ...] = ()
