"""Rerun every experiment of the paper, with confidence intervals and figures."""

import argparse

from stopline.values import Setting
from stopline_hil.studies.output.intervals import cases_of
from stopline_hil.studies.output.report import publish
from stopline_hil.studies.paper.experiments import trials, window_of
from stopline_hil.studies.paper.measuring.measures import FIGURES
from stopline_hil.studies.paper.sections import sections
from stopline_hil.studies.running.runner import add_runner_arguments, check_runner_arguments, run_trials
from stopline_hil.text.labels import SCORES

# Seeds, and seconds of traffic in a run.
FULL, QUICK = (5, 720.0), (2, 30.0)

_SEEDS = Setting("seeds", int, "", 1, 100)
_DURATION = Setting("duration", float, "", 10, 7200)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    option("--quick", action="store_true", help="every experiment, but too short for its figures to mean anything")
    option("--seeds", type=int, metavar="N", help=f"how many (default: {FULL[0]})")
    option("--duration", type=float, metavar="SECONDS", help=f"traffic in each run (default: {FULL[1]:g})")
    add_runner_arguments(parser)


def run(args: argparse.Namespace) -> int:
    check_runner_arguments(args)
    seeds, duration_s = QUICK if args.quick else FULL
    seeds = _SEEDS.read(seeds if args.seeds is None else args.seeds, "--seeds")
    duration_s = _DURATION.read(duration_s if args.duration is None else args.duration, "--duration")
    outcomes = run_trials(list(trials(seeds, duration_s)), args)
    from_s, until_s = window_of(duration_s)
    introduction = (
        "The experiments of A. Dabiri, G. Önür, S. Gros and B. De Schutter, “Optimization-based Coordination of "
        f"Traffic Lights and Automated Vehicles at Intersections”. Seeds: {seeds}. Each run has {duration_s:g} s of "
        f"traffic, and arrivals from {from_s:g} to {until_s:g} s are scored."
    )
    title = "The paper's experiments" + " (quick check)" * args.quick
    return publish(args.out, title, introduction, outcomes, sections(cases_of(outcomes)), (*SCORES, *FIGURES))
