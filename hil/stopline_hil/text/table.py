"""A table of figures to read."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    label_columns: int  # the rest hold figures

    def markdown(self) -> str:
        """It also lines up as plain text."""
        lines = [[" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in (self.header, *self.rows)]
        widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * (width - 1) + "-:"[index >= self.label_columns] for index, width in enumerate(widths)])
        aligners = [str.ljust if index < self.label_columns else str.rjust for index in range(len(widths))]
        padded = ([pad(cell, size) for pad, cell, size in zip(aligners, line, widths, strict=True)] for line in lines)
        return "".join(f"| {' | '.join(cells)} |\n" for cells in padded)
