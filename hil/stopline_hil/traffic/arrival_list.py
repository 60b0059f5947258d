"""The arrival list: a CSV of when each vehicle wants to enter the zone, and how fast."""

import csv
from collections.abc import Sequence
from pathlib import Path

from stopline.files import whole_file
from stopline.site.presets import FIELD
from stopline.site.settings import Site
from stopline_hil.records import Arrival


def read_arrivals(path: Path, site: Site = FIELD) -> tuple[Arrival, ...]:
    """The arrivals in `path`, in order of time. Those without a speed enter at their desired speed."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    arrivals = []
    for row in rows:
        desired = float(row["desired_speed_mps"]) if row.get("desired_speed_mps") else None
        speed = float(row.get("speed_mps") or desired or site.desired_speed_mps)
        arrivals.append(Arrival(float(row["time_s"]), int(row["phase"]), int(row.get("lane") or 1), speed, desired))
    return tuple(sorted(arrivals, key=lambda arrival: arrival.time_s))


def write_arrivals(path: Path, arrivals: Sequence[Arrival], overwrite: bool = False) -> None:
    """Write `arrivals` whole or not at all, with the digits that read back to the same values."""
    with_desired = any(arrival.desired_speed_mps is not None for arrival in arrivals)
    columns = ["time_s", "phase", "lane", "speed_mps", *["desired_speed_mps"] * with_desired]
    with whole_file(path, overwrite) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([getattr(arrival, column) for column in columns] for arrival in arrivals)
