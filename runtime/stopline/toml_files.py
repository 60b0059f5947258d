"""Reading a TOML file that someone wrote by hand: a site, a fault script or a study."""

import re
import tomllib
from pathlib import Path
from typing import Any

from stopline.errors import InputError
from stopline.files import decoding_of, encoding_of, shown

MAX_FILE_BYTES = 1_000_000
MAX_DOTS_IN_A_LINE = 256


def read_toml(path: Path) -> dict[str, Any]:
    """A small TOML file, however an editor saved it."""
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    content = path.read_bytes()
    text = re.sub(r"\r+\n?", "\n", content.decode(*decoding_of(content))).rstrip("\x1a")
    text = re.sub(r"(?m)^[^\"'\n]*", lambda code: code[0].replace("\xa0", " "), text)  # as pasted from a page
    is_legacy = encoding_of(content) == "cp1252"
    for number, line in enumerate(text.split("\n"), start=1):
        # The parser's time and memory grow with the square of a dotted key's length.
        if line.count(".") > MAX_DOTS_IN_A_LINE:
            raise InputError(f"{path}, line {number}: has more than the limit of {MAX_DOTS_IN_A_LINE} dots")
        # Western words have few accents in a row; other scripts read as Windows-1252 have little else.
        if is_legacy and re.match(r"[^#]*[^\x00-\x7f]{4}", line):
            raise InputError(f"{path}, line {number}: is in an unknown code page; save the file as UTF-8")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_quoted_line(text, str(error))}") from None


def _quoted_line(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(found[1]) - 1 if found else -1].strip()
    hint = "; write decimals with a point" if re.search(r"=\s*\d+,\d", line) else ""
    return f": {shown(line)}{hint}" if line else ""
