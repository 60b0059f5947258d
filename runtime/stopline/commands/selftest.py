"""Say whether this box is fast enough for a site. The exit status is 0 if it is and 1 if not."""

import argparse
import platform
import resource
import statistics
from dataclasses import replace

from stopline.errors import InputError
from stopline.service.loop import GRACE_S
from stopline.service.margins import with_margins
from stopline.service.options import add_controller_arguments, setup_from
from stopline.service.selftest import Timing, timed_steps
from stopline.site.settings import Site

HEADROOM = 2.0  # for heat, other processes and a worse rush than this one


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_controller_arguments(parser)
    parser.add_argument(
        "--flow", type=float, default=600, metavar="VPH", help="vehicles an hour in every lane (default: %(default)s)"
    )
    parser.add_argument(
        "--duration", type=float, default=240, metavar="SECONDS", help="how much traffic (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> int:
    setup = setup_from(args)
    if not 1 <= args.flow <= 3600:
        raise InputError(f"--flow {args.flow:g}: give 1 to 3600 vehicles an hour")
    if not 10 <= args.duration <= 86_400:
        raise InputError(f"--duration {args.duration:g}: give 10 to 86400 seconds")
    site = with_margins(setup.site)
    steps = list(timed_steps(replace(setup, site=site), args.flow, args.duration))
    step_ms, peak_mb = [step.step_ms for step in steps], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"site {site.name} on {platform.machine()}: {len(site.lanes)} lanes at {args.flow:g} vehicles an hour each")
    print(
        f"{len(steps)} steps with up to {max(step.vehicles for step in steps)} vehicles; peak memory {peak_mb:.0f} MB"
    )
    print(f"step time: median {statistics.median(step_ms):.0f} ms, worst {max(step_ms):.0f} ms")
    failure = _failure(site, steps)
    print(
        f"FAIL: {failure}" if failure else f"PASS: the budget is {1e3 * site.budget_s / max(step_ms):.1f} worst steps"
    )
    return 1 if failure else 0


def _failure(site: Site, steps: list[Timing]) -> str | None:
    if refused := sum(step.refused for step in steps):
        return f"the guard refused {refused} plans, so this build of the solvers cannot be trusted"
    if site.budget_s + GRACE_S >= site.sample_s:
        return f"budget_s must be under sample_s by more than {GRACE_S:g} s, or a slow step misses its deadline"
    if HEADROOM * max(step.step_ms for step in steps) > 1e3 * site.budget_s:
        cut = sum(step.cut_short for step in steps)
        return (
            f"the worst step must take at most {1e3 * site.budget_s / HEADROOM:g} ms, and the budget cut {cut} short; "
            "try more --threads or a lower search_moves"
        )
    return None
