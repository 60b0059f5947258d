"""The cabinet and the radio as one adapter. It keeps no clock: the service's threads, or a replay, call it by tick."""

import threading
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from stopline.errors import InputError
from stopline.field.events import Event, status_events
from stopline.field.fit import contradictions
from stopline.field.j2735.spat import Condition
from stopline.field.ntcip.cabinet import Cabinet
from stopline.field.ntcip.objects import Masks, Programme, Status
from stopline.field.ntcip.snmp import SnmpError
from stopline.field.radio.radio import Radio
from stopline.field.signals.steering import Steering
from stopline.field.ticks import NEVER, TICKS_PER_S, seconds_of
from stopline.messages import Observation, Plan, Vehicle
from stopline.service.host.logs import log
from stopline.site.settings import Site

SILENT_AFTER = TICKS_PER_S  # a status older than this no longer counts
_WRITES_PER_BACKUP = 3
_WITHDRAWALS = 10  # a broadcast is not acknowledged, so this one is repeated
_UNREAD_EVENTS = 100_000


def agreed_programme(site: Site, cabinet: Cabinet, name: str) -> Programme:
    """Read the controller's programme, and refuse a site that contradicts it. `name` says which, in messages."""
    try:
        programme = cabinet.programme()
        if faults := list(contradictions(site, programme)):
            raise InputError(f"{name}: {'; '.join(faults)}")
        cabinet.status()
        cabinet.write(Masks())  # proves the right to write, and clears what a crash may have left
    except SnmpError as error:
        raise InputError(f"{name}: {error}; check the address, and the version, secrets and OIDs in --snmp") from None
    return programme


class Roadside:
    """Only `tend_cabinet` and `sign_off` wait for the controller, and they hold no lock while they do.

    One thread calls those two. Another calls `listen`, `observe` and `broadcast`. Any may call the rest.
    """

    def __init__(
        self, site: Site, programme: Programme, cabinet: Cabinet, radio: Radio, tolerance: int, quiet_poll: int = 1
    ) -> None:
        """`site` is as fitted to `tolerance`. While no change is due, the status is read every `quiet_poll` ticks."""
        self.events: deque[Event] = deque(maxlen=_UNREAD_EVENTS)
        self._site, self._cabinet, self._radio, self._quiet_poll = site, cabinet, radio, quiet_poll
        self._refresh = programme.backup_s * TICKS_PER_S // _WRITES_PER_BACKUP
        self._written: Masks | None = Masks()  # None if it is not known what the controller holds
        self._written_at = -NEVER
        self._failure: str | None = None
        self._withdrawals = 0  # still to send, if the cabinet takes over
        self._lock = threading.Lock()  # over all below
        self._counts: Counter[str] = Counter()
        self._steering = Steering(site, programme, tolerance, self._counts)
        self._read_at = 0  # the programme has just been read
        self._logged = Status()
        self._called_at: dict[int, int] = {}  # since when a detector has called each red phase
        self._unsent: tuple[Observation, Plan] | None = None

    def tend_cabinet(self, tick: int) -> None:
        """Write the masks for the next tick, and read the status."""
        with self._lock:
            masks = self._steering.masks(tick + 1)
            reading = tick % self._quiet_poll == 0 or self._steering.expects_change(tick)
        # Empty masks are not refreshed, so that the controller's backup timer can hand it back to its own plan.
        if masks != self._written or (masks != Masks() and tick - self._written_at >= self._refresh):
            self._write(tick, masks)
        if reading:
            with self._attempt():
                self._see(tick, self._cabinet.status())

    def sign_off(self, tick: int, epoch: int) -> None:
        """Withdraw what vehicles were told, and clear the masks. If no answer comes, the backup timer clears them."""
        with self._lock:
            self._steering.stop()
        self.broadcast(tick, epoch)
        with self._attempt():
            self._cabinet.write(Masks())

    def listen(self, tick: int, epoch: int) -> None:
        self.events.extend(self._radio.listen(tick, epoch))

    def observe(self, tick: int) -> tuple[Observation, bool]:
        """The observation for a step, and whether it is blind to the signals."""
        vehicles = self._radio.matcher.vehicles(seconds_of(tick))
        with self._lock:
            self._notice_silence(tick)
            observation = replace(self._steering.observe(tick), vehicles=vehicles + self._unheard(tick, vehicles))
            return observation, self._steering.display.status is None

    def adopt(self, tick: int, observation: Observation, plan: Plan) -> None:
        """Take a guarded plan. Vehicles get its trajectories only if the cabinet is going to run its schedule."""
        with self._lock:
            if self._steering.adopt(tick, plan):
                self._unsent = observation, plan

    def broadcast(self, tick: int, epoch: int) -> None:
        with self._lock:
            self._notice_silence(tick)
            movements, yielded = self._steering.movements(tick), self._steering.yielded
            condition = _condition(self._steering.display.status)
            unsent, self._unsent = self._unsent, None
        if unsent and not yielded:
            self._radio.command(*unsent, epoch)
            self._withdrawals = _WITHDRAWALS
        elif yielded and self._withdrawals:
            self._radio.command(Observation(seconds_of(tick)), Plan(seconds_of(tick), (), {}, "fallback"), epoch)
            self._withdrawals -= 1
        self._radio.broadcast(tick, epoch, condition, movements)

    def status(self) -> Mapping[str, object]:
        with self._lock:
            counts = dict(self._counts) | dict(self._radio.counts)
            return {"cabinet": self._steering.yielded or "steering", "field_counts": dict(sorted(counts.items()))}

    def _write(self, tick: int, masks: Masks) -> None:
        self._written = None  # a write that times out may still have arrived
        with self._attempt():
            self._cabinet.write(masks)
            self._written, self._written_at, self._failure = masks, tick, None

    def _see(self, tick: int, status: Status) -> None:
        with self._lock:
            self._read_at = tick
            self._steering.see(tick, status)
            self.events.extend(status_events(tick, self._logged, status, (self._written or Masks()).force_off))
            self._logged = status
            waiting = status.vehicle_calls.intersection(phase.number for phase in self._site.phases) - status.greens
            self._called_at = {phase: self._called_at.get(phase, tick) for phase in waiting}

    @contextmanager
    def _attempt(self) -> Iterator[None]:
        try:
            yield
        except SnmpError as error:
            with self._lock:
                self._counts["cabinet.failed_requests"] += 1
            if str(error) != self._failure:
                log("cabinet_request_failed", "warning", cause=str(error))
            self._failure = str(error)

    def _notice_silence(self, tick: int) -> None:
        if tick - self._read_at > SILENT_AFTER:
            self._steering.see(tick, None)

    def _unheard(self, tick: int, heard: tuple[Vehicle, ...]) -> tuple[Vehicle, ...]:
        """A stand-in for whoever has long been on a detector without sending BSMs. Omits would starve them."""
        site = self._site
        served = {vehicle.phase for vehicle in heard if vehicle.position_m < site.approach_m}
        return tuple(
            Vehicle(-phase, phase, 1, site.approach_m - site.margin_m - site.spacing_m / 2, 0.0)
            for phase, since in self._called_at.items()
            if phase not in served and seconds_of(tick - since) > site.max_wait_s / 2
        )


def _condition(status: Status | None) -> Condition:
    if status is None:
        return Condition.NO_VALID_SPAT
    if status.flashing:
        return Condition.FAILURE_FLASH
    return Condition.PREEMPTED if status.preempted else Condition.TRAFFIC_DEPENDENT
