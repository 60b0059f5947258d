"""A table as rows of text, which is how every reader sees CSV, workbooks and Parquet."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from stopline.errors import InputError
from stopline_hil.traffic import limits
from stopline_hil.traffic.tables.cells import clean, key

Row = tuple[int, list[str]]
"""A row's number in its file, and its cells."""

HEAD_ROWS = 1000


@dataclass(frozen=True)
class Sheet:
    place: str  # what messages call it
    unit: str  # what they call one of its rows
    raw_rows: Callable[[], Iterator[Row]]  # from the start on each call
    title: str = ""

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, which tell the format."""
        return list(islice(self.rows(), HEAD_ROWS))

    def rows(self) -> Iterator[Row]:
        """The rows that hold anything, with their cells cleaned and no blanks at the end."""
        for count, (number, raw) in enumerate(self.raw_rows()):
            if count > limits.TABLE_ROWS:
                raise InputError(f"{self.place}: has more than the limit of {limits.TABLE_ROWS:,} rows")
            cells = [clean(text) for text in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells

    def at(self, number: int) -> str:
        return f"{self.place}, {self.unit} {number}"

    def header(self, names: Mapping[str, Collection[str]], needed: Collection[str]) -> "Header | None":
        """The first row that names each `needed` column."""
        for number, cells in self.head:
            found = named_columns(cells, names)
            if all(role in found for role in needed):
                return Header(number, cells, found)
        return None


@dataclass(frozen=True)
class Header:
    number: int
    cells: list[str]
    columns: Mapping[str, int]


def named_columns(cells: list[str], names: Mapping[str, Collection[str]]) -> dict[str, int]:
    """The column of each role, by the first of the role's names that is among `cells`."""
    keys = [key(text) for text in cells]
    present = {role: [name for name in choices if name in keys] for role, choices in names.items()}
    return {role: keys.index(found[0]) for role, found in present.items() if found}


def cell(cells: list[str], column: int | None) -> str:
    return cells[column] if column is not None and column < len(cells) else ""
