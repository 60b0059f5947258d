"""The profile's text and trace, on steps whose figures can be worked out by eye."""

import json
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stopline.budget import STAGES
from stopline.cli import main
from stopline.profiling.text import profile_text
from stopline.profiling.trace import trace_of
from stopline.run_folder import StepRecord, read_steps

STEPS = (
    StepRecord(0.0, 10.0, "ok", 1, {"search": 6.0, "lanes": 2.0}, {"solves": 4}),
    StepRecord(2.0, 2970.0, "degraded", 15, {"search": 894.0, "lanes": 1490.0}, {"solves": 20}),
    StepRecord(4.0, 20.0, "ok", 0, {"search": 0.0, "lanes": 8.0}),
)


def _line(text, start):
    return next(line for line in text.splitlines() if line.startswith(start)).removeprefix(start).split()


def test_profile_gives_each_stage_its_percentiles_and_share():
    text = profile_text(STEPS, sample_s=2.0)
    assert "3 steps: 2 ok, 1 degraded." in text
    assert "Missed deadlines: 1." in text
    assert _line(text, "search") == ["6.00", "876.24", "894.00", "30%"]
    assert _line(text, "lanes")[-1] == "50%"
    assert _line(text, "other")[-1] == "20%"
    assert _line(text, "solves") == ["24", "8.0", "20"]


def test_step_time_is_shown_against_vehicle_count():
    text = profile_text(STEPS, sample_s=2.0)
    assert _line(text, "0 to 1") == ["2", "15.00", "20.00"]
    assert _line(text, "14 to 15") == ["1", "2970.00", "2970.00", 30 * "#"]


def test_run_without_steps_has_a_profile():
    assert profile_text((), sample_s=2.0) == "No steps."


def test_trace_puts_a_step_that_overran_before_the_next():
    slices = [(e["name"], e["ts"], e["dur"]) for e in trace_of(STEPS)["traceEvents"] if e["ph"] == "X"]
    assert slices[3:] == [
        ("step", 2_000_000, 2_970_000),
        ("search", 2_000_000, 894_000),
        ("lanes", 2_894_000, 1_490_000),
        ("step", 4_970_000, 20_000),
        ("lanes", 4_970_000, 8_000),
    ]


@given(st.lists(st.tuples(st.floats(0, 5000), st.dictionaries(st.sampled_from(STAGES), st.floats(0, 3000)))))
def test_slices_of_a_trace_nest_as_perfetto_requires(times_ms):
    steps = [StepRecord(2.0 * n, step_ms, "ok", n, stage_ms) for n, (step_ms, stage_ms) in enumerate(times_ms)]
    slices = [(e["name"], e["ts"], e["ts"] + e["dur"]) for e in trace_of(steps)["traceEvents"] if e["ph"] == "X"]
    outer = [span for name, *span in slices if name == "step"]
    inner = [span for name, *span in slices if name != "step"]
    assert len(outer) == len(steps)
    assert all(before[1] <= after[0] for spans in (outer, inner) for before, after in pairwise(spans))
    assert all(any(start <= first and last <= end for start, end in outer) for first, last in inner)


def test_command_lists_every_step_and_writes_its_trace(run_folder, tmp_path, capsys):
    trace, steps = tmp_path / "trace.json", read_steps(run_folder)
    assert main(["profile", str(run_folder), "--steps", "--trace", str(trace)]) == 0
    table = capsys.readouterr().out.partition("\n\n")[0].splitlines()
    assert [float(line.split()[0]) for line in table[1:]] == [step.time_s for step in steps]
    events = json.loads(trace.read_text())["traceEvents"]
    assert {event["name"] for event in events if event["ph"] == "X"} == {"step", *STAGES}
    assert [event["args"]["in the zone"] for event in events if event["ph"] == "C"] == [s.vehicles for s in steps]


def test_trace_replaces_no_file_unasked(run_folder, tmp_path, capsys):
    trace = tmp_path / "trace.json"
    trace.write_text("mine")
    assert main(["profile", str(run_folder), "--trace", str(trace)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert trace.read_text() == "mine"


def test_trace_never_replaces_a_file_of_the_run(run_folder, capsys):
    before = (run_folder / "steps.csv").read_bytes()
    assert main(["profile", str(run_folder), "--trace", str(run_folder / "steps.csv"), "--overwrite"]) == 2
    assert "steps.csv" in capsys.readouterr().err
    assert (run_folder / "steps.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["--threads", "2"], "need --retime"), (["--retime", "--threads", "0"], "threads: 0")],
)
def test_bad_options_are_refused(run_folder, arguments, cause, capsys):
    assert main(["profile", str(run_folder), *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_folder_without_a_run_is_refused(tmp_path, capsys):
    assert main(["profile", str(tmp_path)]) == 2
    assert "no summary.json" in capsys.readouterr().err
