"""A bank that does not fit is refused with the command that mends it."""

import json
from dataclasses import replace

import pytest

from stopline import InputError
from stopline.site.presets import FIELD
from stopline.solver import manifest
from stopline.solver.manifest import bank_folder

TRUCK = replace(FIELD, model="truck")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Install the built-in bank under the name `truck`, with changes to its manifest."""
    monkeypatch.setenv("STOPLINE_BANKS", str(tmp_path))

    def install(**changes):
        folder = tmp_path / "truck"
        folder.mkdir()
        (folder / "libstopline.so").write_bytes((bank_folder() / "libstopline.so").read_bytes()[:64])
        table = json.loads((bank_folder() / "manifest.json").read_text())
        table |= {"model": "truck", "model_file": "/my models/truck.py"} | changes
        (folder / "manifest.json").write_text(json.dumps(table))
        return folder

    return install


def test_site_selects_its_models_bank(install):
    folder = install(brake_mps2=[2.0] * 15 + [1.0] * 26)  # weak brakes only above the site's top speed
    assert bank_folder(TRUCK) == folder
    assert bank_folder(FIELD) == bank_folder()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "format version 2, not 1; build it with: stopline codegen truck.py"),
        (
            {"source_digest": "0"},
            "another version of Stopline; rebuild it with: stopline codegen '/my models/truck.py'",
        ),
        ({"model": "bus"}, "for model bus, not truck; build it with: stopline codegen truck.py"),
        ({"horizons": [10, 12]}, "use --set horizon=12"),
        ({"horizons": None}, "damaged; build it with"),
        ({"horizons": [9, 3]}, "damaged; build it with"),
        ({"brake_mps2": [1.509] * 41}, "use --set max_brake_mps2=1.5$"),
    ],
)
def test_mismatch_is_refused(install, changes, message):
    install(**changes)
    with pytest.raises(InputError, match=message):
        bank_folder(TRUCK)


@pytest.mark.parametrize(
    ("model", "message"),
    [("truck", "stopline codegen truck.py$"), ("fuel", "stopline codegen fuel$"), ("../truck.py", "without .py")],
)
def test_model_without_a_bank_is_refused(install, model, message):
    with pytest.raises(InputError, match=message):
        bank_folder(replace(FIELD, model=model))


def test_bank_for_another_processor_is_refused(install):
    library = install() / "libstopline.so"
    library.write_bytes(library.read_bytes()[:18] + (243).to_bytes(2, "little"))  # RISC-V
    with pytest.raises(InputError, match="another processor"):
        bank_folder(TRUCK)


def test_x86_without_avx2_is_told_so(tmp_path, monkeypatch):
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    cpuinfo = tmp_path / "cpuinfo"
    cpuinfo.write_text("flags\t\t: fpu sse2 avx fma\n")
    with pytest.raises(InputError, match="lacks avx2,"):
        manifest._check_processor(cpuinfo)
