"""One cold evaluation of all lanes on recorded steps, beside peers that solve every b.

Ours is timed from Python, loading and derivatives included. A peer is charged only for its solve calls, and only for
lanes on whose soft minimum it agrees with ours.
"""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from stopline.solver.bank import SolverBank
from stopline_hil.benchmark.findings import Findings, Verdict, agree, figure, spread_ms
from stopline_hil.benchmark.peers.statement import Peer, every_b, statement_of
from stopline_hil.benchmark.recording import Recording, Step

TARGETS = {"plain acados": 50, "IPOPT": 1000}
PRUNING_SLACK = 1e-4  # times 1 / beta
MOST_DISAGREEING = 0.02  # above this share of lanes, the two do not solve the same problem


@dataclass
class _Race:
    ours_s: list[float] = field(default_factory=list)
    theirs_s: list[float] = field(default_factory=list)
    theirs_feasible_s: float = 0.0
    lanes: int = 0
    disagreeing: int = 0


def evaluations(recordings: Sequence[Recording], steps_by_peer: Mapping[Peer, int]) -> Findings:
    rows: list[tuple[object, ...]] = []
    verdicts = []
    for peer, count in steps_by_peer.items():
        races = [_race(recording, peer, count) for recording in recordings]
        rows += [(r.name, peer.name, *_cells(race)) for r, race in zip(recordings, races, strict=True) if race.ours_s]
        ratio = sum(sum(race.theirs_s) for race in races) / sum(sum(race.ours_s) for race in races)
        lanes, disagreeing = sum(race.lanes for race in races), sum(race.disagreeing for race in races)
        verdicts.append(
            Verdict(
                f"One evaluation of all lanes, against {peer.name}",
                f"at least {TARGETS[peer.name]:,}x",
                f"{figure(ratio)}x; {lanes - disagreeing} of {lanes} lanes agree",
                ratio >= TARGETS[peer.name] and disagreeing <= MOST_DISAGREEING * lanes,
            )
        )
    columns = ("Traffic", "Peer", "Steps", "Lanes that agree", "Ours, ms", "Peer, ms", "Ratio", "Feasible b only")
    return Findings("One evaluation of all lanes", columns, tuple(rows), tuple(verdicts))


def _cells(race: _Race) -> tuple[object, ...]:
    ratios = (f"{figure(theirs_s / sum(race.ours_s))}x" for theirs_s in (sum(race.theirs_s), race.theirs_feasible_s))
    agreeing = f"{race.lanes - race.disagreeing} of {race.lanes}"
    return len(race.ours_s), agreeing, spread_ms(race.ours_s), spread_ms(race.theirs_s), *ratios


def _race(recording: Recording, peer: Peer, count: int) -> _Race:
    """On `count` steps, evenly spaced."""
    steps = [step for step in recording.steps if step.platoons and step.times_s]
    count, race = min(count, len(steps)), _Race()
    with SolverBank(recording.site) as bank:
        for index in range(count):
            step = steps[(2 * index + 1) * len(steps) // (2 * count)]
            _check_and_time_peer(race, recording, step, bank, peer)
            race.ours_s.append(_time_ours(bank, step))
    return race


def _time_ours(bank: SolverBank, step: Step) -> float:
    """The median of three. Each starts cold, since a load forgets all."""
    times_s = []
    for _ in range(3):
        began_s = time.thread_time()
        bank.load(step.platoons)
        bank.evaluate(step.times_s[0])
        times_s.append(time.thread_time() - began_s)
    return float(np.median(times_s))


def _check_and_time_peer(race: _Race, recording: Recording, step: Step, bank: SolverBank, peer: Peer) -> None:
    site = recording.site
    bank.load(step.platoons)
    ours = bank.evaluate(step.times_s[0])
    assert ours is not None
    race.theirs_s.append(0.0)
    costs = np.where(ours.violation_m > 0, math.inf, ours.cost)
    for platoon, times_s, cost in zip(step.platoons, step.times_s[0], costs, strict=True):
        answers = [peer.solve(statement_of(site, platoon, times_s, b)) for b in every_b(site, platoon, times_s)]
        soft_minimum = -np.logaddexp.reduce([-site.beta * answer.cost for answer in answers]) / site.beta
        race.lanes += 1
        if agree(cost, soft_minimum, PRUNING_SLACK / site.beta):
            race.theirs_s[-1] += sum(answer.cpu_s for answer in answers)
            race.theirs_feasible_s += sum(answer.cpu_s for answer in answers if math.isfinite(answer.cost))
        else:
            race.disagreeing += 1
