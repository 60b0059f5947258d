"""Show where each control step's time went."""

import argparse
import json
from pathlib import Path

from stopline.errors import InputError
from stopline.files import check_writable, shown, whole_file
from stopline.profiling.retime import retime
from stopline.profiling.text import profile_text, step_table
from stopline.profiling.trace import trace_of
from stopline.run_folder import RUN_FILES, read_steps, read_summary

_RETIMED = ("optimal", "paper")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    option("folder", type=Path, metavar="DIR", help="a run folder; for a service's recording, see `stopline rerun`")
    option("--steps", action="store_true", help="also list every step")
    option("--trace", type=Path, metavar="FILE", help="write a trace that Perfetto opens")
    option("--overwrite", action="store_true", help="replace the trace if it exists")
    option("--retime", action="store_true", help="run the steps again on this machine, and profile those")
    option("--solver", metavar="NAME", help="with --retime (default: the run's)")
    option("--threads", type=int, metavar="N", help="with --retime (default: 1)")


def run(args: argparse.Namespace) -> int:
    summary, site = read_summary(args.folder)
    if args.trace:
        check_writable(args.trace, args.overwrite, [str(args.folder / name) for name in RUN_FILES])
    if args.retime:
        if (name := summary.get("controller")) not in _RETIMED:
            raise InputError(f"{args.folder}: --retime needs a run of {' or '.join(_RETIMED)}, not of {shown(name)}")
        threads = 1 if args.threads is None else args.threads
        steps, different = retime(args.folder, site, name, args.solver or summary.get("solver"), threads)
        print(f"Timed again on this machine. Commands differ from the run's in {different:,} of {len(steps):,} steps.")
    elif args.solver or args.threads is not None:
        raise InputError("--solver and --threads need --retime")
    else:
        steps = read_steps(args.folder)

    if args.steps:
        print(*step_table(steps), "", sep="\n")
    print(profile_text(steps, site.sample_s))
    if args.trace:
        with whole_file(args.trace, args.overwrite) as file:
            json.dump(trace_of(steps), file)
        print(f"\nTrace: {args.trace}")
    return 0
