from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.cli import main
from stopline.site.presets import PAPER
from stopline_hil.records import Arrival, Trip
from stopline_hil.studies.paper.experiments import trials
from stopline_hil.studies.paper.measuring.bound import least_wait
from stopline_hil.studies.paper.measuring.measures import whole_samples
from support.studies import rows


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper")
    assert main(["study", "paper", "--quick", "--seeds", "1", "--jobs", "2", "--out", str(out)]) == 0
    return out


def test_quick_study_runs_every_experiment_safely_and_draws_it(quick):
    results = rows(quick / "results.csv")
    assert {(row["status"], row["violations"]) for row in results} == {("ok", "0")}
    ran = {tuple(row[key] for key in ("controller", "cycle_s", "demand", "zone_m", "min_green_s")) for row in results}
    for demand in ("I", "II", "III"):
        assert {("fixed", cycle, demand, "200", "6") for cycle in ("32", "54", "60")} < ran
        assert {(name, "", demand, "200", "6") for name in ("paper", "optimal")} < ran
    assert {("paper", "", demand, "200", green) for demand in ("I", "III") for green in "24"} < ran
    assert {("xu", "44", "III", "200", "6"), ("xu", "48", "III", "300", "6"), ("xu", "50", "III", "400", "6")} < ran

    figures = {path.stem: path.read_bytes() for path in (quick / "figures").iterdir()}
    assert figures.keys() == {"demand", "trajectories", "min_green", "zone", "comparison"}
    assert all(content.startswith(b"\x89PNG") for content in figures.values())
    assert (quick / "report.html").read_text().count("data:image/png") == len(figures)

    for row in results:
        if row["cycle_s"]:
            assert float(row["mean_cycle_s"]) == pytest.approx(float(row["cycle_s"]), abs=1e-3)
        unscored_s = float(row["travel_time_s"]) - float(row["last_200_m_travel_time_s"])
        assert unscored_s >= (int(row["zone_m"]) - 200) / 14 - 1e-3


def test_no_controller_beats_the_bound(quick):
    stated = ("III", "200", "6", "")
    alike = [
        r for r in rows(quick / "results.csv") if (r["demand"], r["zone_m"], r["min_green_s"], r["override"]) == stated
    ]
    assert 200 / 14 < float(alike[0]["least_travel_time_s"]) < min(float(row["travel_time_s"]) for row in alike)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.integers(0, 12), min_size=1, max_size=4), min_size=4, max_size=4))
def test_least_wait_is_that_of_the_best_of_all_schedules(due):
    timing = replace(PAPER.phases[0], min_green_s=1.0, max_green_s=1.5, red_s=0.5)  # splits of 3 or 4 ticks
    splits = np.array(list(product((3, 4), repeat=10)))
    waits = []
    for first_start, first_phase in product(range(-3, 1), range(4)):
        ends = first_start + splits.cumsum(axis=1) - 1
        starts, total = ends + 1 - splits, 0
        for phase, ticks in enumerate(due):
            own = slice((phase - first_phase) % 4, None, 4)
            for tick in ticks:
                total += np.where(ends[:, own] >= tick, np.maximum(starts[:, own] - tick, 0), np.inf).min(axis=1)
        waits.append(total.min())
    assert least_wait(timing, [np.array(ticks, dtype=float) for ticks in due]) == min(waits)


def test_all_cases_of_a_demand_and_seed_meet_the_same_arrivals():
    met = {(trial.labels["demand"], trial.seed, trial.job.arrivals) for trial in trials(seeds=2, duration_s=60)}
    assert len(met) == len({arrivals for *_, arrivals in met}) == 3 * 2


def test_whole_samples_leave_out_the_part_samples_at_either_end():
    time_s = np.arange(2.0, 44.0, 2.0)  # it arrives at 0.5 s, and crosses at 20.5 s
    cruise = Trip(0, Arrival(0.5, 2, 1, 10.0), time_s, 10 * (time_s - 0.5), np.full(21, 10.0), np.zeros(21))
    found = whole_samples([cruise], PAPER)
    assert found["travel_time_s"] == 18
    assert found["cost"] == pytest.approx(18 * 0.0153 * 2.27**2)
