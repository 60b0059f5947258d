"""Names and numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable

from stopline.errors import InputError
from stopline.files import shown
from stopline_hil.text.phrases import listed

DEVICE_NAMES = (
    *("deviceid", "signalid", "locationidentifier", "intid", "intersectionid", "controllerid", "locationid", "siteid"),
    *("device", "signal", "intersection", "intersectionnumber", "controller", "location", "site", "signalnumber"),
)

# Marks that do not show, the end-of-file mark of DOS, and the dashes that stand in for a minus.
_TIDY = str.maketrans({**dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a"), **dict.fromkeys("\u2212\u2013\u2014", "-")})
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*", re.ASCII)
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum):?", re.IGNORECASE)


def clean(text: str) -> str:
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFKC", text).translate(_TIDY)
    text = text.strip()
    # ="0700" is how an export keeps a spreadsheet from dropping the zero.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def key(text: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", text).casefold()


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that some number among `texts` proves. 1,234 and 1.234 prove nothing."""
    for text in texts:
        found = re.fullmatch(r"[+-]?[\d.,' ]{0,30}([.,])\d+", text)
        if found and not _GROUPED.fullmatch(text):
            return found[1]
    return None


def number(text: str, mark: str | None = None) -> float | None:
    """The finite number in `text`, or None. `mark` is the file's decimal mark; without it, 1,234 is no number."""
    if len(text) > 40:
        return None
    if "," in text or " " in text or "'" in text or mark == ",":
        mark = mark or decimal_mark([text]) or ("." if "," not in text else None)
        if mark is None:
            return None
        digits, point, decimals = text.partition(mark)
        text = (re.sub(r"\D", "", digits) if _GROUPED.fullmatch(digits) else digits) + "." * len(point) + decimals
    return float(text) if _PLAIN.fullmatch(text) and math.isfinite(float(text)) else None


def whole(text: str) -> int | None:
    """The whole number in `text`, or None. 1,234 and 1.234 are both in the thousands, but 1.000 could be either."""
    if _GROUPED.fullmatch(text) and len(text) <= 40:
        return None if re.fullmatch(r"\d+\.000", text) else int(re.sub(r"\D", "", text))
    value = number(text)
    return int(value) if value is not None and value.is_integer() else None


def is_remark(cells: list[str]) -> bool:
    """Whether a row among the data is a total, a repeated header, a row of units or a footnote."""
    return any(_TOTAL.fullmatch(text) for text in cells) or not any(
        re.fullmatch(r"[\d.,:/+ -]*\d[\d.,:/+ eET-]*", text[:40]) for text in cells
    )


def device_name(text: str) -> str:
    """A device's name, in which 0240, 240.0 and 240 are the same."""
    text = clean(text)
    value = int(text) if text.isdecimal() and len(text) <= 40 else whole(text)
    return text.casefold() if value is None else str(value)


def choose_device(devices: Collection[str], wanted: str | None, place: str) -> str:
    """The device that --device names, or the only one there is."""
    chosen = next(iter(devices)) if wanted is None and len(devices) == 1 else device_name(wanted or "")
    if chosen in devices and (wanted is not None or len(devices) == 1):
        return chosen
    names = listed(map(device_label, sorted(devices, key=lambda name: (len(name), name))))
    if wanted is None:
        raise InputError(f"{place}: holds {len(devices):,} devices ({names}); choose one with --device")
    raise InputError(f"{place}: has no device {device_label(chosen)}, only {names}")


def device_label(name: str) -> str:
    return name if name.isdecimal() and len(name) <= 40 else shown(name)
