import csv
from dataclasses import replace

import pytest

from stopline.errors import InputError
from stopline_hil.runs.folder import check_free, write_run
from stopline_hil.runs.summary import summarise
from support.runs import FILES, RED_RUNNING, SITE, contents, saved, steps, summary_in, trip, two_vehicles


def table(path):
    with path.open(newline="") as file:
        return list(csv.reader(file))


def overwrite(folder):
    write_run(folder, two_vehicles(), summarise(two_vehicles(), SITE), overwrite=True)


def test_tables_begin_with_the_documented_columns(tmp_path):
    assert set(contents(saved(tmp_path))) == FILES
    assert {path.name: ",".join(table(path)[0]) for path in tmp_path.glob("*.csv")} == {
        "arrivals.csv": "time_s,phase,lane,speed_mps",
        "trajectories.csv": "vehicle,phase,lane,arrival_s,time_s,position_m,speed_mps,accel_mps2",
        "signals.csv": "phase,green_start_s,green_end_s,walk",
        "steps.csv": "time_s,step_ms,status,search_ms,vehicles,solves",
    }
    assert list(map(float, table(tmp_path / "trajectories.csv")[-1])) == [1, 4, 1, 0, 62, 400, 10, 0]


def test_summary_holds_the_scores_overall_and_by_phase(tmp_path):
    summary = summary_in(saved(tmp_path))
    assert [summary[key] for key in ("format_version", "vehicles", "violations", "stops")] == [1, 2, 0, 0.5]
    assert summary["delay_s"] == pytest.approx(20.47 / 2, abs=0.01)
    assert {phase: round(own["delay_s"], 1) for phase, own in summary["by_phase"].items()} == {"2": 0.0, "4": 20.5}
    assert summary["step_ms"] == {"p50": 10, "p99": 38, "max": 50}


def test_summary_counts_late_steps():
    assert summarise(two_vehicles(steps=steps(31, worst_ms=2001)), SITE)["missed_deadlines"] == 1


def test_breach_by_a_scripted_vehicle_is_counted_apart():
    run = two_vehicles(greens=RED_RUNNING)
    assert summarise(run, SITE)["violations_by_kind"] == {"red": 1}
    summary = summarise(replace(run, trips=(replace(run.trips[0], compliant=False), run.trips[1])), SITE)
    assert (summary["violations"], summary["breaches_by_misbehaving_vehicles"]) == (0, 1)


def test_vehicle_still_in_the_zone_is_neither_served_nor_scored():
    run = two_vehicles(finished=False, notes={"ended_early": "interrupted"})
    summary = summarise(replace(run, trips=(run.trips[0], trip(1, run.arrivals[1], [0] * 5))), SITE)
    assert (summary["vehicles"], summary["by_phase"]["4"]) == (1, {"vehicles": 0})


def test_run_is_not_replaced_unasked(tmp_path):
    before = contents(saved(tmp_path))
    with pytest.raises(InputError, match="already holds a run; give --overwrite"):
        saved(tmp_path, two_vehicles(greens=RED_RUNNING))
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", [*sorted(FILES), "events.csv"])
def test_no_single_file_is_replaced_unasked(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="give --overwrite"):
        saved(tmp_path, two_vehicles(files={"events.csv": "theirs"}))
    assert contents(tmp_path) == {name: b"mine"}


def test_overwriting_removes_all_of_the_old_run_and_nothing_else(tmp_path):
    saved(tmp_path, two_vehicles(greens=RED_RUNNING, files={"events.csv": "old"}))
    (tmp_path / "notes.txt").write_text("mine")
    overwrite(tmp_path)
    assert set(contents(tmp_path)) == FILES | {"notes.txt"}
    assert summary_in(tmp_path)["violations"] == 0


@pytest.mark.parametrize("text", ['{"files": ["../other.csv"]}', '{"files": 3}', "[]", "{"])
def test_damaged_summary_is_overwritten_and_removes_nothing_outside(tmp_path, text):
    (tmp_path / "other.csv").write_text("mine")
    (saved(tmp_path / "run") / "summary.json").write_text(text)
    overwrite(tmp_path / "run")
    assert summary_in(tmp_path / "run")["vehicles"] == 2
    assert (tmp_path / "other.csv").read_text() == "mine"


def test_file_or_broken_link_in_the_way_is_refused_before_the_run(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "link").symlink_to(tmp_path / "gone")
    for out in ("file", "file/run", "link"):
        with pytest.raises(InputError, match="is not a folder"):
            check_free(tmp_path / out, overwrite=True)


def test_names_become_no_formulas(tmp_path):
    named = tuple(replace(step, stage_ms={"=A1": 1.0}, counts={"@SUM(A1)": 1}) for step in steps(31))
    saved(tmp_path, two_vehicles(steps=named), replace(SITE, name="=1+1"), inputs={"traffic": "=1+1.csv"})
    cells = {cell for path in tmp_path.glob("*.csv") for row in table(path) for cell in row}
    assert {cell for cell in cells if "=" in cell or "@" in cell} == {"'=A1_ms", "'@SUM(A1)"}
