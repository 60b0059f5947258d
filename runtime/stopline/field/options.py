"""How `stopline serve` joins a cabinet and a radio. Their libraries are loaded only if the options ask for them."""

import argparse
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

from stopline.errors import InputError
from stopline.field.fit import LIVE_TOLERANCE, fitted
from stopline.service.adapter import Adapter, Submit
from stopline.service.loop import GRACE_S
from stopline.site.settings import Site

_HANDOVER_S = 0.25  # from a guarded plan to the write that carries it out
_ADDRESSES = ("cabinet", "radio", "bsm_listen")
_OTHERS = ("snmp", "radio_channel", "radio_sign", "event_log")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a real intersection (the first three go together)")
    group.add_argument("--cabinet", metavar="HOST:PORT", help="the signal controller's SNMP agent")
    group.add_argument("--radio", metavar="HOST:PORT", help="the roadside unit's immediate-forward port")
    group.add_argument("--bsm-listen", metavar="HOST:PORT", help="where the roadside unit forwards BSMs to")
    group.add_argument("--snmp", type=Path, metavar="FILE", help="version, secrets and OIDs (default: v1, public)")
    group.add_argument("--radio-channel", type=int, metavar="N", help="the channel to send on (default: 183)")
    group.add_argument("--radio-sign", action="store_const", const=True, help="have the roadside unit sign messages")
    group.add_argument("--event-log", type=Path, metavar="DIR", help="write Indiana events there, a file a day")


def fit(args: argparse.Namespace, site: Site) -> Site:
    """The site that the optimiser is to plan for."""
    if not _asked(args):
        return site
    longest_s = max(site.sample_s - GRACE_S - _HANDOVER_S, site.sample_s / 4)
    return replace(fitted(site, LIVE_TOLERANCE), budget_s=min(site.budget_s, longest_s))


def attach(args: argparse.Namespace, site: Site, submit: Submit) -> AbstractContextManager[Adapter] | None:
    """`site` is as its user stated it. None if the options name no cabinet."""
    if not _asked(args):
        return None
    from stopline.field.live import connected  # needs the field extra

    return connected(args, site, fit(args, site), submit)


def _asked(args: argparse.Namespace) -> bool:
    given = [name for name in (*_ADDRESSES, *_OTHERS) if getattr(args, name) is not None]
    missing = [name for name in _ADDRESSES if name not in given]
    if given and missing:
        raise InputError(f"--{given[0]} needs {' and '.join(f'--{name}' for name in missing)}".replace("_", "-"))
    return bool(given)
