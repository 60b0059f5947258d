"""Parquet, as typed columns for a log's millions of rows and as a sheet for everything else."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from stopline.errors import InputError
from stopline.files import shown
from stopline_hil.traffic import limits
from stopline_hil.traffic.tables.sheet import HEAD_ROWS, Row, Sheet
from stopline_hil.traffic.tables.source import Source

_CELL_CHARACTERS = 200


def parquet_sheet(source: Source) -> Sheet:
    """The columns' names are row 0."""
    return Sheet(str(source), "row", lambda: _rows(source))


def parquet_batches(source: Source, size: int, columns: Sequence[int] | None = None) -> Iterator[pa.RecordBatch]:
    """Batches of `size` rows; one that is empty if the file has no rows."""
    try:
        with source.path.open("rb") as file:
            metadata = pq.read_metadata(file)
            if metadata.num_rows > limits.LOG_ROWS:
                raise InputError(f"{source}: has more than the limit of {limits.LOG_ROWS:,} rows")
            groups = range(metadata.num_row_groups)
            source.check_unpacked(sum(metadata.row_group(index).total_byte_size for index in groups))
            schema = metadata.schema.to_arrow_schema()
            flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
            names = flat if columns is None else [flat[index] for index in columns]
            if not metadata.num_rows:
                yield pa.RecordBatch.from_pydict({name: [] for name in names})
            # Read as a dictionary, a long text that every row repeats cannot fill the memory.
            reader = pq.ParquetFile(file, read_dictionary=flat, buffer_size=1 << 20, pre_buffer=False)
            for batch in reader.iter_batches(size, columns=names, use_threads=False):
                yield pa.RecordBatch.from_arrays(list(map(_plain, batch.columns)), batch.schema.names)
    except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
        raise InputError(f"{source}: is damaged or cut short, and not valid Parquet: {shown(str(error))}") from None


def _rows(source: Source) -> Iterator[Row]:
    number = 0
    for batch in parquet_batches(source, HEAD_ROWS):
        if number == 0:
            yield 0, list(batch.schema.names)
        for cells in zip(*map(_texts, batch.columns), strict=True):
            number += 1
            yield number, list(cells)


def _plain(column: pa.Array) -> pa.Array:
    """Text decoded, checked and cut to length. Other types stay as they are."""
    if not pa.types.is_dictionary(column.type):
        return column
    used = column.indices.dictionary_encode()
    try:
        texts = column.dictionary.take(used.dictionary).cast(pa.binary()).cast(pa.string())
    except pa.ArrowInvalid:  # bytes that are no text
        return pa.nulls(len(column), pa.string())
    return pc.utf8_slice_codeunits(texts, 0, _CELL_CHARACTERS).take(used.indices)


def _texts(column: pa.Array) -> list[str]:
    if pa.types.is_fixed_size_binary(column.type) or isinstance(column.type, pa.BaseExtensionType):
        return [shown(value) for value in column.to_pylist()]
    return [text or "" for text in column.cast(pa.string()).to_pylist()]
