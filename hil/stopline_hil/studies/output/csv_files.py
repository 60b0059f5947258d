"""A study's figures as tidy CSV."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from stopline.files import plain_cell, whole_file
from stopline_hil.studies.output.intervals import Case
from stopline_hil.studies.running.runner import Outcome

FORMAT_VERSION = 1


def write_results(path: Path, outcomes: Sequence[Outcome], scores: Sequence[str]) -> None:
    """One row a run."""
    header = [*outcomes[0].labels, "seed", "status", "vehicles", "violations", *scores, "error"]
    rows = []
    for outcome in outcomes:
        result = outcome.result
        verdict = ("failed", None, None) if result.error else ("ok", result.vehicles, result.violations)
        figures = {**result.scores, **result.measured}
        rows.append([*outcome.labels.values(), outcome.seed, *verdict, *map(figures.get, scores), result.error])
    _write(path, header, rows)


def write_summary(path: Path, cases: Sequence[Case], scores: Sequence[str]) -> None:
    """One row for each case and score."""
    rows = []
    for case in cases:
        for score in scores:
            found = case.interval(score)
            bounds = found.mean - found.half_width, found.mean + found.half_width
            rows.append([*case.labels.values(), score, found.count, found.mean, *bounds])
    _write(path, [*cases[0].labels, "score", "seeds", "mean", "low_95", "high_95"], rows)


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with whole_file(path, overwrite=True) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*header, "format_version"])
        writer.writerows([*map(_cell, row), FORMAT_VERSION] for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:z.4f}"
    return plain_cell(value) if isinstance(value, str) else value
