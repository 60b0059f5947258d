import re
from pathlib import Path

import pytest

from stopline_hil.studies.own.description import read_study
from stopline_hil.studies.own.trials import trials_of
from support.studies import run_study, write_study

TRAFFIC = 'traffic = "poisson:300"\nduration_s = 60\n'


def trials(folder, text):
    return trials_of(read_study(write_study(folder, text)))


def test_every_combination_runs_and_meets_the_same_arrivals(tmp_path):
    found = trials(tmp_path, TRAFFIC + "seeds = [3, 8]\n[settings]\nmin_green_s = [4, 5]\nphase.2.max_green_s = 50")
    assert [(t.job.site.phase(1).min_green_s, t.job.controller, t.seed) for t in found] == [
        (green_s, controller, seed) for green_s in (4, 5) for controller in ("optimal", "fixed") for seed in (3, 8)
    ]
    assert {(t.job.site.phase(2).max_green_s, t.job.site.phase(6).max_green_s) for t in found} == {(50, 40)}
    assert len({t.job.arrivals for t in found}) == len({(t.seed, t.job.arrivals) for t in found}) == 2


def test_controllers_own_setting_wins(tmp_path):
    found = trials(
        tmp_path, TRAFFIC + 'seeds = 1\ncontrollers = ["xu", {controller = "xu", beta = 3}]\nsettings.beta = 2'
    )
    assert [(t.labels["controller"], t.job.site.beta) for t in found] == [("xu", 2), ("xu beta=3", 3)]


@pytest.mark.parametrize(("value", "expected"), [("[1, 5]", [(1, 5)]), ("[[], [1]]", [(), (1,)])])
def test_list_setting_varies_only_as_a_list_of_lists(tmp_path, value, expected):
    found = trials(tmp_path, TRAFFIC + f'seeds = 1\ncontrollers = "fixed"\nsettings.lagging_phases = {value}')
    assert [t.job.site.lagging_phases for t in found] == expected


def test_recorded_traffic_runs_once_and_is_found_beside_the_study(tmp_path):
    (tmp_path / "list.csv").write_text("time_s,phase\n1,2\n5,4\n90,2\n")
    (tmp_path / "oak.toml").write_text("approach_m = 150")
    (trial,) = trials(tmp_path, 'traffic = "list.csv"\nsites = "oak.toml"\ncontrollers = "fixed"\nduration_s = 60')
    assert [arrival.time_s for arrival in trial.job.arrivals] == [1, 5]
    assert trial.job.site.approach_m == 150


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_names_survive_an_editor_and_blank_ones_take_their_default(tmp_path, encoding):
    text = 'name = " "\r\ntraffic = {source = "poisson:300", name = "très\xa0léger"}\r\n'
    (tmp_path / "oak.toml").write_bytes(text.encode(encoding))
    study = read_study(tmp_path / "oak.toml")
    assert (study.name, study.traffic[0].name) == ("oak", "très léger")


def test_example_in_the_docs_has_the_runs_that_they_say(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "studies.md").read_text()
    example = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]
    assert f"{len(trials(tmp_path, example))} runs" in page


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "traffic is missing"),
        ("traffic = []", "traffic is an empty list"),
        ("traffic = 5", "traffic is 5, but must be a table"),
        ('traffic = "gone.csv"', "gone.csv"),
        ('traffic = {name = "x"}', "source is missing"),
        ('traffic = {source = "a.csv", date_order = "ymd"}', "must be one of mdy, dmy"),
        (TRAFFIC + "format_version = 2", "format_version is 2"),
        (TRAFFIC + "seed = 3", "did you mean seeds?"),
        (TRAFFIC + "seeds = 0", "must be at least 1"),
        (TRAFFIC + "seeds = [1, -1]", "seeds[2] is -1"),
        (TRAFFIC + "seeds = [1, 1]", "seeds has 1 twice"),
        (TRAFFIC + "seeds = 100000", "asks for 200,000 runs"),
        (TRAFFIC + 'sites = "feild"', "choose from field, paper"),
        (TRAFFIC + 'controllers = ["optimum"]', "did you mean optimal?"),
        (TRAFFIC + 'controllers = [{controller = "xu", beta = [1, 2]}]', "takes one value here"),
        (TRAFFIC + "window_s = [50, 10]", "from an earlier time to a later one"),
        (TRAFFIC + "window_s = [500, 600]", "holds no arrival"),
        (TRAFFIC + "[settings]\nmin_gren_s = 4", "did you mean min_green_s?"),
        (TRAFFIC + "[settings]\nseeds = 4", "it belongs above the first [table]"),
        (TRAFFIC + "[settings]\nmin_green_s = [4, 0]", "min_green_s[2] is 0, but must be at least 1"),
        (TRAFFIC + "[settings]\nmin_green_s = 60", "max_green_s"),
    ],
)
def test_bad_study_gets_one_message_and_writes_nothing(tmp_path, capsys, text, cause):
    assert run_study(write_study(tmp_path, text), tmp_path / "out") == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "study.toml" in message
    assert cause in message
    assert not (tmp_path / "out").exists()
