"""A site from what the command line gives: a preset's name or a TOML file, and KEY=VALUE overrides."""

import re
import tomllib
import typing
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from stopline.errors import InputError
from stopline.files import encoding_of, shown
from stopline.site.presets import PRESETS
from stopline.site.settings import Site
from stopline.site.table import PHASE_SETTINGS, SITE_SETTINGS, site_from_table, site_to_table
from stopline.site.values import Setting, suggestion

__all__ = ["load_site", "site_from_table", "site_to_table"]

MAX_FILE_BYTES = 1_000_000
MAX_KEY_DEPTH = 16

_PHASES = Setting("phases", tuple[int, ...], "The phases that exist", None, None)


def load_site(spec: str | Path, overrides: Iterable[str] = (), lanes: Mapping[int, int] | None = None) -> Site:
    """The preset or site file `spec`, changed by overrides such as `min_green_s=4` or `phase.2.max_green_s=50`.

    `lanes` gives each phase's number of lanes to a preset, or to a file that says nothing of phases and lanes.
    """
    table, source = site_table(spec)
    if lanes and not states_layout(table):
        table = with_layout(table, lanes)
    return site_with_overrides(table, source, overrides)


def site_table(spec: str | Path) -> tuple[dict[str, Any], str]:
    """The table that `spec` names, not yet checked, and what messages call it."""
    preset, path = str(spec).lower(), Path(spec)
    if preset in PRESETS:
        return {"preset": preset}, f"preset {preset}"
    if not path.is_file():
        hint = "" if path.suffix else f"; {suggestion(preset, PRESETS)}"
        raise InputError(f"{spec}: no such site file or preset{hint}")
    return {"name": path.stem, **_read_toml(path)}, str(spec)


def states_layout(table: Mapping[str, Any]) -> bool:
    """Whether `table` says anything of which phases and lanes there are."""
    own = table.get("phase", {})
    if not isinstance(own, dict) or any(key in table for key in ("phases", "lanes", "geometry")):
        return True
    return any(not isinstance(settings, dict) or "lanes" in settings for settings in own.values())


def with_layout(table: Mapping[str, Any], lanes: Mapping[int, int]) -> dict[str, Any]:
    """`table` with these phases and lanes. A phase that has settings of its own stays."""
    own = dict(table.get("phase", {}))
    for number, count in lanes.items():
        own[str(number)] = {**own.get(str(number), {}), "lanes": count}
    return {**table, "phases": sorted(int(key) for key in own if key.isdecimal() and len(key) == 1), "phase": own}


def site_with_overrides(table: Mapping[str, Any], source: str, overrides: Iterable[str]) -> Site:
    """The checked site of `table`, once each override has been applied in turn."""
    changed = dict(table)
    for override in overrides:
        changed = _overridden(changed, override)
    return site_from_table(changed, source if changed == table else f"{source} with --set")


def _read_toml(path: Path) -> dict[str, Any]:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than {MAX_FILE_BYTES:,} bytes, so it cannot be a site file")
    content = path.read_bytes()
    text = re.sub(r"\r+\n?", "\n", content.decode(encoding_of(content), errors="replace")).rstrip("\x1a")
    # The parser's time and memory grow with the square of a dotted key's length.
    if re.search(rf"(?m)^[ \t\[]*+(?:[^.=#,\n]++\.){{{MAX_KEY_DEPTH}}}", text):
        raise InputError(f"{path}: has a key nested more than {MAX_KEY_DEPTH} deep")
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_quoted_line(text, str(error))}") from None
    if not table:
        raise InputError(f"{path}: holds no settings; `stopline init` writes a site file to start from")
    return table


def _quoted_line(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(found[1]) - 1 if found else -1].strip()
    hint = "; write decimals with a point" if re.search(r"=\s*\d+,\d", line) else ""
    return f": {shown(line)}{hint}" if line else ""


def _overridden(table: dict[str, Any], override: str) -> dict[str, Any]:
    key, equals, text = (part.strip() for part in override.partition("="))
    if not equals:
        raise InputError(f"--set {shown(override)}: write KEY=VALUE, as in min_green_s=4 or phase.2.max_green_s=50")
    one_phase = re.fullmatch(r"phase\.(\w+)\.(.*)", key)
    name = one_phase[2] if one_phase else key
    settings = PHASE_SETTINGS if one_phase else {**SITE_SETTINGS, **PHASE_SETTINGS, "phases": _PHASES}
    if name not in settings:
        raise InputError(f"--set: unknown key {shown(key)}; {suggestion(name, settings)}")
    value = settings[name].read(_parsed(text, settings[name]), f"--set {key}")
    own = table.get("phase", {})
    if not isinstance(own, dict) or not all(isinstance(entry, dict) for entry in own.values()):
        return table  # site_from_table names the fault
    if one_phase:
        return {**table, "phase": {**own, one_phase[1]: {**own.get(one_phase[1], {}), name: value}}}
    kept = {
        number: {other: item for other, item in entry.items() if other != name}
        for number, entry in own.items()
        if name != "phases" or number in map(str, value)
    }
    return {**table, name: value, "phase": kept}


def _parsed(text: str, setting: Setting) -> object:
    """A TOML value, but without the quotes and brackets that a shell makes awkward."""
    if setting.kind is str or typing.get_origin(setting.kind) is typing.Literal:
        return text.strip("\"'")
    literal = f"[{text.strip('[]')}]" if typing.get_origin(setting.kind) is tuple else text.lower()
    try:
        return tomllib.loads(f"value = {'0' if literal.startswith('.') else ''}{literal}")["value"]
    except (ValueError, RecursionError):
        return text
