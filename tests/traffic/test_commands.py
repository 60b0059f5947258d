import datetime as dt
from dataclasses import replace

import pytest

from stopline.cli import main
from stopline.site.loading import load_site
from stopline.site.presets import PAPER
from support.traffic import DETECTORS, LOG_HEADER, NOON, event_rows, save


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    clearance = [(10, 8), (14.5, 9), (14.5, 10), (16, 11), (100, 8), (200, 8), (204.5, 9)]
    rows = [[NOON + dt.timedelta(seconds=at), 7, code, 2] for at, code in clearance]
    return save(tmp_path, [LOG_HEADER, *event_rows(), *rows])


def test_convert_writes_the_list_and_says_what_it_took(log, capsys):
    assert main(["convert", "traffic", "--detectors", DETECTORS, "--duration", "60", "--out", "new/list.csv"]) == 0
    written = (log.parent / "new/list.csv").read_text()
    assert written == "time_s,phase,lane,speed_mps\n0.2,6,1,12.27\n2.3,2,1,12.27\n2.3,2,2,12.27\n"
    assert "3 arrivals: 2 on phase 2, 1 on phase 6" in capsys.readouterr().out


@pytest.mark.parametrize("command", ["convert", "init"])
def test_nothing_is_replaced_unasked_and_no_input_at_all(log, command):
    out, before = save(log.parent, "mine", "out"), log.read_bytes()
    arguments = [command, "traffic", "--detectors", DETECTORS, "--out"]
    assert main([*arguments, "out"]) == 2
    assert out.read_text() == "mine"
    assert main([*arguments, "out", "--overwrite"]) == 0
    assert out.read_text() != "mine"
    assert main([*arguments, "./traffic", "--overwrite"]) == 2
    assert log.read_bytes() == before


def test_bad_input_leaves_one_message_and_no_file(log, capsys):
    assert main(["convert", "traffic", "--out", "list.csv"]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert list(log.parent.iterdir()) == [log]


@pytest.mark.parametrize("arguments", [["paper"], ["--site", "paper"]])
def test_init_from_a_preset_states_that_preset(log, arguments):
    assert main(["init", *arguments]) == 0
    assert load_site("site.toml") == replace(PAPER, name="site")


def test_init_from_a_log_takes_its_lanes_and_the_clearances_that_it_showed(log):
    assert main(["init", "traffic", "--detectors", DETECTORS]) == 0
    site = load_site("site.toml")
    assert site.lanes == ((2, 1), (2, 2), (6, 1))
    assert [(phase.yellow_s, phase.red_s) for phase in site.phases] == [(4.5, 1.5), (3, 2)]


def test_init_ends_a_yellow_at_the_red_clearance_where_the_log_has_only_beginnings(log):
    rows = [[NOON + dt.timedelta(seconds=at), 7, code, 2] for at, code in [(10, 8), (14.3, 10)]]
    save(log.parent, [LOG_HEADER, *event_rows(), *rows])
    assert main(["init", "traffic"]) == 0
    assert load_site("site.toml").phase(2).yellow_s == 4.3


def test_init_from_a_log_alone_takes_the_phases_that_turned_green(log):
    assert main(["init", "traffic"]) == 0
    assert load_site("site.toml").lanes == ((2, 1),)
