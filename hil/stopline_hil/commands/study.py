"""Run a study: many replays, with their tables, figures and report."""

import argparse
from importlib import import_module

# Each module has add_arguments(parser) and run(args); its docstring's first line is its help.
STUDIES: dict[str, str] = {
    "optimality": "stopline_hil.studies.optimality.command",
    "run": "stopline_hil.studies.own.command",
    "paper": "stopline_hil.studies.paper.command",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    subparsers = parser.add_subparsers(metavar="STUDY", required=True)
    for name, module_name in STUDIES.items():
        module = import_module(module_name)
        summary = (module.__doc__ or "").partition("\n")[0]
        own = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(own)
        own.set_defaults(study=module.run)


def run(args: argparse.Namespace) -> int:
    return int(args.study(args))
