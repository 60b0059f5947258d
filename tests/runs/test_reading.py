import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.cli import main
from stopline.errors import InputError
from stopline_hil.runs.reading import read_run
from support.runs import GREENS, RED_RUNNING, SITE, saved, summary_in, two_vehicles

TABLES = ("trajectories.csv", "signals.csv", "steps.csv")


def figures(run):
    trips = [
        (trip.vehicle, trip.arrival, trip.compliant, np.array([trip.time_s, trip.position_m, trip.speed_mps]).tolist())
        for trip in run.trips
    ]
    return run.arrivals, trips, run.greens, run.steps, run.finished, run.notes


def upside_down(text):
    header, *rows = text.splitlines(keepends=True)
    return header + "".join(reversed(rows))


def test_run_reads_back_as_written(tmp_path):
    run = two_vehicles(greens=(GREENS[0], replace(GREENS[1], walk=True)))
    run = replace(run, trips=(run.trips[0], replace(run.trips[1], compliant=False)))
    read, site, _ = read_run(saved(tmp_path, run))
    assert (figures(read), site) == (figures(run), SITE)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: ("Main and Oak\n\n" + text.replace("\n", ",,\n\n")).encode(),
        lambda text: ("Phase 2 by vehicle, time_s in seconds\n" + text).encode(),
        lambda text: text.upper().encode(),
        lambda text: upside_down(text).encode(),
        lambda text: text.replace("\n", ",remark\n").encode(),
    ],
    ids=["windows", "unicode text", "decimal comma", "blanks", "title", "capitals", "sorted", "remarks"],
)
def test_tables_saved_again_by_a_spreadsheet_give_the_same_run(tmp_path, resave):
    for path in map(saved(tmp_path).joinpath, TABLES):
        path.write_bytes(resave(path.read_text()))
    assert figures(read_run(tmp_path)[0]) == figures(two_vehicles())


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("summary.json", '"format_version": 1', '"format_version": 2', "format_version 2, and this Stopline reads 1"),
        ("summary.json", r"\}\n$", "", "summary.json: is not valid JSON"),
        ("summary.json", '"stops": 0.5', '"stops": NaN', "'NaN' is no finite number"),
        ("summary.json", '"vehicles": 2', '"vehicles": "two"', "summary.json: vehicles must be integer"),
        ("summary.json", '"finished"', '"done"', "summary.json: must contain ['finished']"),
        ("trajectories.csv", "position_m", "place", "trajectories.csv: has no column position_m"),
        ("trajectories.csv", r"20\.0+,", "far,", "trajectories.csv, line 3: position_m is 'far'"),
        ("trajectories.csv", r"\n0,", "\n7,", "line 2: arrivals.csv has no vehicle 7"),
        ("trajectories.csv", r"\n0,", "\n0.5,", "line 2: vehicle is '0.5', but must be a whole number"),
        ("trajectories.csv", r"[^\n]*\n$", "", "the number of vehicles served is 1, but summary.json says 2"),
        ("arrivals.csv", r"0\.0,4", "5.0,4", "vehicle 1 has another phase, lane or time in arrivals.csv"),
        ("signals.csv", r"\n4,", "\n3,", "signals.csv, line 3: the run's site has no phase 3"),
        ("signals.csv", r"62\.", "12.", "signals.csv, line 3: the green ends before it starts"),
        ("signals.csv", r"(?s)\n.*", "", "signals.csv: the number of greens is 0, but summary.json says 2"),
        ("steps.csv", ",ok,", ",fine,", "steps.csv, line 2: status is 'fine'"),
        ("steps.csv", r"[^\n]*\n$", "", "steps.csv: the number of steps is 30, but summary.json says 31"),
    ],
)
def test_damage_is_named(tmp_path, name, old, new, message):
    path = saved(tmp_path) / name
    path.write_text(re.sub(old, new, path.read_text(), count=1))
    with pytest.raises(InputError, match=re.escape(message)):
        read_run(tmp_path)


def test_summary_in_a_legacy_code_page_is_refused_rather_than_garbled(tmp_path):
    path = saved(tmp_path) / "summary.json"
    path.write_text(path.read_text().replace("Oak", "Дуб"), encoding="cp1251")
    with pytest.raises(InputError, match="is not valid JSON: 'utf-8' codec"):
        read_run(tmp_path)


def test_folder_without_a_summary_is_no_run(tmp_path):
    with pytest.raises(InputError, match="is no run folder"):
        read_run(tmp_path)
    with pytest.raises(InputError, match="mistyped: no such folder"):
        read_run(tmp_path / "mistyped")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A folder whose summary has every part that the report reads."""
    notes = {"standard": "real", "target": {"missed_deadlines": 1}, "cabinet": {"broken_spat_rules": {"early": 1}}}
    baseline = {"cycle_s": 60, "violations": 0, "delay_s": 9, "by_phase": {"2": {"vehicles": 1, "delay_s": 9}}}
    origin = {"window": (0, 9), "baseline": baseline, "inputs": {"traffic": "a.csv"}, "input_notes": ["Two."]}
    folder = saved(tmp_path_factory.mktemp("whole"), two_vehicles(greens=RED_RUNNING, notes=notes), **origin)
    return folder, summary_in(folder)


def places(value):
    """Every (container, key) in a summary. The site has tests of its own."""
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        if key != "site":
            yield from places(value[key])


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(st.data(), st.sampled_from([..., None, "text", -1, 0.5, 10**400, [], [[]], {}, {"a": None}]))
def test_any_edit_of_the_summary_gives_a_report_or_a_message(whole, data, value):
    folder, summary = whole[0], json.loads(json.dumps(whole[1]))
    spots = list(places(summary))
    container, key = spots[data.draw(st.integers(0, len(spots) - 1))]
    if value is ...:
        del container[key]
    else:
        container[key] = value
    (folder / "summary.json").write_text(json.dumps(summary))
    assert main(["report", str(folder)]) in (0, 2)
