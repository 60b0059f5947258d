from dataclasses import replace

import pytest

from stopline_hil.report.verdict import Change, change, verdict_of
from stopline_hil.runs.summary import summarise
from support.runs import RED_RUNNING, SITE, steps, two_vehicles


def verdict(run=None, **origin):
    run = run or two_vehicles()
    return verdict_of(run, SITE, summarise(run, SITE, **origin))


@pytest.mark.parametrize(
    ("value", "baseline", "text", "tone"),
    [
        (5.0, 20.0, "75% less", "good"),
        (30.0, 20.0, "50% more", "bad"),
        (2.0, 2.0, "the same", "plain"),
        (2.1, 0.0, "2.1 more", "bad"),
        (-0.5, 4.0, "4.5 less", "good"),
        (99.9, 100.0, "0.1 less", "good"),
    ],
)
def test_change_is_a_percentage_only_where_that_does_not_mislead(value, baseline, text, tone):
    assert change(value, baseline) == Change(text, tone)


@pytest.mark.parametrize(("delay_s", "tone"), [(20.0, "good"), (5.0, "plain")])
def test_headline_is_green_only_if_delay_is_no_worse(delay_s, tone):
    told = verdict(baseline={"delay_s": delay_s})
    assert told.headline.split()[-7:] == ["10.2", "s", "against", "the", "baseline's", str(delay_s), "s."]
    assert told.tone == tone


@pytest.mark.parametrize(
    ("changes", "headline"),
    [
        ({"greens": RED_RUNNING}, "This run had 1 safety violation."),
        ({"steps": steps(31, worst_ms=2500)}, "The controller missed 1 deadline."),
        ({"notes": {"target": {"missed_deadlines": 3}}}, "The controller missed 3 deadlines."),
        ({"notes": {"cabinet": {"broken_spat_rules": {"a": 2}}}}, "The signal broadcasts broke a SPaT rule 2 times."),
        (
            {"finished": False, "trips": (), "notes": {"ended_early": "stuck"}},
            "This run had 2 safety violations. Traffic got stuck after 0 of 2 vehicles.",
        ),
    ],
)
def test_trouble_displaces_any_gain(changes, headline):
    told = verdict(two_vehicles(**changes), baseline={"delay_s": 99.0})
    assert (told.headline, told.tone) == (headline, "bad")


def test_controller_that_is_not_ours_claims_no_step_time():
    untimed = tuple(replace(step, step_ms=0.0) for step in steps(31))
    assert verdict(two_vehicles(steps=untimed)).checks[1].unit == "not timed"
