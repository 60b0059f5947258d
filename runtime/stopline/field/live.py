"""The roadside on the wall clock. The cabinet, the radio and the log each have a thread, so none waits for another."""

import argparse
import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from stopline.errors import InputError
from stopline.field.events import append_daily, rows
from stopline.field.fit import LIVE_TOLERANCE
from stopline.field.ntcip.access import read_access
from stopline.field.ntcip.cabinet import NtcipCabinet
from stopline.field.ntcip.snmp import Session
from stopline.field.radio.radio import Radio
from stopline.field.radio.rsu import C_V2X_CHANNEL, Rsu
from stopline.field.roadside import Roadside, agreed_programme
from stopline.field.ticks import TICKS_PER_S, seconds_of, tick_of
from stopline.messages import Observation, Plan
from stopline.service.adapter import Adapter, Submit
from stopline.service.host.logs import log
from stopline.service.udp.address import Address, resolve
from stopline.service.udp.port import bind
from stopline.site.settings import Site

_SNMP_TIMEOUT_S = 0.5
_START_TIMEOUT_S = 3.0
_RADIO_OFFSET = 0.5  # of a tick: SPaT goes out once that tick's status has had time to come


class Clock:
    """Ticks of the steady clock, laid on the tenths of UTC. A step of UTC moves the epoch, and no timer."""

    def __init__(self) -> None:
        utc_s = time.time()
        self._epoch = math.floor(utc_s * TICKS_PER_S)
        self._zero_s = time.monotonic() - (utc_s - seconds_of(self._epoch))

    def now(self) -> float:
        return (time.monotonic() - self._zero_s) * TICKS_PER_S

    def epoch(self) -> int:
        """The Unix time of tick 0, in ticks."""
        before, utc_s, after = self.now(), time.time(), self.now()
        measured = utc_s * TICKS_PER_S - after
        if after - before < 0.1 and abs(measured - self._epoch) > 0.75:  # not if the thread was held up in between
            self._epoch = round(measured)
        return self._epoch


@contextmanager
def every(clock: Clock, period: int, offset: float, work: Callable[[int], None]) -> Iterator[None]:
    """Call `work` with the tick on a thread of its own. Ticks that it is too slow for are skipped."""
    stop = threading.Event()

    def repeat() -> None:
        tick = 0
        while not stop.wait(seconds_of(tick + offset - clock.now())):
            tick = max(tick, math.floor(clock.now() - offset))
            try:
                work(tick)
            except Exception as error:  # the next tick may go better, and a dead thread would never know
                log("field_failed", "error", work=work.__name__, cause=repr(error))
            tick += period

    thread = threading.Thread(target=repeat, name=work.__name__, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


class _Live(Adapter):
    observes = True

    def __init__(self, site: Site, roadside: Roadside, submit: Submit, device: int, folder: Path | None) -> None:
        self.clock = Clock()
        self._roadside, self._submit, self._device, self._folder = roadside, submit, device, folder
        self._sample = self._step_due = tick_of(site.sample_s)
        self._lost_events = 0

    def publish(self, observation: Observation, plan: Plan) -> None:
        self._roadside.adopt(math.floor(self.clock.now()), observation, plan)

    def status(self) -> Mapping[str, object]:
        return {**self._roadside.status(), "lost_events": self._lost_events}

    def tend_radio(self, tick: int) -> None:
        epoch = self.clock.epoch()
        self._roadside.listen(tick, epoch)
        if tick >= self._step_due:
            self._step_due = tick + self._sample
            self._submit(*self._roadside.observe(tick))
        self._roadside.broadcast(tick, epoch)

    def write_events(self, _tick: int = 0) -> None:
        events = [self._roadside.events.popleft() for _ in range(len(self._roadside.events))]
        try:
            if self._folder:
                append_daily(self._folder, rows(events, self._device, self.clock.epoch()))
        except OSError as error:
            if not self._lost_events:
                log("event_log_failed", "warning", cause=error.strerror)
            self._lost_events += len(events)


@contextmanager
def connected(args: argparse.Namespace, stated: Site, site: Site, submit: Submit) -> Iterator[Adapter]:
    """`stated` is the site as its user wrote it, and `site` as fitted to a cabinet."""
    controller, radio_address, listen = _addresses(args, site)
    access, channel = read_access(args.snmp), C_V2X_CHANNEL if args.radio_channel is None else args.radio_channel
    if not 0 < channel < 256:
        raise InputError(f"--radio-channel {channel}: give 1 to 255")
    if args.event_log:
        args.event_log.mkdir(parents=True, exist_ok=True)
        if not os.access(args.event_log, os.W_OK):
            raise InputError(f"--event-log {args.event_log}: cannot be written")
    with ExitStack() as stack:
        endpoint = stack.enter_context(bind(listen))
        radio = Radio(site, Rsu(endpoint, radio_address, channel, bool(args.radio_sign)))
        with closing(Session(controller, access, _START_TIMEOUT_S)) as patient:
            programme = agreed_programme(stated, NtcipCabinet(patient, access.oids), f"--cabinet {args.cabinet}")
        session = stack.enter_context(closing(Session(controller, access, _SNMP_TIMEOUT_S)))
        roadside = Roadside(site, programme, NtcipCabinet(session, access.oids), radio, LIVE_TOLERANCE)
        live = _Live(site, roadside, submit, radio.geometry.intersection_id, args.event_log)
        stack.callback(live.write_events)
        stack.enter_context(every(live.clock, TICKS_PER_S, 0.0, live.write_events))
        stack.callback(lambda: roadside.sign_off(math.floor(live.clock.now()), live.clock.epoch()))
        stack.enter_context(every(live.clock, 1, 0.0, roadside.tend_cabinet))
        stack.enter_context(every(live.clock, 1, _RADIO_OFFSET, live.tend_radio))
        bound = Address(listen.family, endpoint.getsockname())
        log("field_attached", bsm_address=str(bound), margin_m=site.margin_m, budget_s=site.budget_s)
        yield live


def _addresses(args: argparse.Namespace, site: Site) -> tuple[Address, Address, Address]:
    controller, radio = resolve(args.cabinet, "--cabinet"), resolve(args.radio, "--radio")
    listen = resolve(args.bsm_listen, "--bsm-listen")
    if radio.family != listen.family or (listen.loopback and not radio.loopback):
        raise InputError(f"--bsm-listen {args.bsm_listen}: the radio at {args.radio} cannot reach this address")
    if site.geometry is None and not radio.loopback:
        raise InputError(f"--radio {args.radio}: a real radio needs the site's [geometry]; see `stopline geometry`")
    return controller, radio, listen
