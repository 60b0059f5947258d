"""Emit a bank's C sources and manifest into a folder that plain CMake builds."""

import hashlib
import json
from pathlib import Path

FORMAT_VERSION = 1  # of the manifest; stopline.solver.manifest checks it

_C_FOLDER = Path(__file__).parent / "c"


def emit(out: Path) -> None:
    """Bring `out` up to date. Files that would not change are not touched, so a rebuild compiles only what did."""
    files = _fixed_sources()
    manifest = {
        "format_version": FORMAT_VERSION,
        "source_digest": _digest(files),
        "model": "double_integrator",
        "horizons": [10, 100],
        "files": sorted(files),
    }
    for name in _emitted_before(out) - files.keys():
        (out / name).unlink(missing_ok=True)
    files["manifest.json"] = json.dumps(manifest, indent=1).encode() + b"\n"
    for name, content in files.items():
        _write_if_changed(out / name, content)


def _fixed_sources() -> dict[str, bytes]:
    paths = sorted(path for path in _C_FOLDER.rglob("*") if path.suffix in (".c", ".h", ".inc", ".txt"))
    return {path.relative_to(_C_FOLDER).as_posix(): path.read_bytes() for path in paths}


def _digest(files: dict[str, bytes]) -> str:
    return hashlib.sha256(b"\0".join(name.encode() + b"\0" + content for name, content in files.items())).hexdigest()


def _emitted_before(out: Path) -> set[str]:
    manifest = out / "manifest.json"
    return set(json.loads(manifest.read_bytes())["files"]) if manifest.exists() else set()


def _write_if_changed(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
