"""The roadside unit's two ports: frames out in the immediate-forward format of RSU 4.1, and heard frames in."""

import socket
from collections import Counter
from collections.abc import Iterator

from stopline.field.j2735.frame import MessageId
from stopline.service.udp.address import Address

C_V2X_CHANNEL = 183
_PSID = "0x8002"
_TYPES = {MessageId.SPAT: "SPAT", MessageId.MAP: "MAP", MessageId.TRAJECTORIES: "TMSG15"}
_MAX_FRAME_BYTES = 4096
_MOST_PER_TICK = 500  # so that a flood cannot hold up a broadcast


def immediate_forward(frame: bytes, channel: int, sign: bool) -> bytes:
    lines = {
        "Version": "0.7",
        "Type": _TYPES[MessageId(int.from_bytes(frame[:2]))],
        "PSID": _PSID,
        "Priority": 7,
        "TxMode": "CONT",
        "TxChannel": channel,
        "TxInterval": 0,
        "DeliveryStart": "",
        "DeliveryStop": "",
        "Signature": sign,
        "Encryption": False,
        "Payload": frame.hex().upper(),
    }
    return "".join(f"{key}={value}\n" for key, value in lines.items()).encode()


class Rsu:
    """Nothing here waits. `endpoint` is a bound socket, and is where the radio must forward what it hears."""

    def __init__(
        self, endpoint: socket.socket, radio: Address, channel: int = C_V2X_CHANNEL, sign: bool = False
    ) -> None:
        self.counts: Counter[str] = Counter()
        self._endpoint, self._radio, self._channel, self._sign = endpoint, radio, channel, sign
        endpoint.setblocking(False)

    def send(self, frame: bytes) -> None:
        try:
            self._endpoint.sendto(immediate_forward(frame, self._channel, self._sign), self._radio.place)
        except OSError:
            self.counts["radio.unsent"] += 1
        else:
            self.counts["radio.sent"] += 1

    def heard(self) -> Iterator[bytes]:
        for _ in range(_MOST_PER_TICK):
            try:
                frame, sender = self._endpoint.recvfrom(_MAX_FRAME_BYTES)
            except OSError:
                return
            self.counts["radio.received"] += 1
            if sender[0] == self._radio.place[0]:
                yield frame
            else:
                self.counts["radio.dropped.other_sender"] += 1
