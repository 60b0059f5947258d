"""A service in this process, with a scripted optimiser and no socket."""

import time

import numpy as np

from stopline.messages import Green, Observation, Plan, Trajectory
from stopline.service.loop import Service
from stopline.service.udp.bodies import encode_observation
from stopline.service.udp.envelope import MAX_REPLY_BYTES, Envelope, Kind, seal, unseal
from stopline.service.udp.port import Port
from stopline.service.worker import Answer, Setup
from stopline.site.settings import Site

KEY = b"sixteen or more bytes"


class ScriptedOptimiser:
    """Gives the queued answers, and after them a plan that shows phase 2 from 100 s to 200 s."""

    pid = restarts = 0

    def __init__(self):
        self.answers, self.questions = [], []

    def ask(self, question, deadline_s):
        self.questions.append(question)
        seen = question.observation
        paths = {v.id: Trajectory(seen.time_s, 2.0, v.position_m, v.speed_mps, np.zeros(40)) for v in seen.vehicles}
        return self.answers.pop(0) if self.answers else Answer(Plan(seen.time_s, (Green(2, 100.0, 200.0),), paths))

    def tend(self):
        pass


class Rig:
    def __init__(self, recorder=None):
        self.optimiser = ScriptedOptimiser()
        self.service = Service(Setup(Site()), self.optimiser, recorder)
        self.port = Port(self.service, KEY, lambda layout: Site())
        self.sequence = 0
        self.hello()

    def hello(self):
        (welcome,) = self.deliver(seal(Envelope(Kind.HELLO, 0, 0, 0, 0.0), KEY))
        self.ticket = (welcome.boot, welcome.session)

    def sealed(self, body, kind=Kind.OBSERVATION, age_s=0.0, key=KEY):
        self.sequence += 1
        body = encode_observation(body) if isinstance(body, Observation) else body
        return seal(Envelope(kind, *self.ticket, self.sequence, time.monotonic() - age_s, body), key)

    def deliver(self, datagram):
        """The replies to one datagram, once any step that it starts is done."""
        replies = []
        self.port.handle(datagram, replies.append)
        self.service.turn(0)
        return [unseal(reply, KEY, MAX_REPLY_BYTES) for reply in replies]

    def dropped(self):
        return {name.removeprefix("dropped."): n for name, n in self.service.counts().items() if "dropped." in name}


def junk(dice, genuine):
    """One datagram that is malformed or lacks the key, often made from a `genuine` one."""
    position = dice.randrange(len(genuine))
    flipped = genuine[position] ^ 1 << dice.randrange(8)
    return dice.choice(
        [
            dice.randbytes(dice.randrange(200)),
            genuine[:position],
            genuine[:position] + bytes([flipped]) + genuine[position + 1 :],
            genuine[:-16] + dice.randbytes(16),
            genuine + bytes(25_000 if dice.random() < 0.01 else 1),
        ]
    )
