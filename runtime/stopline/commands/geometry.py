"""Write a site file whose phases, lanes and [geometry] table come from a J2735 MAP message."""

import argparse
import re
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

from stopline.errors import InputError
from stopline.field.ground.from_map import geometry_from_map
from stopline.field.ground.to_map import map_frame
from stopline.field.j2735.frame import MessageId
from stopline.field.j2735.reading import HELP, read_frame, source_name
from stopline.files import check_writable, shown, whole_file
from stopline.site.geometry import Geometry
from stopline.site.loading import load_site
from stopline.site.settings import Site
from stopline.site.table import site_from_table, site_to_table
from stopline.site.writing import site_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("frame", metavar="MAP", help=HELP)
    parser.add_argument("--site", default="field", help="the preset or file that gives all else (default: field)")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the site file to write")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    parser.add_argument("--intersection", type=int, metavar="ID", help="which one, if the MAP describes several")
    parser.add_argument(
        "--group", action="append", default=[], metavar="GROUP=PHASE", help="a signal group that is not a phase number"
    )


def run(args: argparse.Namespace) -> int:
    check_writable(args.out, args.overwrite, inputs=(args.frame,))
    message, source, phase_of = read_frame(args.frame), source_name(args.frame), dict(map(_pair, args.group))
    if message["messageId"] != MessageId.MAP:
        raise InputError(f"{source}: its message id is {message['messageId']}, and a MAP's is {MessageId.MAP:d}")
    try:
        imported = geometry_from_map(message["value"]["MapData"], phase_of, args.intersection)
        map_frame(imported.geometry)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    site = _site_with(args.site, imported.geometry, source)
    with whole_file(args.out, args.overwrite) as file:
        file.write(site_file(site, imported.notes))
    for note in imported.notes:
        print(f"note: {note}", file=sys.stderr)
    print(f"{args.out}: {len(imported.geometry.lanes)} lanes on phases {[phase.number for phase in site.phases]}")
    return 0


def _pair(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d{1,3})\s*=\s*([1-8])\s*", text)
    if not found:
        raise InputError(f"--group {shown(text)}: write a signal group and a phase from 1 to 8, as in 22=2")
    return int(found[1]), int(found[2])


def _site_with(spec: str, geometry: Geometry, source: str) -> Site:
    """A phase that the MAP lacks stays if the site file names it, since the cabinet may still serve it."""
    lanes = Counter(path.phase for path in geometry.lanes)
    site = load_site(spec, lanes=lanes)
    phases = tuple(replace(phase, lanes=lanes.get(phase.number, phase.lanes)) for phase in site.phases)
    return site_from_table(site_to_table(replace(site, phases=phases, geometry=geometry)), f"{spec} with {source}")
