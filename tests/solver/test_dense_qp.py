"""The upper level's QP, on problems built around a known optimum."""

import numpy as np
import pytest

from stopline.solver.dense_qp import solve_qp


def problem_with_optimum(seed, unknowns, row_count):
    """Rows like a schedule's: differences of times, some repeated, some equalities and many degenerate."""
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.normal(size=(unknowns, unknowns)))[0]
    hessian = basis @ np.diag(10 ** rng.uniform(-3, 2, unknowns)) @ basis.T
    optimum = rng.uniform(-20, 20, unknowns)
    times = np.vstack([np.eye(unknowns), np.zeros(unknowns)])
    rows = times[rng.integers(unknowns + 1, size=row_count)] - times[rng.integers(unknowns + 1, size=row_count)]
    room = rng.choice([0, 1, 7, np.inf], size=(2, row_count), p=[0.2, 0.2, 0.2, 0.4])
    push = rng.choice([0, 0.01, 1, 50], size=(2, row_count)) * (room == 0)
    gradient = rows.T @ (push[0] - push[1]) - hessian @ optimum
    return (hessian, gradient, rows, rows @ optimum - room[0], rows @ optimum + room[1]), optimum


@pytest.mark.parametrize(("unknowns", "row_count"), [(1, 3), (5, 0), (8, 30), (24, 60), (64, 200)])
def test_finds_the_optimum_silently(unknowns, row_count, capfd):
    for seed in range(20):
        problem, optimum = problem_with_optimum(seed, unknowns, row_count)
        np.testing.assert_allclose(solve_qp(*problem), optimum, atol=1e-8, rtol=0)
    assert capfd.readouterr() == ("", "")


def test_contradictory_rows_give_none_silently(capfd):
    rows = np.array([[1.0, -1.0], [-1.0, 1.0]])
    assert solve_qp(np.eye(2), np.zeros(2), rows, np.ones(2), np.full(2, np.inf)) is None
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("argument", range(5))
def test_nan_gives_none_and_the_next_solve_is_clean(argument):
    problem, optimum = problem_with_optimum(0, 8, 30)
    spoilt = [array.copy() for array in problem]
    spoilt[argument].flat[0] = np.nan
    assert solve_qp(*spoilt) is None
    np.testing.assert_allclose(solve_qp(*problem), optimum, atol=1e-8)


def test_arrays_of_the_wrong_size_never_reach_the_c():
    with pytest.raises(ValueError, match="each row"):
        solve_qp(np.eye(2), np.zeros(2), np.eye(2), np.zeros(1), np.ones(2))
