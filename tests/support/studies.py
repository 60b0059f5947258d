"""Small studies, and what they leave behind."""

import csv

from stopline.cli import main

SMALL = """
traffic = "poisson:2=500,4=300"
duration_s = 40
sites = "paper"
controllers = ["paper", {controller = "fixed", fixed_cycle_s = 30}]
seeds = 2
"""


def write_study(folder, text=SMALL):
    path = folder / "study.toml"
    path.write_text(text, encoding="utf-8")
    return path


def run_study(path, out, *options):
    return main(["study", "run", str(path), "--out", str(out), *(options or ("--jobs", "1"))])


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def finished(out):
    """When each stored run was written."""
    return {path.name: path.stat().st_mtime_ns for path in out.glob("finished/*.json")}
