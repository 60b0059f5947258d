"""Writing a run to a folder, and reading it back."""

import csv
import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from stopline.errors import InputError
from stopline.files import whole_file
from stopline.run_folder import (
    SIGNAL_COLUMNS,
    STEP_COLUMNS,
    TRAJECTORY_COLUMNS,
    read_greens,
    read_rows,
    read_steps,
    read_summary,
    stages_of,
)
from stopline.site.loading import site_from_table
from stopline.site.settings import Site
from stopline_hil.records import Run, StepRecord, Trip
from stopline_hil.report.writing import write_report
from stopline_hil.traffic.arrival_list import read_arrivals, write_arrivals

REPORT = "report.html"
_FILES = {"arrivals.csv", "trajectories.csv", "signals.csv", "steps.csv", "summary.json", REPORT}


def check_free(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that a run may not be written to. Call this before the run."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is not a folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: cannot be written to")
    if not overwrite and any((folder / name).exists() for name in _FILES):
        raise InputError(f"{folder}: already holds a run; give --overwrite to replace it")


def write_run(folder: Path, run: Run, summary: Mapping[str, Any], overwrite: bool = False) -> None:
    """Each file appears whole, and the verdict last. Other files in the folder are left alone."""
    check_free(folder, overwrite)
    for name in ("summary.json", REPORT):  # so that an old verdict never stands beside new tables
        (folder / name).unlink(missing_ok=True)
    write_arrivals(folder / "arrivals.csv", run.arrivals, overwrite=True)
    _write_table(folder / "trajectories.csv", TRAJECTORY_COLUMNS, _trajectory_rows(run.trips))
    greens = ((green.phase, f"{green.start_s:.10f}", f"{green.end_s:.10f}", int(green.walk)) for green in run.greens)
    _write_table(folder / "signals.csv", (*SIGNAL_COLUMNS, "walk"), greens)
    _write_steps(folder / "steps.csv", run.steps)
    for name, text in run.files.items():
        with whole_file(folder / name, overwrite=True) as file:
            file.write(text)
    write_verdict(folder, run, summary)


def write_verdict(folder: Path, run: Run, summary: Mapping[str, Any]) -> None:
    """summary.json and report.html, which are written again once a run has its baseline."""
    with whole_file(folder / "summary.json", overwrite=True) as file:
        file.write(json.dumps(summary, indent=2) + "\n")
    write_report(folder / REPORT, run, site_from_table(summary["site"], source="summary.json"), summary)


def read_run(folder: Path) -> tuple[Run, Site, dict[str, Any]]:
    """A run, its site and its summary."""
    summary, site = read_summary(folder)
    arrivals = read_arrivals(folder / "arrivals.csv", site)
    rows = defaultdict(list)
    for row in read_rows(folder / "trajectories.csv", TRAJECTORY_COLUMNS):
        vehicle = int(row.number("vehicle"))
        if not 0 <= vehicle < len(arrivals):
            raise InputError(f"{row.place}: arrivals.csv has no vehicle {vehicle}")
        rows[vehicle].append([row.number(column) for column in TRAJECTORY_COLUMNS[4:]])
    misbehaving = set(summary.get("misbehaving_vehicles", ()))
    trips = []
    for vehicle in sorted(rows):
        time_s, position_m, speed_mps, accel_mps2 = np.array(sorted(rows[vehicle])).T
        compliant = vehicle not in misbehaving
        trips.append(Trip(vehicle, arrivals[vehicle], time_s, position_m, speed_mps, accel_mps2, compliant))
    finished, notes = summary.get("finished", True), summary.get("notes", {})
    return Run(arrivals, tuple(trips), read_greens(folder, site), read_steps(folder), finished, notes), site, summary


def _trajectory_rows(trips: Iterable[Trip]) -> Iterator[tuple[object, ...]]:
    for trip in trips:
        who = (trip.vehicle, trip.arrival.phase, trip.arrival.lane, f"{trip.arrival.time_s:.4f}")
        for state in np.column_stack([trip.time_s, trip.position_m, trip.speed_mps, trip.accel_mps2]).tolist():
            yield (*who, *(f"{value:z.10f}" for value in state))


def _write_steps(path: Path, steps: Sequence[StepRecord]) -> None:
    stages, counts = stages_of(steps), sorted({name for step in steps for name in step.counts})
    rows = (
        (
            f"{step.time_s:.3f}",
            f"{step.step_ms:.3f}",
            step.status,
            *(f"{step.stage_ms.get(stage, 0.0):.3f}" for stage in stages),
            step.vehicles,
            *(step.counts.get(name, 0) for name in counts),
        )
        for step in steps
    )
    _write_table(path, (*STEP_COLUMNS, *(f"{stage}_ms" for stage in stages), "vehicles", *counts), rows)


def _write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with whole_file(path, overwrite=True) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
