"""Find the solver bank, and refuse one that does not match the site, the runtime or the processor."""

import json
import platform
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from cffi import FFI

import stopline
from stopline.errors import InputError
from stopline.site.settings import Site

FORMAT_VERSION = 1
DEFAULT_MODEL = "double_integrator"

_REINSTALL = "reinstall with: pip install --force-reinstall ."


@dataclass(frozen=True)
class Manifest:
    """What a built bank holds."""

    folder: Path
    model: str
    source_digest: str  # of the hand-written C, which the runtime's calls must match
    horizons: range


def bank_folder(site: Site | None = None) -> Path:
    """The folder of the bank that serves `site`; without a site, of the one installed with the runtime."""
    return read_manifest(site).folder


def read_manifest(site: Site | None = None) -> Manifest:
    """The manifest of the bank that serves `site`. Raises InputError, with the remedy, if there is none."""
    manifest = _built_in()
    if site is None:
        return manifest
    if site.model != manifest.model:
        raise InputError(f"model {site.model}: the bank in {manifest.folder} is for {manifest.model}; {_REINSTALL}")
    if site.horizon not in manifest.horizons:
        raise InputError(f"horizon {site.horizon}: the bank serves {manifest.horizons[0]} to {manifest.horizons[-1]}")
    return manifest


def open_library(folder: Path, library: str, header: str) -> tuple[FFI, Any]:
    """Load a bank's library with the declarations in its header, whose preprocessor lines are left out."""
    ffi = FFI()
    lines = (folder / header).read_text(encoding="utf-8").splitlines()
    ffi.cdef("\n".join(line for line in lines if not line.startswith("#")))
    return ffi, ffi.dlopen(str(folder / library))


@cache
def _built_in() -> Manifest:
    _check_processor()
    # An editable install has two package folders: the sources, and what CMake built.
    folders = [Path(package) / "bank" for package in stopline.__path__]
    return _read(next((folder for folder in folders if folder.is_dir()), folders[0]), _REINSTALL)


def _read(folder: Path, remedy: str) -> Manifest:
    path = folder / "manifest.json"
    try:
        table = json.loads(path.read_bytes())
        if table["format_version"] != FORMAT_VERSION:
            raise InputError(f"{path}: format version {table['format_version']}, not {FORMAT_VERSION}; {remedy}")
        shortest, longest = table["horizons"]
        return Manifest(folder, table["model"], table["source_digest"], range(shortest, longest + 1))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: no solver bank ({error.strerror}); {remedy}") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: the manifest is damaged; {remedy}") from error


def _check_processor(cpuinfo: Path = Path("/proc/cpuinfo")) -> None:
    """The x86-64 libraries would die on an illegal instruction without AVX2 and FMA."""
    if platform.machine() != "x86_64" or not cpuinfo.exists():
        return
    if missing := sorted({"avx2", "fma"} - set(cpuinfo.read_text().split())):
        raise InputError(
            f"this processor lacks {' and '.join(missing)}, which the solvers need on x86-64; "
            "in a virtual machine, pass the host's processor through (qemu: -cpu host)"
        )
