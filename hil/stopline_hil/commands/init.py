"""Write a commented site file from a preset, an event log, counts or a Synchro UTDF."""

import argparse
from dataclasses import replace
from pathlib import Path

from stopline.files import check_writable, whole_file
from stopline.site.loading import load_site
from stopline.site.options import add_site_arguments
from stopline.site.presets import PRESETS
from stopline.site.writing import site_file
from stopline_hil.traffic.formats import read_traffic
from stopline_hil.traffic.options import DEFAULT_SITE, add_traffic_arguments, request_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_traffic_arguments(parser, required=False)
    add_site_arguments(parser, required=False)
    parser.add_argument("--out", type=Path, default=Path("site.toml"), metavar="FILE", help="default: site.toml")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> int:
    check_writable(args.out, args.overwrite, inputs=(args.traffic, args.detectors))
    names_a_preset = args.traffic in PRESETS and args.site is None
    spec = args.traffic if names_a_preset else args.site or DEFAULT_SITE
    notes: tuple[str, ...] = ()
    if args.traffic is None or names_a_preset:
        site = load_site(spec, args.set)
    else:
        traffic = read_traffic(request_from(args))
        site = load_site(spec, args.set, traffic.lanes, traffic.settings, args.traffic)
        taken = sorted({name.rpartition(".")[2] for name in traffic.settings})
        notes = (*traffic.notes, f"Taken from {Path(args.traffic).name}: {', '.join(['phases', 'lanes', *taken])}.")
    if site.name in PRESETS:
        site = replace(site, name=args.out.stem)
    with whole_file(args.out, args.overwrite) as file:
        file.write(site_file(site, notes))
    print(*notes, f"Wrote {args.out}; use it with --site", sep="\n")
    return 0
