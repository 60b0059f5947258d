"""Ask a running service how it is doing, and print its report as JSON."""

import argparse
import json
from contextlib import closing

from stopline.service.options import add_key_argument
from stopline.service.udp.address import DEFAULT_ADDRESS, resolve
from stopline.service.udp.client import Client
from stopline.service.udp.envelope import read_key

_PATIENCE_S = 3.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "target", nargs="?", default=f"udp://{DEFAULT_ADDRESS}", metavar="udp://HOST:PORT", help="default: %(default)s"
    )
    add_key_argument(parser)


def run(args: argparse.Namespace) -> int:
    with closing(Client(resolve(args.target, "target"), read_key(args.key_file))) as client:
        report = client.status(_PATIENCE_S)
    print(json.dumps(report | {"site": report["site"]["name"]}, indent=2))
    return 0
