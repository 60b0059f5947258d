"""Excel workbooks, old and new."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import openpyxl
import xlrd

from stopline.errors import InputError
from stopline.files import shown
from stopline_hil.traffic import limits
from stopline_hil.traffic.tables.sheet import Row, Sheet
from stopline_hil.traffic.tables.source import Source

Page = tuple[str, Iterable[list[str]]]


def workbook_sheets(source: Source) -> list[Sheet]:
    """The sheets that are not hidden."""
    sheets, cells_read = [], 0
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            for title, page in _xlsx_pages(source) if source.kind == "xlsx" else _xls_pages(source):
                rows: list[Row] = []
                for number, cells in enumerate(page, start=1):
                    cells_read += len(cells) + 1
                    if cells_read > limits.WORKBOOK_CELLS:
                        raise InputError(f"{source}: has more than the limit of {limits.WORKBOOK_CELLS:,} cells")
                    if any(cells):
                        rows.append((number, cells))
                sheets.append(Sheet(f"{source}, sheet {shown(title)}", "row", partial(_replayed, rows), title))
    except InputError:
        raise
    except Exception as error:  # both libraries let almost any kind of error out of a damaged file
        raise InputError(f"{source}: is damaged, locked by a password or no workbook: {shown(str(error))}") from None
    return sheets


def _replayed(rows: list[Row]) -> Iterator[Row]:
    return iter(rows)


def _check_size(source: Source, size: int) -> None:
    if size > limits.WORKBOOK_BYTES:
        raise InputError(f"{source}: is a workbook of more than the limit of {limits.WORKBOOK_BYTES:,} bytes unpacked")


def _xlsx_pages(source: Source) -> Iterator[Page]:
    with zipfile.ZipFile(source.path) as archive:
        _check_size(source, sum(member.file_size for member in archive.infolist()))
    # From a file object, since openpyxl judges a path by its extension.
    content = source.path.read_bytes()
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    for page, twin in zip(values.worksheets, formulas.worksheets, strict=True):
        if page.sheet_state == "visible":
            page.reset_dimensions()  # exports often state them wrongly
            twin.reset_dimensions()
            pairs = zip(page.iter_rows(), twin.iter_rows(values_only=True), strict=True)
            yield page.title, (list(map(_xlsx_text, cells, written)) for cells, written in pairs)


def _xlsx_text(cell: Any, written: object) -> str:
    # A formula that was never calculated must not pass for a blank, which counts as zero.
    return _text(written if cell.value is None and cell.data_type == "n" else cell.value)


def _xls_pages(source: Source) -> Iterator[Page]:
    _check_size(source, source.path.stat().st_size)
    book = xlrd.open_workbook(
        file_contents=source.path.read_bytes(), logfile=io.StringIO(), ragged_rows=True, ignore_workbook_corruption=True
    )
    for page in book.sheets():
        if not page.visibility:
            yield page.name, ([_xls_text(cell, book.datemode) for cell in row] for row in page.get_rows())


def _xls_text(cell: Any, date_mode: int) -> str:
    if cell.ctype == xlrd.XL_CELL_DATE:
        is_clock = cell.value < 2
        return _text(dt.timedelta(days=cell.value) if is_clock else xlrd.xldate_as_datetime(cell.value, date_mode))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code[cell.value])
    return _text(cell.value)


def _text(value: object) -> str:
    if isinstance(value, dt.timedelta):
        value = (dt.datetime.min + dt.timedelta(seconds=round(value.total_seconds(), 3) % 86_400)).time()
    if isinstance(value, dt.datetime) and value.year <= 1904:  # a time of day on the spreadsheet's day zero or one
        value = value.time()
    if isinstance(value, float):
        # Four decimals or more, so that 1.234 is never taken for a number in the thousands.
        text = repr(value).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    return "" if value is None else str(value)
