"""Fuzzes everything that reads a datagram, after `pip install atheris`: python tests/service/fuzz.py -runs=300000

A fuzzer cannot forge a tag, so most inputs are sealed with the key and go on through the parser to the guard.
"""

import contextlib
import logging
import sys
import tempfile
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1]))
from stopline.messages import Green, Observation, Plan, Promise, Vehicle
from stopline.service.udp.bodies import decode_plan, encode_observation, encode_plan
from stopline.service.udp.envelope import Dropped, Kind
from support.service import Rig

RIG = Rig()
SEEN = Observation(9.0, (Vehicle(1, 2, 1, 5.0, 9.0),), (Green(4, 0, 6), Green(2, 8)), frozenset({4}), (Promise(2, 20),))


def one_input(data: bytes) -> None:
    route, payload = data[:1], data[1:]
    if route == b"R":
        assert RIG.deliver(payload) == []
    elif route == b"P":
        with contextlib.suppress(Dropped):
            decode_plan(payload)
    else:
        (reply,) = RIG.deliver(RIG.sealed(payload, Kind.STATUS if route == b"S" else Kind.OBSERVATION))
        if reply.kind == Kind.PLAN:
            assert decode_plan(reply.body)[0].schedule
        RIG.optimiser.questions.clear()


if __name__ == "__main__":
    logging.disable()
    seeds = [b"O" + encode_observation(SEEN), b"S" + bytes(9), b"P" + encode_plan(Plan(9.0, SEEN.signals, {}))]
    seeds.append(b"R" + RIG.sealed(SEEN, key=b"another"))
    corpus = Path(tempfile.mkdtemp(prefix="stopline-fuzz-"))
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_bytes(seed)
    atheris.instrument_all()  # an editable install's import hook would bypass instrument_imports
    atheris.Setup([*sys.argv, "-seed=1", f"-artifact_prefix={corpus}/", str(corpus)], one_input)
    atheris.Fuzz()
