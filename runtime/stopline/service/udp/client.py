"""The asking end of the protocol."""

import contextlib
import secrets
import socket
import time
from typing import Any

from stopline.errors import InputError
from stopline.service.udp.address import Address
from stopline.service.udp.bodies import OWN_SCENE, Scene, decode_object, encode_scene
from stopline.service.udp.envelope import MAX_REPLY_BYTES, Dropped, Envelope, Kind, seal, unseal

RESEND_S = 0.5


class Client:
    """Asks one service one thing at a time, and opens a new session whenever the service offers one."""

    def __init__(self, address: Address, key: bytes = b"") -> None:
        self.address = address
        self.last_sent = b""
        self._key = key
        self._socket = socket.socket(address.family, socket.SOCK_DGRAM)
        self._socket.connect(address.place)
        self._ticket = (0, 0)
        self._sequence = secrets.randbits(62)  # replies repeat it, so no recorded reply can pass for a new one
        self._clock_offset_s = 0.0

    def close(self) -> None:
        self._socket.close()

    def status(self, patience_s: float, scene: Scene = OWN_SCENE) -> dict[str, Any]:
        reply = self.ask(Kind.STATUS, encode_scene(scene), patience_s)
        if reply is None:
            raise InputError(f"{self.address}: no answer; check that `stopline serve` runs there, with the same key")
        if reply.kind == Kind.REFUSAL:
            raise InputError(f"{self.address}: {reply.body.decode(errors='replace')}")
        return decode_object(reply.body)

    def ask(self, kind: Kind, body: bytes, patience_s: float) -> Envelope | None:
        """The answer or the refusal, or None if neither came in time."""
        first, give_up_s = self._sequence + 1, time.monotonic() + patience_s
        while (now_s := time.monotonic()) < give_up_s:
            self.send(self.sealed(kind, body) if self._ticket[1] else self.sealed(Kind.HELLO, b""))
            reply = self._receive(first, min(now_s + RESEND_S, give_up_s))
            if reply is None or (reply.kind, reply.body) == (Kind.REFUSAL, b"stale"):
                continue
            if reply.kind != Kind.WELCOME:
                return reply
            self._ticket, first = (reply.boot, reply.session), self._sequence + 1
        return None

    def sealed(self, kind: Kind, body: bytes) -> bytes:
        """The next request of the present session."""
        self._sequence += 1
        clock_s = time.monotonic() + self._clock_offset_s
        return seal(Envelope(kind, *self._ticket, self._sequence, clock_s, body), self._key)

    def send(self, datagram: bytes) -> None:
        self.last_sent = datagram
        with contextlib.suppress(OSError):  # a service that is down is as silent as a lost datagram
            self._socket.send(datagram)

    def _receive(self, first: int, until_s: float) -> Envelope | None:
        while (left_s := until_s - time.monotonic()) > 0:
            self._socket.settimeout(left_s)
            with contextlib.suppress(OSError, Dropped):
                reply = unseal(self._socket.recv(MAX_REPLY_BYTES), self._key, MAX_REPLY_BYTES)
                is_reply = reply.kind not in (Kind.HELLO, Kind.OBSERVATION, Kind.STATUS)
                if is_reply and first <= reply.sequence <= self._sequence:
                    self._clock_offset_s = reply.clock_s - time.monotonic()
                    return reply
        return None
