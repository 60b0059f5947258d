"""Both solver families against an independent solver, and their derivatives against finite differences."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from stopline.solver.bank import SOLVERS, SolverBank
from support.solver import SITES, least_gap_m, platoon_of, random_lane, reference

LANES = 24
UNDECIDED_M = 2e-3  # so near the edge of feasibility, either verdict is right


@cache
def _cases(site_name):
    site, rng = SITES[site_name], np.random.default_rng(list(SITES).index(site_name))
    cases = []
    for _ in range(LANES):
        platoon, times_s = random_lane(rng, site, int(rng.integers(1, 13)))
        passing = int(rng.integers(0, len(platoon.ids) - platoon.crossed + 1))
        cases.append((platoon, times_s, passing, reference(site, platoon, times_s, passing)))
    return [case for case in cases if abs(case[-1].room_m) > UNDECIDED_M]


@pytest.fixture(scope="module", params=[(solver, site) for solver in SOLVERS for site in SITES], ids="-".join)
def bank_and_site(request):
    solver, site_name = request.param
    with SolverBank(SITES[site_name], solver) as bank:
        yield bank, site_name


def test_cost_and_verdict_match_the_independent_solver(bank_and_site):
    bank, site_name = bank_and_site
    site, verdicts = SITES[site_name], []
    for platoon, times_s, passing, expected in _cases(site_name):
        answer = bank.solve(platoon, times_s, passing)
        verdicts.append(answer is not None)
        assert verdicts[-1] == (expected.room_m > 0)
        if answer is not None:
            assert answer.cost[0] == pytest.approx(expected.cost, rel=1e-5, abs=1e-6)
            assert len(platoon.ids) == 1 or least_gap_m(site, platoon, answer.accel_mps2[0]) > site.spacing_m - 1e-4
    assert 3 <= sum(verdicts) <= len(verdicts) - 3


def _assert_derivatives_match(evaluate, times_s, step_s=2e-3):
    """Returns how many columns of the Hessian were compared; one that spans a change of active set is not."""
    centre, compared = evaluate(times_s), 0
    for j, shift_s in enumerate(step_s * np.eye(3)):
        before, after = evaluate(times_s - shift_s), evaluate(times_s + shift_s)
        slope = (after.cost[0] - before.cost[0]) / (2 * step_s)
        assert centre.gradient[0, j] == pytest.approx(slope, rel=2e-3, abs=5e-3)
        left, right = (centre.gradient - before.gradient)[0] / step_s, (after.gradient - centre.gradient)[0] / step_s
        if np.abs(left).max() > 0.05 and np.allclose(left, right, rtol=0.02, atol=0.01):
            assert centre.hessian[0, j] == pytest.approx((left + right) / 2, rel=0.03, abs=0.02)
            compared += 1
    return compared


def test_derivatives_for_one_b_match_finite_differences(bank_and_site):
    bank, site_name = bank_and_site
    roomy = [case for case in _cases(site_name) if case[-1].room_m > 0.1][:10]
    compared = sum(
        _assert_derivatives_match(lambda at_s, p=platoon, b=passing: bank.solve(p, at_s, b), times_s)
        for platoon, times_s, passing, _ in roomy
    )
    assert compared >= 3


def test_soft_minimum_is_the_log_sum_exp_of_the_independent_costs():
    site, rng = SITES["paper"], np.random.default_rng(5)
    with SolverBank(site) as bank:
        for _ in range(4):
            platoon, times_s = random_lane(rng, site, 5)
            costs = np.array([reference(site, platoon, times_s, b).cost for b in range(6 - platoon.crossed)])
            bank.load([platoon])
            answer = bank.evaluate([times_s])
            if np.isfinite(costs).any():
                assert answer.cost[0] == pytest.approx(-np.logaddexp.reduce(-costs), rel=1e-5)
                assert answer.passing[0] == np.argmin(costs)
            assert (answer.violation_m[0] == 0) == np.isfinite(costs).any()


@pytest.mark.parametrize("solver", SOLVERS)
def test_soft_minimum_has_the_right_curvature_where_two_b_tie(solver):
    site = replace(SITES["paper"], beta=30)
    platoon, times_s = platoon_of([120, 60], 12, site), np.array([-1.0, 10.8, 25.0])
    with SolverBank(site, solver) as bank:
        one, two = (bank.solve(platoon, times_s, b).cost[0] for b in (1, 2))
        bank.load([replace(platoon, leave_price=np.array([0, two - one + 0.01]))])
        assert bank.evaluate([times_s]).hessian[0, 1, 1] < 0
        assert _assert_derivatives_match(lambda at_s: bank.evaluate([at_s]), times_s, step_s=2e-4) == 2
