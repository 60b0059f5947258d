from itertools import pairwise, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.errors import InputError
from stopline.site.loading import load_site
from stopline_hil.judge.kinematics import reaches_s
from stopline_hil.judge.monitor import violations
from stopline_hil.judge.scores import scores
from stopline_hil.loop.controllers import replay_locally
from stopline_hil.records import Arrival
from stopline_hil.traffic.poisson import PROFILES, poisson_arrivals
from stopline_hil.xu.timing import Demand, Reach, best_timing

PAPER = load_site("paper", ["fixed_cycle_s=44"])
IDLE = dict.fromkeys(range(1, 9), Demand())


def total_arrival_s(greens, earliest_s, cycle_s, headway_s=3 / 9):
    """By stepping through each phase's greens, one vehicle at a time."""
    total_s = 0.0
    for phase, (start_s, end_s) in greens.items():
        at_s = -1.0
        for wish_s in earliest_s[phase]:
            at_s = max(wish_s, at_s + headway_s)
            while at_s > end_s:
                start_s, end_s = start_s + cycle_s, end_s + cycle_s
            at_s = max(at_s, start_s)
            total_s += at_s
    return total_s


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.integers(0, 40).map(lambda n: n + 0.1), max_size=5).map(sorted), min_size=8, max_size=8))
def test_timing_is_the_best_of_all_whole_second_timings(lanes):
    earliest_s = dict(enumerate(lanes, start=1))
    demands = {phase: Demand([list(map(Reach, times_s))]) for phase, times_s in earliest_s.items()}
    chosen = {slot.phase: (slot.start_s, slot.end_s) for slot in best_timing(PAPER, 0.0, 35.0, demands)}
    every = []
    for barrier_s, *leads_s in product(range(16, 20), *[range(6, 10)] * 4):
        greens = {}
        for lead, green_s in zip((1, 5, 3, 7), leads_s, strict=True):
            from_s, until_s = (0, barrier_s) if lead in (1, 5) else (barrier_s, 35)
            greens |= {lead: (from_s, from_s + green_s), lead + 1: (from_s + green_s + 2, until_s - 2)}
        if all(end_s - start_s >= 6 for start_s, end_s in greens.values()):
            every.append(greens)
    assert chosen in every
    least_s = min(total_arrival_s(greens, earliest_s, 35) for greens in every)
    assert total_arrival_s(chosen, earliest_s, 35) == pytest.approx(least_s)


def test_vehicle_that_cannot_stop_keeps_its_green():
    crowd = {1: Demand([[Reach(9.0)] * 5])}
    free = best_timing(PAPER, 0.0, 44.0, IDLE | crowd | {2: Demand([[Reach(8.0)]])})
    bound = best_timing(PAPER, 0.0, 44.0, IDLE | crowd | {2: Demand([[Reach(8.0, latest_s=8.5)]])})
    assert (free[1].start_s, bound[1].start_s) == (13, 8)


def test_spare_time_goes_to_the_phase_that_expects_traffic():
    timing = best_timing(PAPER, 0.0, 44.0, IDLE | {4: Demand(flow_vps=0.3)})
    assert [slot.end_s - slot.start_s for slot in timing if slot.phase <= 4] == [6, 6, 6, 18]


@pytest.mark.parametrize(("name", "crossing_s"), [("xu", 2 + 200 / 14), ("xu_strict", 44.0)])
def test_vehicle_that_enters_mid_cycle_crosses_as_early_as_its_reading_allows(name, crossing_s):
    site = load_site("paper", ["phases=2,4", "fixed_cycle_s=44", "min_green_s=20"])  # phase 2 is green until 20 s
    (trip,) = replay_locally(site, [Arrival(2.0, 2, 1, 14.0)], name).trips
    assert reaches_s(trip, 200.0) == pytest.approx(crossing_s, abs=0.25)


@pytest.mark.parametrize(
    ("preset", "overrides", "demand"),
    [
        ("paper", ["fixed_cycle_s=44"], PROFILES["III"]),
        ("field", ["fixed_cycle_s=61.5", "lagging_phases=1,7"], dict.fromkeys(range(1, 9), 300)),
        ("field", ["phases=2,5,6,8", "phase.2.lanes=2", "fixed_cycle_s=50"], {2: 600, 5: 900, 6: 500, 8: 200}),
    ],
)
def test_closed_loop_is_safe_and_keeps_its_cycle(preset, overrides, demand):
    site = load_site(preset, overrides)
    run = replay_locally(site, poisson_arrivals(demand, 100, 1, site), "xu")
    assert violations(run, site) == []
    assert run.notes["guard_refusals"] == {}
    starts_s = [green.start_s for green in run.greens if green.phase == run.greens[0].phase]
    assert [b - a for a, b in pairwise(starts_s)] == pytest.approx([site.fixed_cycle_s] * (len(starts_s) - 1))


def test_it_is_no_straw_man():
    arrivals = poisson_arrivals(PROFILES["III"], 150, 2, PAPER)
    xu, fixed = (scores(replay_locally(PAPER, arrivals, name), PAPER) for name in ("xu", "fixed"))
    assert xu["travel_time_s"] < 1.05 * fixed["travel_time_s"]


def test_cycle_that_is_too_short_is_refused():
    with pytest.raises(InputError, match="take 32 s"):
        replay_locally(load_site("paper", ["fixed_cycle_s=30"]), [Arrival(0.0, 2, 1, 10.0)], "xu")
