"""The optimality study: its reference must be right before its gaps mean anything."""

import csv
import json
import statistics
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.cli import main
from stopline.control.controller import make_controller
from stopline.solver.bank import SolverBank
from stopline_hil.studies.optimality import cycle
from stopline_hil.studies.optimality.instance import SITE, Instance, draw_instance, objective
from stopline_hil.studies.optimality.reference import FullProblem, solve_fully
from support.solver import platoon_of


@pytest.fixture(scope="module")
def bank():
    with SolverBank(SITE) as bank:
        yield bank


def full_plan(instance):
    with make_controller("optimal", SITE) as controller:
        return controller.step(instance.observation())


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.floats(0, 1), min_size=cycle.ENDS, max_size=cycle.ENDS))
def test_any_start_becomes_a_legal_dual_ring_cycle(shares):
    earliest_s, latest_s = cycle.extremes(-3.0)
    schedule = cycle.schedule_of(cycle.earliest_from(earliest_s + shares * (latest_s - earliest_s)))
    rings = [[green for green in schedule if (green.phase > 4) == second] for second in (False, True)]
    for ring, first in zip(rings, (1, 5), strict=True):
        assert [green.phase for green in ring] == [*range(first, first + 4)] * 2
        times_s = np.ravel([(green.start_s, green.end_s) for green in ring])
        assert times_s[0] == pytest.approx(-3)
        assert np.diff(times_s)[1::2] == pytest.approx(2)
        assert np.diff(times_s)[::2] == pytest.approx(15.5, abs=9.5 + 1e-9)
    assert [green.end_s for green in rings[0][1::2]] == pytest.approx([green.end_s for green in rings[1][1::2]])


@pytest.mark.parametrize("seed", range(3))
def test_bounds_lose_nothing_against_a_search_of_every_r(bank, seed):
    random = np.random.default_rng(seed)
    instance = draw_instance(random, 5)
    problem = FullProblem(bank, instance)
    costs = {passing: problem.search(passing, 1, random)[0] for passing in problem.choices()}
    assert all(problem.loose_bound(r) <= problem.bound(r) + 1e-5 <= cost + 1e-4 for r, cost in costs.items())
    optimum = solve_fully(bank, instance, 3, random)
    assert optimum.cost == pytest.approx(min(costs.values()), rel=1e-5)
    assert optimum.searched < optimum.choices


def test_optimum_matches_a_scan_where_only_one_time_matters(bank):
    # A longer first green lets phase 1's vehicle through, and holds phase 2's for longer.
    instance = Instance(0.0, {1: platoon_of([90], 11, SITE), 2: platoon_of([110], 12, SITE)})
    scan = [
        objective(bank, instance, cycle.schedule_of(np.array([-2, end_s, end_s, *(end_s + np.array([8, 16, 16, 24]))])))
        for end_s in np.arange(6, 14, 0.02)
    ]
    assert 0 < np.argmin(scan) < len(scan) - 1
    assert solve_fully(bank, instance, 3, np.random.default_rng(0)).cost == pytest.approx(min(scan), rel=1e-4)


def test_objective_is_what_the_controllers_own_trajectories_cost(bank):
    instance = draw_instance(np.random.default_rng(3), 12)
    plan, cost = full_plan(instance), 0.0
    for path in plan.trajectories.values():
        speed_mps = path.speed_mps + 2 * np.cumsum(path.accel_mps2)
        cost += 2 * (2.5 * path.accel_mps2**2 + 0.0153 * (speed_mps - 12.27) ** 2).sum()
    assert objective(bank, instance, plan.schedule) == pytest.approx(cost, rel=1e-5)


def test_green_is_held_long_enough_for_a_vehicle_near_top_speed(bank):
    # It needs a whole sample to gain its last 1 m/s, and the others gain from every instant by which it is quicker.
    lanes = {6: platoon_of([45], 13, SITE), 3: platoon_of([91, 78], 12, SITE), 4: platoon_of([71], 12, SITE)}
    ids = iter(range(4))
    instance = Instance(-4.6, {p: replace(lane, ids=tuple(next(ids) for _ in lane.ids)) for p, lane in lanes.items()})
    optimum = solve_fully(bank, instance, 3, np.random.default_rng(0))
    assert objective(bank, instance, full_plan(instance).schedule) < 1.01 * optimum.cost


def test_full_controller_is_within_one_percent_and_nothing_beats_the_reference(tmp_path, capsys):
    assert main(["study", "optimality", "--instances", "20", "--starts", "3", "--out", str(tmp_path)]) == 0
    gaps = json.loads((tmp_path / "gaps.json").read_text())["gaps"]
    with (tmp_path / "instances.csv").open() as file:
        ratios = [float(row["plain_sqp"]) / float(row["optimum"]) for row in csv.DictReader(file)]
    assert len(ratios) == 20
    assert gaps["plain_sqp"]["median_percent"] == pytest.approx(100 * (statistics.median(ratios) - 1), abs=1e-3)
    assert f"{gaps['plain_sqp']['worst_percent']:.2f}" in capsys.readouterr().out
    assert gaps["full"]["median_percent"] < 1 < gaps["shortest_greens"]["median_percent"]
    assert gaps["plain_sqp_from_fixed"]["median_percent"] < gaps["fixed"]["median_percent"] / 2
    assert all(figures["least_percent"] > -0.01 for figures in gaps.values())


@pytest.mark.parametrize(
    ("options", "message"),
    [([], "already exists"), (["--instances", "0"], "--instances: 0"), (["--seed", "-1"], "--seed: -1")],
)
def test_bad_request_is_refused_and_earlier_results_stay(tmp_path, capsys, options, message):
    (tmp_path / "gaps.json").write_text("mine")
    assert main(["study", "optimality", "--out", str(tmp_path), *options]) == 2
    assert message in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("gaps.json", "mine")]
