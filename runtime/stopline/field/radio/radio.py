"""The radio's side of the roadside: BSMs in; SPaT, MAP and trajectories out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from stopline.field.events import Event, entry_events
from stopline.field.ground.layout import geometry_of
from stopline.field.ground.plane import Plane
from stopline.field.ground.to_map import map_frame
from stopline.field.j2735.bsm import decode_core
from stopline.field.j2735.frame import MessageId, unframed
from stopline.field.j2735.spat import Advice, Condition, Movement, spat_frame
from stopline.field.j2735.trajectories import TrajectoryMessage
from stopline.field.j2735.uper import FrameError
from stopline.field.radio.matching import Matcher
from stopline.field.radio.reports import report_of
from stopline.field.radio.rsu import Rsu
from stopline.field.ticks import TICKS_PER_S, seconds_of, tick_of
from stopline.messages import Observation, Plan
from stopline.site.settings import Site

_MOST_ADVICE = 4  # stretches for each phase


class Radio:
    """For one thread. `epoch` is always the Unix time of tick 0, in ticks."""

    def __init__(self, site: Site, rsu: Rsu) -> None:
        self.counts: Counter[str] = rsu.counts
        self.geometry = geometry_of(site)
        self.matcher = Matcher(site, self.geometry, self.counts)
        self._site, self._rsu = site, rsu
        self._plane = Plane(self.geometry.latitude_deg, self.geometry.longitude_deg)
        self._map = map_frame(self.geometry)
        self._map_due = self._revision = self._sequence = 0
        self._said: object = None
        self._advice: dict[int, tuple[Advice, ...]] = {}

    def listen(self, tick: int, epoch: int) -> list[Event]:
        """Take in what has been heard. Returns the entries of new vehicles."""
        events: list[Event] = []
        for frame in self._rsu.heard():
            try:
                message_id, body = unframed(frame)
                if message_id != MessageId.BSM:
                    raise FrameError("other_message", f"its id is {message_id}")
                report = report_of(decode_core(body), self._plane, seconds_of(tick), seconds_of(epoch))
            except FrameError as error:
                self.counts[f"radio.dropped.{error.cause}"] += 1
                continue
            self.counts["radio.bsms"] += 1
            if track := self.matcher.add(report):
                inside_s = min(track.position_m / report.speed_mps, self._site.sample_s) if report.speed_mps else 0.0
                events += entry_events(tick_of(report.time_s - inside_s), *track.lane)
        return events

    def broadcast(self, tick: int, epoch: int, condition: Condition, movements: Sequence[Movement]) -> None:
        """A SPaT, and once a second a MAP."""
        advised = [replace(each, advice=self._advice.get(each.phase, ())) for each in movements]
        self._revision += (condition, advised) != self._said
        self._said = (condition, advised)
        self._rsu.send(spat_frame(self.geometry.intersection_id, self._revision, condition, advised, tick, epoch))
        if tick >= self._map_due:
            self._map_due = tick - tick % TICKS_PER_S + TICKS_PER_S
            self._rsu.send(self._map)

    def command(self, observation: Observation, plan: Plan, epoch: int) -> None:
        """Send each vehicle its trajectory. A plan that has none withdraws those sent before."""
        radio_ids = self.matcher.radio_ids()
        paths = {radio_ids[vehicle]: path for vehicle, path in plan.trajectories.items() if vehicle in radio_ids}
        self._sequence += 1
        message = TrajectoryMessage(
            self.geometry.intersection_id, self._sequence, seconds_of(epoch), replace(plan, trajectories=paths)
        )
        for frame in message.frames():
            self._rsu.send(frame)
        self._advice = {
            phase.number: advice(self._site, observation, plan, phase.number) for phase in self._site.phases
        }


def advice(site: Site, observation: Observation, plan: Plan, phase: int) -> tuple[Advice, ...]:
    """For the stretch around each of a phase's first vehicles, the speed that its plan reaches in a sample."""
    planned = (plan.trajectories.get(each.id) for each in observation.vehicles if each.phase == phase)
    ahead = sorted(
        (site.approach_m - path.state(plan.time_s)[0], max(path.state(plan.time_s + site.sample_s)[1], 0.0))
        for path in planned
        if path and path.state(plan.time_s)[0] < site.approach_m
    )
    stretches: dict[int, float] = {}
    for distance_m, speed_mps in ahead[:_MOST_ADVICE]:
        # It reaches back to the vehicle's tail, and so holds the vehicle until the next plan.
        stretches.setdefault(round(distance_m + site.spacing_m / 2), speed_mps)
    return tuple(Advice(*stretch) for stretch in stretches.items())
