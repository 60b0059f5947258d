"""The plane tangent to the earth at a site. A point is a complex number: metres east, plus metres north times i."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

_EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3


class Plane:
    """Within 300 m of the reference point, and below 60 degrees of latitude, it errs by under 3 cm."""

    def __init__(self, latitude_deg: float, longitude_deg: float) -> None:
        self._latitude_deg, self._longitude_deg = latitude_deg, longitude_deg
        flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(latitude_deg)) ** 2
        across_m = _EQUATOR_RADIUS_M / math.sqrt(flattening)
        self._north_m_per_deg = math.radians(across_m * (1 - _ECCENTRICITY_SQUARED) / flattening)
        self._east_m_per_deg = math.radians(across_m * math.cos(math.radians(latitude_deg)))

    def point(self, latitude_deg: float, longitude_deg: float) -> complex:
        east_deg = math.remainder(longitude_deg - self._longitude_deg, 360)
        return complex(east_deg * self._east_m_per_deg, (latitude_deg - self._latitude_deg) * self._north_m_per_deg)

    def degrees(self, point: complex) -> tuple[float, float]:
        """Latitude and longitude."""
        longitude_deg = math.remainder(self._longitude_deg + point.real / self._east_m_per_deg, 360)
        return self._latitude_deg + point.imag / self._north_m_per_deg, longitude_deg


def direction_of(heading_deg: float) -> complex:
    """The unit vector of a heading, which runs clockwise from north."""
    return cmath.rect(1, math.radians(90 - heading_deg))


def heading_deg_of(direction: complex) -> float:
    return (90 - math.degrees(cmath.phase(direction))) % 360


@dataclass(frozen=True, slots=True)
class Foot:
    """The point of a line that is nearest to some other point."""

    along_m: float
    aside_m: float
    direction: complex


@dataclass(frozen=True, slots=True)
class _Segment:
    start: complex
    direction: complex
    from_m: float
    low_m: float  # how far from `start` it reaches, backwards and forwards
    high_m: float


class Line:
    """A line through nodes, which runs straight on beyond the first and the last."""

    def __init__(self, nodes_m: Iterable[tuple[float, float]]) -> None:
        pairs = list(pairwise(complex(*node) for node in nodes_m))
        self._segments: list[_Segment] = []
        from_m = 0.0
        for index, (start, end) in enumerate(pairs):
            length_m = abs(end - start)
            low_m, high_m = (0.0 if index else -math.inf), (length_m if index < len(pairs) - 1 else math.inf)
            self._segments.append(_Segment(start, (end - start) / length_m, from_m, low_m, high_m))
            from_m += length_m

    def foot(self, point: complex) -> Foot:
        feet = []
        for segment in self._segments:
            local = (point - segment.start) / segment.direction
            along_m = min(max(local.real, segment.low_m), segment.high_m)
            feet.append(Foot(segment.from_m + along_m, abs(local - along_m), segment.direction))
        return min(feet, key=lambda foot: foot.aside_m)

    def at(self, along_m: float) -> tuple[complex, complex]:
        """The point that far from the first node, and the line's direction there."""
        segment = next(each for each in self._segments if along_m - each.from_m <= each.high_m)
        return segment.start + (along_m - segment.from_m) * segment.direction, segment.direction
