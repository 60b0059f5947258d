"""Emit the built-in bank's sources. The build runs this before `stopline` itself is installed."""

import argparse
from pathlib import Path

from stopline_codegen.emit import emit

parser = argparse.ArgumentParser(prog="python -m stopline_codegen", description=__doc__)
parser.add_argument("--out", type=Path, default=Path("c_generated"), metavar="DIR", help="default: %(default)s")
emit(parser.parse_args().out)
