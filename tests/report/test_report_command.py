from dataclasses import replace

import pytest

from stopline.cli import main
from support.runs import SITE, contents, saved, two_vehicles


def report(*arguments):
    return main(["report", *map(str, arguments)])


def test_lost_report_is_written_again_as_it_was(tmp_path):
    before = contents(saved(tmp_path))
    (tmp_path / "report.html").unlink()
    assert report(tmp_path) == 0
    assert contents(tmp_path) == before


def test_other_run_is_scored_over_our_window_and_no_folder_changes(tmp_path):
    ours = saved(tmp_path / "ours", two_vehicles(second=[0] * 20), window=(0, 5))
    theirs = saved(tmp_path / "theirs", controller="actuated", window=(7, 9))
    before = contents(ours), contents(theirs)
    assert report(ours, "--baseline", theirs, "--out", tmp_path / "page.html") == 0
    assert "<span>Actuated, every phase served</span><span>10.2</span>" in (tmp_path / "page.html").read_text()
    assert (contents(ours), contents(theirs)) == before


@pytest.mark.parametrize(
    ("run", "site", "cause"),
    [
        (two_vehicles(arrivals=two_vehicles().arrivals[:1], trips=()), SITE, "its arrivals.csv differs"),
        (two_vehicles(finished=False), SITE, "one of the two ended early"),
        (two_vehicles(), replace(SITE, desired_speed_mps=12.0), "its site has another desired_speed_mps"),
    ],
)
def test_baseline_that_is_not_like_for_like_is_refused(tmp_path, capsys, run, site, cause):
    assert report(saved(tmp_path / "ours"), "--baseline", saved(tmp_path / "theirs", run, site)) == 2
    assert cause in capsys.readouterr().err


def test_out_replaces_nothing_unasked_and_no_table_at_all(tmp_path):
    (tmp_path / "page.html").write_text("mine")
    before = contents(saved(tmp_path))
    assert report(tmp_path, "--out", tmp_path / "page.html") == 2
    assert report(tmp_path, "--out", tmp_path / "steps.csv", "--overwrite") == 2
    assert contents(tmp_path) == before
    assert report(tmp_path, "--out", tmp_path / "page.html", "--overwrite") == 0
    assert (tmp_path / "page.html").read_bytes() == before["report.html"]


def test_page_names_no_folder_or_host(tmp_path):
    inputs = {"traffic": "/home/private/log.csv", "detectors": r"C:\private\channels.xlsx"}
    run = two_vehicles(notes={"target": {"address": "private.example:1"}})
    page = (saved(tmp_path, run, inputs=inputs) / "report.html").read_text()
    assert "log.csv" in page and "channels.xlsx" in page
    assert "private" not in page


def test_file_name_that_is_no_text_does_not_cost_the_report(tmp_path):
    page = saved(tmp_path, inputs={"traffic": b"caf\xe9.csv".decode(errors="surrogateescape")}) / "report.html"
    assert "caf?.csv" in page.read_text()
