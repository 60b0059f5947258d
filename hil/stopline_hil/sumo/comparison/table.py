"""The comparison as figures."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TextIO

# The scores that are compared, with their headings and decimals. Less is better in each.
SCORES = {
    "delay_s": ("Delay, s", 1),
    "cost": ("Cost", 1),
    "fuel_to_exit_ml": ("Fuel to exit, ml", 1),
    "stops": ("Stops", 2),
    "worst_delay_s": ("Worst delay, s", 0),
}


@dataclass(frozen=True)
class Row:
    """How one controller did."""

    controller: str  # its name for --controller
    title: str
    baseline: bool
    scores: Mapping[str, float]  # empty if traffic got stuck
    violations: int

    def shown(self, key: str) -> str:
        return f"{self.scores[key]:.{SCORES[key][1]}f}" if self.scores else "stuck"


def write_csv(file: TextIO, rows: Sequence[Row]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["controller", *SCORES, "violations"])
    writer.writerows([row.controller, *map(row.scores.get, SCORES), row.violations] for row in rows)


def markdown(rows: Sequence[Row]) -> str:
    """A table that also lines up as plain text. Its last line sets the first row against the best baseline."""
    lines = [["Controller", *(heading for heading, _ in SCORES.values()), "Violations"]]
    lines += [[row.title, *map(row.shown, SCORES), str(row.violations)] for row in rows]
    baselines = [row for row in rows if row.baseline and row.scores]
    if baselines and rows[0].scores and not rows[0].baseline:
        changes = (_change(rows[0].scores[key], min(row.scores[key] for row in baselines)) for key in SCORES)
        lines.append([f"{rows[0].title} against the best baseline", *changes, ""])
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    lines.insert(1, ["-" * first, *("-" * (width - 1) + ":" for width in widths)])
    padded = ([title.ljust(first), *map(str.rjust, cells, widths)] for title, *cells in lines)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in padded)


def _change(value: float, best: float) -> str:
    """A share of next to nothing would mislead, so the difference itself is given there."""
    return f"{value / best - 1:+.0%}" if best >= 0.1 else f"{value - best:+.2f}"
