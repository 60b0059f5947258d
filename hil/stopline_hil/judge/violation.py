"""What the monitor reports, and the few facts that all its rules share."""

from dataclasses import dataclass

SLACK = 0.005  # metres, seconds, m/s or m/s^2 of rounding that every rule allows

# Written out, not computed, so that the monitor cannot share a mistake with the controller or the guard.
COMPATIBLE = {1: {5, 6}, 2: {5, 6}, 3: {7, 8}, 4: {7, 8}, 5: {1, 2}, 6: {1, 2}, 7: {3, 4}, 8: {3, 4}}


@dataclass(frozen=True)
class Violation:
    kind: str
    time_s: float
    detail: str
    phase: int | None = None
    vehicle: int | None = None
    compliant: bool = True  # False if the vehicle at fault was one that a fault script made misbehave
