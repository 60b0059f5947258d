"""The command-line options that choose traffic, and the site and arrivals that they stand for."""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from stopline.site.loading import load_site
from stopline.site.settings import Site
from stopline_hil.records import Arrival
from stopline_hil.traffic.arrival_list import read_arrivals
from stopline_hil.traffic.poisson import PROFILES, poisson_arrivals


@dataclass(frozen=True)
class Inputs:
    site: Site
    arrivals: tuple[Arrival, ...]
    notes: tuple[str, ...]  # what the reader took and left out, as plain text
    source: Mapping[str, object]  # what is needed to read the same traffic again, fit for JSON


def add_traffic_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("traffic", metavar="TRAFFIC", help="an arrival list, or random demand such as poisson:III")
    parser.add_argument("--duration", type=float, metavar="SECONDS", help="how much traffic to take")
    parser.add_argument("--seed", type=int, default=0, help="seed of random arrival times (default 0)")


def load_inputs(args: argparse.Namespace) -> Inputs:
    """The site and arrivals that the traffic and site options name."""
    site = load_site(args.site or "field", args.set)
    if args.traffic.startswith("poisson:"):
        arrivals = poisson_arrivals(PROFILES[args.traffic.partition(":")[2]], args.duration or 1800, args.seed, site)
    else:
        arrivals = read_arrivals(Path(args.traffic), site)
        arrivals = tuple(arrival for arrival in arrivals if args.duration is None or arrival.time_s < args.duration)
        lanes = dict(sorted({(arrival.phase, arrival.lane) for arrival in arrivals}))
        site = load_site(args.site or "field", args.set, lanes)
    source = {"traffic": args.traffic, "duration_s": args.duration, "seed": args.seed}
    return Inputs(site, arrivals, (f"Took {len(arrivals):,} arrivals.",), source)
