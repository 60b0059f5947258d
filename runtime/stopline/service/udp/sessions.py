"""Refuses replayed and stale requests, with nothing kept on disk and no trust in the time of day."""

import secrets

from stopline.service.udp.envelope import Dropped, Envelope, Kind

MAX_AGE_S = 1.0


class Sessions:
    """Requests of each kind must rise in (session, sequence), within a session that this process has opened."""

    def __init__(self) -> None:
        self.boot = secrets.randbits(64)
        self._opened = 0
        self._latest = {Kind.OBSERVATION: (1, -1), Kind.STATUS: (1, -1)}

    def open(self) -> int:
        """A new session. It displaces none until it is used, so a replayed hello does no harm."""
        self._opened += 1
        return self._opened

    def admit(self, request: Envelope, clock_s: float) -> None:
        if request.kind not in self._latest:
            raise Dropped("malformed", "not a request")
        latest = self._latest[request.kind]
        if request.boot != self.boot or not latest[0] <= request.session <= self._opened:
            raise Dropped("closed_session")
        if (request.session, request.sequence) <= latest:
            raise Dropped("replayed")
        self._latest[request.kind] = (request.session, request.sequence)
        if not abs(clock_s - request.clock_s) <= MAX_AGE_S:
            raise Dropped("stale")
