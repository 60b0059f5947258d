"""Run a study: many replays, with their tables, figures and report."""

import argparse

from stopline_hil.studies.optimality import command as optimality
from stopline_hil.studies.own import command as own
from stopline_hil.studies.paper import command as paper

# Each module has add_arguments(parser) and run(args); its docstring's first line is its help.
_STUDIES = {"optimality": optimality, "run": own, "paper": paper}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    subparsers = parser.add_subparsers(metavar="STUDY", required=True)
    for name, module in _STUDIES.items():
        summary = (module.__doc__ or "").partition("\n")[0]
        study = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(study)
        study.set_defaults(study=module.run)


def run(args: argparse.Namespace) -> int:
    return int(args.study(args))
