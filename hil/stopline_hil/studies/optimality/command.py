"""Measure how far a control step is from the optimum of the full mixed-integer problem."""

import argparse
import csv
import json
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from tqdm import tqdm

from stopline.errors import InputError
from stopline.files import check_writable, whole_file
from stopline_hil.runs.summary import rounded
from stopline_hil.studies.optimality.gaps import CLOSE_PERCENT, METHODS, Comparison, comparisons, gap_statistics

FORMAT_VERSION = 1

_INSTANCES, _QUICK_INSTANCES = 100, 10
_COLUMNS = {"median_percent": "median", "mean_percent": "mean", "p90_percent": "90th", "worst_percent": "worst"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    option("--out", type=Path, required=True, metavar="DIR", help="where instances.csv and gaps.json go")
    option("--overwrite", action="store_true", help="replace those files")
    size = parser.add_mutually_exclusive_group().add_argument
    size("--instances", type=int, default=_INSTANCES, metavar="N", help="how many to draw (default: %(default)s)")
    size("--quick", dest="instances", action="store_const", const=_QUICK_INSTANCES, help="only %(const)s instances")
    option("--starts", type=int, default=10, metavar="N", help="local searches for each r (default: %(default)s)")
    option("--seed", type=int, default=0, metavar="N", help="seed of the instances (default: %(default)s)")


def run(args: argparse.Namespace) -> int:
    for name, least in (("instances", 1), ("starts", 1), ("seed", 0)):
        if getattr(args, name) < least:
            raise InputError(f"--{name}: {getattr(args, name)} is less than {least}")
    if args.out.exists() and not args.out.is_dir():
        raise InputError(f"{args.out}: is not a folder")
    table, summary = args.out / "instances.csv", args.out / "gaps.json"
    for path in (table, summary):
        check_writable(path, args.overwrite)

    solving = comparisons(args.instances, args.seed, args.starts)
    found = list(tqdm(solving, "Solving", args.instances, leave=False, disable=None))
    gaps = {method: rounded(gap_statistics(found, method)) for method in METHODS}
    with whole_file(table, args.overwrite) as table_file, whole_file(summary, args.overwrite) as summary_file:
        csv.writer(table_file, lineterminator="\n").writerows(_rows(found))
        origin = {name: getattr(args, name) for name in ("instances", "starts", "seed")}
        content = {"format_version": FORMAT_VERSION, "stopline": version("stopline"), **origin, "gaps": gaps}
        print(json.dumps(content, indent=2), file=summary_file)
    print(_verdict(found, gaps), f"Each instance: {table}", sep="\n")
    return 0


def _rows(found: Sequence[Comparison]) -> list[list[object]]:
    rows: list[list[object]] = [["instance", "vehicles", "choices", "searched", "optimum", *METHODS]]
    for number, one in enumerate(found):
        costs = (f"{cost:.6f}" for cost in (one.optimum.cost, *(one.costs[method] for method in METHODS)))
        rows.append([number, one.vehicles, one.optimum.choices, one.optimum.searched, *costs])
    return rows


def _verdict(found: Sequence[Comparison], gaps: Mapping[str, Mapping[str, float]]) -> str:
    headings = [*_COLUMNS.values(), f"under {CLOSE_PERCENT:g}%"]
    lines = [f"{'Gap to the optimum, %':24}" + "".join(f"{heading:>10}" for heading in headings)]
    for method, title in METHODS.items():
        figures = "".join(f"{gaps[method][key]:z10.2f}" for key in _COLUMNS)
        lines.append(f"{title:24}{figures}{gaps[method]['close']:10}")
    choices, searched = sum(one.optimum.choices for one in found), sum(one.optimum.searched for one in found)
    totals = f"Instances: {len(found):,}. Choices of r: {choices:,}, of which bounds ruled out all but {searched:,}."
    return "\n".join([*lines, "", totals])
