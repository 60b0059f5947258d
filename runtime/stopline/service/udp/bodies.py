"""Observations and plans as bytes. Every number is a double, so nothing is rounded on the way."""

import json
import math
import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from stopline.messages import Green, Observation, Plan, Promise, Status, Trajectory, Vehicle
from stopline.service.udp.envelope import Dropped

MAX_VEHICLES = 700
MAX_GREENS = 256
TRAJECTORY_SAMPLES = 5  # a trajectory expires after this many; with the limits above, a plan fits one datagram

_STATUSES: tuple[Status, ...] = get_args(Status)
_COUNT = struct.Struct("<H")
_SCENE = struct.Struct("<8B?")
_OBSERVATION = struct.Struct("<d?B")
_PLAN = struct.Struct("<dB")
_GREEN = struct.Struct("<Bdd?")
_PROMISE = struct.Struct("<Bdd")
_VEHICLE = struct.Struct("<qBBddd")
_TRAJECTORY = struct.Struct(f"<qddddB{TRAJECTORY_SAMPLES}d")


@dataclass(frozen=True)
class Scene:
    """What a client says of its intersection."""

    lanes: tuple[int, ...] = (0,) * 8  # of phases 1 to 8; all zero stands for the service's own
    exact: bool = False  # a simulation with no noise, lag or delay, which needs no margins


OWN_SCENE = Scene()


def encode_scene(scene: Scene) -> bytes:
    return _SCENE.pack(*scene.lanes, scene.exact)


def decode_scene(body: bytes) -> Scene:
    if len(body) != _SCENE.size:
        raise Dropped("malformed", f"a scene has {_SCENE.size} bytes")
    *lanes, exact = _SCENE.unpack(body)
    return Scene(tuple(lanes), exact)


def encode_observation(observation: Observation, scene: Scene = OWN_SCENE, blind: bool = False) -> bytes:
    calls = sum(1 << (phase - 1) for phase in observation.pedestrian_calls)
    promises = ((promise.phase, promise.earliest_s, promise.latest_s) for promise in observation.promises)
    vehicles = (
        (each.id, each.phase, each.lane, each.position_m, each.speed_mps, each.desired_speed_mps or 0.0)
        for each in observation.vehicles
    )
    return (
        encode_scene(scene)
        + _OBSERVATION.pack(observation.time_s, blind, calls)
        + _greens(observation.signals)
        + _table(_PROMISE, promises)
        + _table(_VEHICLE, vehicles)
    )


def decode_observation(body: bytes) -> tuple[Observation, Scene, bool]:
    """The observation, the scene that it was made in, and whether the sender is blind to the signals."""
    reader = _Reader(body)
    scene = decode_scene(reader.take(_SCENE.size))
    time_s, blind, mask = reader.row(_OBSERVATION)
    signals = tuple(Green(*row) for row in reader.table(_GREEN, 8))
    promises = tuple(Promise(*row) for row in reader.table(_PROMISE, 8))
    vehicles = tuple(
        Vehicle(number, phase, lane, position_m, speed_mps, desired_mps or None)
        for number, phase, lane, position_m, speed_mps, desired_mps in reader.table(_VEHICLE, MAX_VEHICLES)
    )
    if reader.take(len(body) - reader.offset):
        raise Dropped("malformed", "bytes follow the vehicles")
    calls = frozenset(phase for phase in range(1, 9) if mask >> (phase - 1) & 1)
    return Observation(time_s, vehicles, signals, calls, promises), scene, blind


def encode_plan(plan: Plan, work: Mapping[str, object] | None = None) -> bytes:
    """`work` is for people: it says what the step did and how long that took."""
    paths = ((vehicle, *_until_expiry(path, plan.time_s)) for vehicle, path in plan.trajectories.items())
    return (
        _PLAN.pack(plan.time_s, _STATUSES.index(plan.status))
        + _greens(plan.schedule[:MAX_GREENS])
        + _table(_TRAJECTORY, paths)
        + json.dumps(work or {}).encode()
    )


def decode_plan(body: bytes) -> tuple[Plan, dict[str, Any]]:
    reader = _Reader(body)
    time_s, status = reader.row(_PLAN)
    schedule = tuple(Green(*row) for row in reader.table(_GREEN, MAX_GREENS))
    rows = reader.table(_TRAJECTORY, MAX_VEHICLES)
    if status >= len(_STATUSES) or any(row[5] > TRAJECTORY_SAMPLES for row in rows):
        raise Dropped("malformed", "a status or a sample count is out of range")
    trajectories = {
        vehicle: Trajectory(start_s, sample_s, position_m, speed_mps, np.array(accel_mps2[:samples]))
        for vehicle, start_s, sample_s, position_m, speed_mps, samples, *accel_mps2 in rows
    }
    return Plan(time_s, schedule, trajectories, _STATUSES[status]), decode_object(body[reader.offset :])


def decode_object(body: bytes) -> dict[str, Any]:
    try:
        value = json.loads(body)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise Dropped("malformed", "not a JSON object")
    return value


def _until_expiry(path: Trajectory, now_s: float) -> tuple[float, ...]:
    """The next few samples. In a fallback the trajectory is an old one, whose first samples have passed."""
    passed = min(max(math.floor((now_s - path.start_s) / path.sample_s + 1e-9), 0), len(path.accel_mps2))
    start_s = path.start_s + passed * path.sample_s
    position_m, speed_mps = path.state(start_s)[:2] if passed else (path.position_m, path.speed_mps)
    accel_mps2 = path.accel_mps2[passed : passed + TRAJECTORY_SAMPLES].tolist()
    padding = [0.0] * (TRAJECTORY_SAMPLES - len(accel_mps2))
    return (start_s, path.sample_s, position_m, speed_mps, len(accel_mps2), *accel_mps2, *padding)


def _greens(greens: Iterable[Green]) -> bytes:
    return _table(_GREEN, ((green.phase, green.start_s, green.end_s, green.walk) for green in greens))


def _table(shape: struct.Struct, rows: Iterable[tuple[object, ...]]) -> bytes:
    packed = [shape.pack(*row) for row in rows]
    return _COUNT.pack(len(packed)) + b"".join(packed)


class _Reader:
    def __init__(self, body: bytes) -> None:
        self._body = body
        self.offset = 0

    def take(self, size: int) -> bytes:
        self.offset += size
        if self.offset > len(self._body):
            raise Dropped("malformed", "the body is cut short")
        return self._body[self.offset - size : self.offset]

    def row(self, shape: struct.Struct) -> tuple[Any, ...]:
        return shape.unpack(self.take(shape.size))

    def table(self, shape: struct.Struct, most: int) -> list[tuple[Any, ...]]:
        (count,) = self.row(_COUNT)
        if count > most:
            raise Dropped("oversized", f"a table has {count} rows, and {most} is the most")
        return list(shape.iter_unpack(self.take(count * shape.size)))
