"""What SUMO's own checks report."""

from dataclasses import dataclass

from stopline_hil.sumo.library import libsumo

KINDS = ("collision", "teleport", "emergency_stop", "emergency_braking")


@dataclass(frozen=True)
class Incident:
    kind: str
    time_s: float
    vehicles: tuple[int, ...]  # SUMO does not say who braked


class IncidentLog:
    def __init__(self) -> None:
        self.incidents: list[Incident] = []
        self._collided: set[frozenset[str]] = set()  # a pair is reported at every step while it overlaps
        self._brakings = 0

    def collect(self, time_s: float) -> None:
        """Take the reports of the last step."""
        simulation = libsumo.simulation
        for collision in simulation.getCollisions():
            if (pair := frozenset((collision.collider, collision.victim))) not in self._collided:
                self._collided.add(pair)
                self._add("collision", time_s, collision.collider, collision.victim)
        for name in simulation.getStartingTeleportIDList():
            self._add("teleport", time_s, name)
        for name in simulation.getEmergencyStoppingVehiclesIDList():
            self._add("emergency_stop", time_s, name)
        brakings = int(simulation.getParameter("", "stats.safety.emergencyBraking"))
        for _ in range(self._brakings, brakings):
            self._add("emergency_braking", time_s)
        self._brakings = brakings

    def counts(self) -> dict[str, int]:
        return {kind: sum(incident.kind == kind for incident in self.incidents) for kind in KINDS}

    def _add(self, kind: str, time_s: float, *names: str) -> None:
        self.incidents.append(Incident(kind, time_s, tuple(map(int, names))))
