"""Run your own study: a TOML file of sites, traffic, controllers, settings and seeds."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from stopline_hil.studies.output.charts import bar_chart
from stopline_hil.studies.output.intervals import Case, cases_of, difference
from stopline_hil.studies.output.report import Section, publish
from stopline_hil.studies.own.description import read_study
from stopline_hil.studies.own.trials import trials_of
from stopline_hil.studies.running.runner import add_runner_arguments, check_runner_arguments, run_trials
from stopline_hil.text.labels import SCORES
from stopline_hil.text.table import Table

CHARTED_CASES = 120  # beyond this a chart is too long to read
_SHOWN = ("delay_s", "worst_delay_s", "stops", "fuel_to_exit_ml", "cost")
_CHARTED = ("delay_s", "fuel_to_exit_ml", "cost")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the study file")
    add_runner_arguments(parser)


def run(args: argparse.Namespace) -> int:
    check_runner_arguments(args)
    study = read_study(args.file)
    outcomes = run_trials(trials_of(study), args)
    cases = cases_of(outcomes)
    factors = [name for name in cases[0].labels if name != "controller"]
    varied = [name for name in factors if len({case.labels[name] for case in cases}) > 1]
    constant = "; ".join(f"{name} {cases[0].labels[name]}" for name in factors if name not in varied)
    window = " Arrivals from {:g} to {:g} s are scored.".format(*study.window) if study.window else ""
    sections = [_scores(cases, varied)]
    if len(study.controllers) > 1:
        sections.append(_differences(cases, varied, study.controllers[0].name))
    introduction = (f"In every run: {constant}." if constant else "") + window
    return publish(args.out, study.name, introduction, outcomes, sections)


def _scores(cases: Sequence[Case], varied: Sequence[str]) -> Section:
    columns = [*varied, "controller"]
    rows = [
        [
            *(case.labels[name] for name in columns),
            str(case.interval("cost").count),
            *(case.interval(score).shown(SCORES[score][1]) for score in _SHOWN),
        ]
        for case in cases
    ]
    table = Table([*columns, "Seeds", *(SCORES[score][0] for score in _SHOWN)], rows, len(columns))
    chart = None
    if len(cases) <= CHARTED_CASES:
        bars = [(_group(case, varied), case.labels["controller"], case) for case in cases]
        chart = bar_chart(bars, {score: SCORES[score][0] for score in _CHARTED})
    return Section("scores", "Scores", "Less is better in each.", table, chart)


def _differences(cases: Sequence[Case], varied: Sequence[str], first: str) -> Section:
    columns, rows = [*varied, "controller"], []
    references = {_group(case, varied): case for case in cases if case.labels["controller"] == first}
    for case in cases:
        if (reference := references[_group(case, varied)]) is not case:
            changes = (difference(case.by_seed(s), reference.by_seed(s)).shown(SCORES[s][1], "+") for s in _SHOWN)
            rows.append([*(case.labels[name] for name in columns), *changes])
    return Section(
        "differences",
        f"Difference from {first}",
        "Taken seed by seed on the same arrivals. A difference whose interval holds zero may be chance.",
        Table([*columns, *(SCORES[score][0] for score in _SHOWN)], rows, len(columns)),
    )


def _group(case: Case, varied: Sequence[str]) -> str:
    return ", ".join(case.labels[n] if n in ("site", "traffic") else f"{n}={case.labels[n]}" for n in varied)
