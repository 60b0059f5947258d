"""The lane solvers' C, built strictly and run under AddressSanitizer and UBSan."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import acados
import pytest

SOURCES = Path(__file__).parents[2] / "codegen" / "stopline_codegen" / "c"
COMPILE = [os.environ.get("CC", "cc"), "-std=c99", "-Wall", "-Wextra", "-Werror", f"-I{SOURCES / 'core'}"]
SANITIZE = ["-O1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
DRIVER = Path(__file__).with_name("exercise.c")


def _run(*command, folder):
    finished = subprocess.run([str(word) for word in command], cwd=folder, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


@pytest.fixture(scope="module")
def sources():
    return sorted(path for folder in ("core", "banded") for path in (SOURCES / folder).glob("*.c"))


def _exercise(*arguments, folder):
    """Build and run the driver. Returns how many families it ran."""
    _run(*COMPILE, *SANITIZE, DRIVER, *arguments, "-lm", "-pthread", "-o", "exercise", folder=folder)
    lines = _run(folder / "exercise", folder=folder).splitlines()
    for solved, violated, refused, failed in (map(int, line.split()) for line in lines):
        assert min(solved, violated, refused) >= 3
        assert failed == 0
    return len(lines)


def test_both_families_run_clean_under_the_sanitizers(sources, tmp_path):
    """With packs of two, as on aarch64. What acados itself supplies or generates is not instrumented."""
    _run(sys.executable, "-m", "stopline_codegen", "--out", "bank", folder=tmp_path)
    bank, install = tmp_path / "bank", Path(acados.DIR)
    options = [f"-I{bank}", f"-I{bank / 'generated'}", "-DACADOS_WITH_QPOASES", "-DUSE_ACADOS_TYPES", "-DWITH_ACADOS"]
    options += [f"-isystem{install / 'include' / part}" for part in ("", "blasfeo/include", "hpipm/include")]
    _run(COMPILE[0], "-w", "-c", *options, *(bank / "generated").rglob("*.c"), folder=tmp_path)
    libraries = [f"-L{install / 'lib'}", f"-Wl,--disable-new-dtags,-rpath,{install / 'lib'}"]
    libraries += ["-lacados", "-lhpipm", "-lblasfeo"]
    family = [*(bank / "acados").glob("*.c"), *tmp_path.glob("*.o")]
    assert _exercise(*options, *sources, *family, *libraries, folder=tmp_path) == 2


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86-64 has packs of four")
def test_packs_of_four_run_clean_under_the_sanitizers(sources, tmp_path):
    assert _exercise("-mavx2", "-mfma", *sources, folder=tmp_path) == 1


def test_solvers_neither_allocate_nor_keep_globals(sources, tmp_path):
    _run(*COMPILE, "-fno-pic", "-c", *sources, folder=tmp_path)
    symbols = [line.split() for line in _run("nm", "-P", *tmp_path.glob("*.o"), folder=tmp_path).splitlines()]
    called = {symbol[0] for symbol in symbols if symbol[1:2] == ["U"]}
    assert "sqrt" in called
    assert not {name for name in called if "alloc" in name or "memalign" in name or name == "mmap"}
    assert not [symbol[0] for symbol in symbols if symbol[1:2] in (["b"], ["B"], ["d"], ["D"], ["C"])]
