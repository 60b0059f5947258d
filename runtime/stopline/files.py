"""Users' files: text in whatever encoding it was saved, and output that is written whole or not at all."""

import codecs
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from stopline.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_AS_CP1252 = "stopline.cp1252"
_FORMULA_STARTS = ("=", "+", "-", "@")


def encoding_of(head: bytes) -> str:
    """The encoding of a text file that begins with `head`: as marked, else UTF-16, UTF-8 or Windows-1252."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even_nulls, odd_nulls = head[::2].count(0), head[1::2].count(0)
    if abs(even_nulls - odd_nulls) > len(head) / 3:
        return "utf-16-be" if even_nulls > odd_nulls else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decoding_of(head: bytes) -> tuple[str, str]:
    """An encoding and an error handler that read any such file, also UTF-8 with Windows-1252 pasted into it."""
    encoding = encoding_of(head)
    return encoding.replace("cp1252", "utf-8"), "replace" if encoding.startswith(("utf-16", "utf-32")) else _AS_CP1252


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_CP1252, _as_cp1252)


def plain_cell(text: str) -> str:
    """`text` for a CSV cell, with an apostrophe in front if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")) else text


def shown(value: object, width: int = 60) -> str:
    """A user's value as a message quotes it: short, on one line and without control characters."""
    text = repr(value)
    return text if len(text) <= width else f"{text[: width - 4]}...{text[-1]}"  # the closing quote or bracket


def check_writable(path: Path, overwrite: bool, inputs: Iterable[str | None] = ()) -> None:
    """Refuse to replace a file unasked, or one of the `inputs` at all. Call this before long work."""
    if path.exists() and any(name and os.path.realpath(name) == os.path.realpath(path) for name in inputs):
        raise InputError(f"{path}: is also an input; give another name to write to")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a regular file; give the name of a file to write")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists; give --overwrite to replace it")


@contextmanager
def whole_file(path: Path, overwrite: bool = False) -> Iterator[TextIO]:
    """A UTF-8 text file that appears at `path` only once the block has ended without an error."""
    check_writable(path, overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name[:100]}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)
