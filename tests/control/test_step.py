"""Single control steps, from scenes whose right answer can be worked out by hand."""

import math

import numpy as np
import pytest

from stopline import Controller, InputError, Observation, Promise, Vehicle
from stopline.budget import RecordedBudget
from support.control import crossing_s, greens_of, scene, site_with
from support.safety import signal_faults

BUSY = scene(*((phase, 190.0 - 25 * place, 3.0 + place) for phase in (1, 2, 4, 6, 7, 8) for place in range(6)))


def plan_for(seen, *settings, budget=None, **options):
    with Controller(site_with(*settings), **options) as controller:
        return controller.step(seen, budget)


def test_lone_vehicle_on_a_green_keeps_its_own_desired_speed():
    seen = Observation(100.0, (Vehicle(7, 2, 1, 50.0, 9.0, desired_speed_mps=9.0),), scene().signals)
    plan = plan_for(seen)
    assert plan.status == "ok"
    assert plan.trajectories[7].accel_mps2 == pytest.approx(0, abs=1e-3)


def test_vehicle_that_cannot_stop_keeps_its_green():
    # It needs 49 m to stop and has 45 m, while twenty vehicles wait across the barrier.
    waiting = [(phase, 199.0 - 7.5 * place, 0.0) for phase in (4, 8) for place in range(10)]
    plan = plan_for(scene((2, 155.0, 14.0), *waiting))
    assert crossing_s(plan.trajectories[0]) <= greens_of(plan.schedule, 2)[0].end_s + 0.01
    assert greens_of(plan.schedule, 2)[0].start_s == 80.0


def test_vehicle_on_red_gets_a_green_and_crosses_in_it():
    plan = plan_for(scene((4, 150.0, 8.0)))
    green = greens_of(plan.schedule, 4)[0]
    assert green.start_s >= 105.0  # one clearance from now
    assert green.start_s <= crossing_s(plan.trajectories[0]) <= green.end_s + 0.01


def test_promised_end_binds_the_schedule():
    waiting = [(4, 199.0 - 7.5 * place, 0.0) for place in range(5)]
    free = plan_for(scene(*waiting))
    bound = plan_for(scene(*waiting, promises=(Promise(2, earliest_s=112.0),)))
    assert greens_of(free.schedule, 2)[0].end_s < 103.0
    assert greens_of(bound.schedule, 2)[0].end_s >= 112.0 - 1e-6


def test_thread_count_changes_nothing():
    one, three = plan_for(BUSY, threads=1), plan_for(BUSY, threads=3)
    assert one.schedule == three.schedule
    for vehicle, trajectory in one.trajectories.items():
        assert np.array_equal(trajectory.accel_mps2, three.trajectories[vehicle].accel_mps2)


def test_acados_gives_the_default_solvers_plan():
    seen = scene((2, 120.0, 12.0), (4, 150.0, 8.0), (4, 120.0, 10.0))
    ours, theirs = plan_for(seen), plan_for(seen, solver="acados")
    for vehicle, trajectory in ours.trajectories.items():
        assert trajectory.accel_mps2 == pytest.approx(theirs.trajectories[vehicle].accel_mps2, abs=5e-3)


@pytest.mark.parametrize("cut_at", range(4))
def test_plan_is_safe_wherever_the_budget_ends(cut_at):
    plan = plan_for(BUSY, budget=RecordedBudget(cut_at))
    assert plan.status != "ok"
    assert signal_faults(site_with(), plan.schedule, math.inf) == []
    for vehicle in BUSY.vehicles:
        crossed_s = crossing_s(plan.trajectories[vehicle.id])
        greens = greens_of(plan.schedule, vehicle.phase)
        assert crossed_s == math.inf or any(g.start_s <= crossed_s <= g.end_s + 0.01 for g in greens)


@pytest.mark.parametrize("solver", ["banded", "acados"])
def test_lane_longer_than_the_bank_gets_a_safe_plan(solver):
    queue = [(4, 999.0 - 7.2 * place, 0.0) for place in range(130)]
    plan = plan_for(scene(*queue), "approach_m=1000", "horizon=20", "sqp_iterations=0", solver=solver)
    times_s = np.arange(100.0, 140.0, 0.5)
    positions_m = np.array([[plan.trajectories[v].state(time_s)[0] for time_s in times_s] for v in range(130)])
    assert (positions_m[:-1] - positions_m[1:]).min() >= 7.0 - 1e-3
    assert crossing_s(plan.trajectories[0], 1000.0) >= greens_of(plan.schedule, 4)[0].start_s
    assert positions_m[0, -1] > 1000.0


def test_unusable_reports_are_left_out_and_the_rest_are_planned():
    vehicles = (Vehicle(0, 2, 1, 50.0, 12.0), Vehicle(1, 2, 1, math.nan, 12.0), Vehicle(2, 2, 5, 80.0, 12.0))
    plan = plan_for(Observation(100.0, vehicles, scene().signals))
    assert (plan.status, list(plan.trajectories)) == ("ok", [0])


def test_observation_without_a_time_is_refused():
    with pytest.raises(InputError, match="time_s must be finite"):
        plan_for(Observation(math.nan))


def test_vehicle_that_cannot_stop_spends_its_margin_to_cross_in_green():
    # At top speed it is 0.9 m past the line when the green ends, short of its margin of 1.5 m.
    plan = plan_for(scene((2, 170.0, 14.0), promises=(Promise(2, 102.207, 102.207),)), "margin_m=1.5")
    assert plan.status == "degraded"
    assert crossing_s(plan.trajectories[0]) < greens_of(plan.schedule, 2)[0].end_s == pytest.approx(102.207)


def test_green_is_long_enough_to_clear_a_wide_box_from_rest():
    plan = plan_for(scene((4, 199.9, 0.0)), "exit_m=60", "box_m=60", "max_accel_mps2=0.8")
    green = greens_of(plan.schedule, 4)[0]
    assert green.start_s <= crossing_s(plan.trajectories[0]) <= green.end_s
    assert crossing_s(plan.trajectories[0], 260.0) <= green.end_s + 5.01
