"""For each rule, a run that just keeps it and one that just breaks it."""

import pytest

from stopline import load_site
from stopline_hil.judge.monitor import violations
from support.judge import run_of, trip

GREEN = [(2, 0, 40)]
CYCLE = [(1, 0, 6), (2, 11, 17), (3, 22, 28), (4, 33, 39), (1, 44, 50)]


def kinds(trips=(), greens=(), settings=(), **notes):
    site = load_site("field", settings, {1: 1, 2: 1, 3: 1, 4: 1} if "skip_phases=false" in settings else None)
    return [violation.kind for violation in violations(run_of(trips, greens, **notes), site)]


@pytest.mark.parametrize(
    ("kind", "kept", "broken", "settings"),
    [
        ("conflict", [(2, 0, 20), (5, 5, 20)], [(2, 0, 20), (7, 5, 20)], ()),
        ("conflict", [(2, 0, 20), (6, 5, 20)], [(2, 0, 20), (1, 5, 20)], ()),
        ("cut_clearance", [(2, 0, 10), (4, 15, 30)], [(2, 0, 10), (4, 14.9, 30)], ()),
        ("cut_clearance", [(2, 0, 10), (2, 15, 30)], [(2, 0, 10), (2, 14.9, 30)], ()),
        ("short_green", [(2, 0, 6), (4, 15, 16)], [(2, 0, 5.9), (4, 15, 16)], ()),
        ("short_walk", [(2, 0, 19, True), (4, 30, 40)], [(2, 0, 18.9, True), (4, 30, 40)], ()),
        ("long_green", [(2, 0, 40)], [(2, 0, 40.1)], ["rest_in_green=false"]),
        ("order", [(1, 0, 6), (2, 11, 17), (6, 0, 17)], [(2, 0, 6), (1, 11, 17), (6, 0, 17)], ["lead_lag=false"]),
        ("skipped", CYCLE, [green for green in CYCLE if green[0] != 3], ["skip_phases=false"]),
    ],
)
def test_signal_rule(kind, kept, broken, settings):
    assert kinds(greens=kept, settings=settings) == []
    assert kinds(greens=broken, settings=settings) == [kind]


def test_green_rests_only_until_a_rival_waits():
    rival = trip(phase=4, start_s=50.0)  # due at the line 16.3 s later, and there at 70 s
    assert kinds([rival], [(2, 0, 64), (4, 69, 80)]) == []
    slow_rival = trip(phase=4, start_s=50.0, speed_mps=5.0)
    assert kinds([slow_rival], [(2, 0, 67), (4, 72, 100)]) == ["long_green"]


@pytest.mark.parametrize(
    ("green", "found"), [((2, 10, 20.1), []), ((2, 19.9, 30), []), ((2, 10, 19.9), ["red"]), ((2, 20.1, 30), ["red"])]
)
def test_crossing_is_judged_between_samples(green, found):
    assert kinds([trip(start_s=-0.7, position_m=-7.0)], [green]) == found  # at the line at 20 s


def test_only_a_human_may_enter_on_yellow():
    assert kinds([trip()], [(2, 10, 18)], standard="human") == []
    assert kinds([trip()], [(2, 10, 16)], standard="human") == ["red"]
    assert kinds([trip()], [(2, 10, 18)], standard="real") == ["red"]


def test_box_is_clear_before_a_conflicting_green():
    slow = trip(speed_mps=2.0)  # over the line at 100 s and out of the box at 110 s
    assert kinds([slow], [(2, 90, 101), (4, 110.1, 120)]) == []
    assert kinds([slow], [(2, 90, 101), (4, 109.9, 120)]) == ["box"]


@pytest.mark.parametrize(("speed_mps", "accels"), [(14.1, ()), (8.0, [2.1]), (12.0, [-2.1])])
def test_limits(speed_mps, accels):
    assert kinds([trip(speed_mps=speed_mps, accels=accels)], GREEN) == ["limits"]


def test_spacing_is_judged_between_samples():
    # The gap is the same at 0 s and 2 s, and 1 m less at 1 s.
    def pair(gap_m):
        return [trip(0, position_m=gap_m, speed_mps=10.0), trip(1, speed_mps=12.0, accels=[-2.0])]

    assert kinds(pair(8.1), GREEN, ["time_gap_s=0"]) == []
    assert kinds(pair(7.9), GREEN, ["time_gap_s=0"]) == ["spacing"]


def test_time_gap_grows_with_speed():
    assert kinds([trip(0, position_m=17.1), trip(1)], GREEN) == []
    assert kinds([trip(0, position_m=16.9), trip(1)], GREEN) == ["time_gap"]


def test_vehicle_that_never_leaves_is_lost_unless_the_user_interrupted():
    assert kinds([trip(until_m=300.0)], GREEN) == ["lost"]
    assert kinds([trip(until_m=300.0)], GREEN, ended_early="interrupted") == []


@pytest.mark.parametrize(("order", "kept"), [((2, 3, 4, 1, 2), True), ((2, 1, 4, 3), False), ((1, 2, 4, 1), False)])
def test_ring_with_no_freedom_goes_round_in_order(order, kept):
    greens = [(phase, 11 * turn, 11 * turn + 6) for turn, phase in enumerate(order)]
    assert set(kinds(greens=greens, settings=["skip_phases=false", "lead_lag=false"])) == (set() if kept else {"order"})
