"""The folder of C that `stopline codegen` writes."""

import json

import pytest

from stopline.cli import main
from stopline.solver.manifest import bank_folder


def emit(out, vehicles=1):
    return main(["codegen", "--out", str(out), "--vehicles", str(vehicles)])


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_installed_bank_has_an_entry_for_every_size_and_b_up_to_48():
    entries = json.loads((bank_folder() / "manifest.json").read_text())["entries"]
    assert [(entry["N"], entry["b"]) for entry in entries] == [(n, [0, n]) for n in range(1, 49)]
    assert all(int(entry["solver"].removeprefix("platoon_")) >= entry["N"] for entry in entries)


def test_installed_bank_carries_the_licences_of_its_libraries():
    assert {path.stem for path in (bank_folder() / "licences").iterdir()} == {"acados", "blasfeo", "hpipm", "qpoases"}


def test_emitting_again_touches_no_file(tmp_path):
    out = tmp_path / "it's a folder"
    assert emit(out) == 0
    before = stamps(out)
    assert emit(out) == 0
    assert stamps(out) == before


def test_sources_no_longer_needed_go_and_the_users_files_stay(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert emit(tmp_path, vehicles=2) == 0
    assert list(tmp_path.rglob("*platoon_2*.c"))
    assert emit(tmp_path) == 0
    assert not list(tmp_path.rglob("*platoon_2*.c"))
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["CMakeLists.txt", "manifest.json"])
def test_users_file_is_never_overwritten(tmp_path, capsys, name):
    (tmp_path / name).write_text("mine")
    assert emit(tmp_path) == 2
    assert name in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_failed_build_keeps_the_bank_that_was_there(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("STOPLINE_BANKS", str(tmp_path))
    monkeypatch.setenv("CC", "no-such-compiler")
    library = tmp_path / "drag" / "libstopline.so"
    library.parent.mkdir()
    library.write_text("old")
    assert main(["codegen", "drag", "--vehicles", "1"]) == 2
    assert "C compiler" in capsys.readouterr().err
    assert sorted(tmp_path.rglob("*")) == [library.parent, library]
    assert library.read_text() == "old"
