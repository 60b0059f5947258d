"""Small scenes for the controller, and closed-loop runs of them."""

import math
from dataclasses import replace

from stopline import Green, Observation, Vehicle, load_site
from stopline_hil.records import Arrival


def site_with(*settings, preset="field", lanes=None):
    """A site whose budget never ends and whose short exit keeps runs quick."""
    return load_site(preset, ["budget_s=3600", "exit_m=40", "search_moves=600", *settings], lanes)


def stream(phase, from_s, until_s, every_s, lane=1, speed_mps=12.0):
    count = math.ceil((until_s - from_s) / every_s)
    return [Arrival(from_s + index * every_s, phase, lane, speed_mps) for index in range(count)]


def in_order(*streams):
    return sorted((arrival for arrivals in streams for arrival in arrivals), key=lambda arrival: arrival.time_s)


def scene(*vehicles, time_s=100.0, green=(2, 6), since_s=80.0, **more):
    """Vehicles are (phase, position, speed). The phases in `green` have been showing since `since_s`."""
    return Observation(
        time_s,
        tuple(Vehicle(number, phase, 1, *state) for number, (phase, *state) in enumerate(vehicles)),
        tuple(Green(phase, since_s) for phase in green),
        **more,
    )


def greens_of(schedule, phase):
    return [green for green in schedule if green.phase == phase]


def crossing_s(trajectory, line_m=200.0):
    """When a trajectory is first past the line, to 10 ms; infinite if never."""
    times_s = (trajectory.start_s + tick / 100 for tick in range(int(100 * (trajectory.end_s - trajectory.start_s))))
    return next((time_s for time_s in times_s if trajectory.state(time_s)[0] > line_m), math.inf)


class Pedestrians:
    """A link that adds a call for `phase` from `from_s` until the signals show its walk."""

    def __init__(self, link, phase, from_s):
        self._link, self._phase, self._from_s = link, phase, from_s
        self._walked = False

    def exchange(self, seen):
        self._walked |= any(green.walk for green in greens_of(seen.signals, self._phase))
        waiting = seen.time_s >= self._from_s and not self._walked
        return self._link.exchange(replace(seen, pedestrian_calls=frozenset([self._phase] * waiting)))

    def notes(self):
        return self._link.notes()
