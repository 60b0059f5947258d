"""The lane solvers' C, built strictly and run under AddressSanitizer and UBSan."""

import os
import platform
import subprocess
from pathlib import Path

import pytest

SOURCES = Path(__file__).parents[2] / "codegen" / "stopline_codegen" / "c"
COMPILE = [os.environ.get("CC", "cc"), "-std=c99", "-Wall", "-Wextra", "-Werror", f"-I{SOURCES / 'core'}"]
SANITIZE = ["-O1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
WIDTHS = {"two": []} | ({"four": ["-mavx2", "-mfma"]} if platform.machine() == "x86_64" else {})


def _run(*command, folder):
    finished = subprocess.run([str(word) for word in command], cwd=folder, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


@pytest.fixture(scope="module")
def sources():
    return sorted(path for folder in ("core", "banded") for path in (SOURCES / folder).glob("*.c"))


@pytest.mark.parametrize("width", WIDTHS)
def test_solvers_run_clean_under_the_sanitizers(sources, width, tmp_path):
    driver = Path(__file__).with_name("exercise.c")
    _run(*COMPILE, *SANITIZE, *WIDTHS[width], *sources, driver, "-lm", "-pthread", "-o", "exercise", folder=tmp_path)
    solved, violated, refused, failed = map(int, _run(tmp_path / "exercise", folder=tmp_path).split())
    assert min(solved, violated, refused) >= 5
    assert failed == 0


def test_solvers_neither_allocate_nor_keep_globals(sources, tmp_path):
    _run(*COMPILE, "-fno-pic", "-c", *sources, folder=tmp_path)
    symbols = [line.split() for line in _run("nm", "-P", *tmp_path.glob("*.o"), folder=tmp_path).splitlines()]
    called = {symbol[0] for symbol in symbols if symbol[1:2] == ["U"]}
    assert "sqrt" in called
    assert not {name for name in called if "alloc" in name or "memalign" in name or name == "mmap"}
    assert not [symbol[0] for symbol in symbols if symbol[1:2] in (["b"], ["B"], ["d"], ["D"], ["C"])]
