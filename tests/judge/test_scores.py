"""Scores of trips simple enough to work out by hand."""

import numpy as np
import pytest

from stopline import Site
from stopline_hil.judge.scores import fuel_rate_ml_s, scores
from support.judge import run_of, trip

SITE = Site(desired_speed_mps=12.5)


def test_steady_trip():
    found = scores(run_of([trip(speed_mps=10.0)]), SITE)
    assert found["travel_time_s"] == pytest.approx(20.0, abs=0.01)
    assert found["delay_s"] == pytest.approx(4.0, abs=0.01)
    assert found["cost"] == pytest.approx(0.0153 * 2.5**2 * 20, rel=1e-3)
    assert found["fuel_to_exit_ml"] == pytest.approx(2 * found["fuel_ml"], rel=1e-3)
    assert found["stops"] == 0


def test_fuel_is_the_vt_cpfm_rate():
    # At 10 m/s: 42.3 N of drag and 125.1 N of rolling resistance, so 1.820 kW through a driveline of 0.92.
    rates = fuel_rate_ml_s(np.array([10.0, 10.0, 0.0]), np.array([0.0, -1.0, 0.0]))
    assert rates == pytest.approx([0.489 + 0.0429 * 1.820 + 1e-3 * 1.820**2, 0.489, 0.489], abs=1e-4)


def test_stop_is_counted_once_and_its_accelerations_are_charged():
    # From 8 m/s to rest in 4 s, 4 s at rest, and back in 4 s: 32 m in 12 s, then 168 m at 8 m/s.
    found = scores(run_of([trip(speed_mps=8.0, accels=[-2, -2, 0, 0, 2, 2])]), Site(desired_speed_mps=8.0))
    assert found["stops"] == 1
    assert found["delay_s"] == pytest.approx(8.0, abs=0.01)
    assert found["cost"] == pytest.approx(2.5 * 4 * 8 + 0.0153 * (2 * 4 * 64 / 3 + 4 * 64), rel=1e-6)


def test_time_held_upstream_counts_as_standing():
    free, held = (scores(run_of([trip(start_s=10.0, arrival_s=at_s)]), SITE) for at_s in (10.0, 4.0))
    assert held["delay_s"] - free["delay_s"] == pytest.approx(6.0)
    assert held["fuel_ml"] - free["fuel_ml"] == pytest.approx(6 * 0.489)
    assert held["cost"] - free["cost"] == pytest.approx(6 * 0.0153 * 12.5**2)


def test_window_takes_vehicles_by_their_arrival():
    run = run_of([trip(0, speed_mps=10.0), trip(1, start_s=60.0, speed_mps=5.0)])
    assert scores(run, SITE)["travel_time_s"] == pytest.approx(30.0, abs=0.01)
    assert scores(run, SITE, (30.0, 90.0))["worst_delay_s"] == pytest.approx(24.0, abs=0.01)
    assert scores(run, SITE, (100.0, 200.0)) == {}


def test_last_metres_of_a_longer_zone():
    run = run_of([trip(speed_mps=10.0, until_m=600.0)])
    assert scores(run, Site(approach_m=400.0), last_m=200.0)["travel_time_s"] == pytest.approx(20.0, abs=0.01)
