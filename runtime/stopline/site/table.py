"""A site as plain data, in the shape of a site file. Run folders and recordings store it this way too."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from stopline.errors import InputError
from stopline.files import shown
from stopline.site.checks import faults
from stopline.site.geometry import Geometry
from stopline.site.presets import PRESETS
from stopline.site.settings import Phase, Site
from stopline.values import Setting, as_table, settings_of, suggestion, typed, untyped

FORMAT_VERSION = 1
PHASE_NUMBERS = range(1, 9)
SITE_SETTINGS = settings_of(Site)
PHASE_SETTINGS = settings_of(Phase)

_KEYS = (*SITE_SETTINGS, *PHASE_SETTINGS, "format_version", "preset", "phases", "phase", "geometry")


def site_to_table(site: Site) -> dict[str, Any]:
    """Every setting of `site`, fit for JSON and TOML."""
    table = {
        "format_version": FORMAT_VERSION,
        "preset": site.preset,
        **{name: untyped(getattr(site, name)) for name in SITE_SETTINGS},
        "phases": [phase.number for phase in site.phases],
        "phase": {
            str(phase.number): {name: untyped(getattr(phase, name)) for name in PHASE_SETTINGS} for phase in site.phases
        },
    }
    return table if site.geometry is None else {**table, "geometry": untyped(site.geometry)}


def site_from_table(table: Mapping[str, Any], source: str = "site") -> Site:
    """The site that `table` describes, checked. Messages begin with `source`."""
    version = table.get("format_version", FORMAT_VERSION) if isinstance(table, Mapping) else FORMAT_VERSION
    if typed(version, int, f"{source}: format_version") != FORMAT_VERSION:
        raise InputError(f"{source}: format_version is {shown(version)}, but this Stopline reads {FORMAT_VERSION}")
    table = as_table(table, _KEYS, source)
    name = typed(table.get("preset", "field"), str, f"{source}: preset").strip().lower()
    if name not in PRESETS:
        raise InputError(f"{source}: unknown preset {shown(name)}; {suggestion(name, PRESETS)}")
    site = replace(
        PRESETS[name],
        phases=_phases(table, PRESETS[name], source),
        geometry=typed(table.get("geometry"), Geometry | None, f"{source}: geometry"),
        **_values(table, SITE_SETTINGS, f"{source}: "),
    )
    for fault in faults(site):
        raise InputError(f"{source}: {fault}")
    return site


def _phases(table: Mapping[str, Any], preset: Site, source: str) -> tuple[Phase, ...]:
    numbers = typed(table.get("phases", list(PHASE_NUMBERS)), tuple[int, ...], f"{source}: phases")
    if not numbers or len(set(numbers)) < len(numbers) or not set(numbers) <= set(PHASE_NUMBERS):
        raise InputError(f"{source}: phases is {shown(list(numbers))}, but must list phases from 1 to 8, each once")
    tables = as_table(table.get("phase", {}), [str(number) for number in PHASE_NUMBERS], f"{source}: phase")
    for key in tables:
        if int(key) not in numbers:
            raise InputError(f"{source}: phase.{key} has settings, but the site's phases are {sorted(numbers)}")
    shared = _values(table, PHASE_SETTINGS, f"{source}: ")
    return tuple(
        replace(preset.phase(number), **shared | _own(tables.get(str(number), {}), f"{source}: phase.{number}"))
        for number in sorted(numbers)
    )


def _own(table: object, place: str) -> dict[str, Any]:
    for key in as_table(table, _KEYS, place):
        if key not in PHASE_SETTINGS:
            raise InputError(f"{place}: {key} belongs to the whole site, so it goes above the first [table]")
    return _values(as_table(table, PHASE_SETTINGS, place), PHASE_SETTINGS, f"{place}.")


def _values(table: Mapping[str, Any], settings: Mapping[str, Setting], prefix: str) -> dict[str, Any]:
    return {name: settings[name].read(value, prefix + name) for name, value in table.items() if name in settings}
