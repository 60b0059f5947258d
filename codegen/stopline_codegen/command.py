"""Emit the C solvers."""

import argparse
from pathlib import Path

from stopline_codegen.emit import emit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("c_generated"), metavar="DIR", help="default: %(default)s")


def run(args: argparse.Namespace) -> int:
    emit(args.out)
    print(f"Sources: {args.out}")
    return 0
