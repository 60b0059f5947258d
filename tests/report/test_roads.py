from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.site.geometry import ExitPath, Geometry, LanePath
from stopline.site.settings import Phase, Site
from stopline_hil.report.roads import LANE_WIDTH_M, routes_of


def site_with(lanes):
    return Site(phases=tuple(Phase(number, lanes=count) for number, count in sorted(lanes.items())))


def heading(path):
    step = complex(*path[-1]) - complex(*path[0])
    return complex(round(step.real / abs(step)), round(step.imag / abs(step)))


def test_eight_phases_lie_as_in_the_nema_diagram():
    east, north, west, south = 1, 1j, -1, -1j
    turns = {phase: (heading(r["approach"]), heading(r["exit"])) for (phase, _), r in routes_of(Site()).items()}
    assert [turns[phase] for phase in (2, 4, 6, 8)] == [(east, east), (south, south), (west, west), (north, north)]
    assert [turns[phase] for phase in (5, 7, 1, 3)] == [(east, north), (south, east), (west, south), (north, west)]


def test_three_approaches_make_a_t_whose_main_road_runs_straight():
    routes = routes_of(site_with({2: 1, 5: 1, 6: 2, 8: 3}))
    legs = {leg for route in routes.values() for leg in (-heading(route["approach"]), heading(route["exit"]))}
    assert legs == {1, 1j, -1}
    assert all(routes[lane]["approach"][0][1] == routes[lane]["exit"][-1][1] for lane in [(2, 1), (6, 1), (6, 2)])


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.integers(1, 8), st.integers(1, 4), min_size=1))
def test_schematic_lanes_are_unbroken_keep_right_and_never_overlap(lanes):
    routes = routes_of(site_with(lanes)).values()
    for route in routes:
        assert (route["approach"][-1], route["exit"][0]) == (route["crossing"][0], route["crossing"][-1])
    lines = [(heading(path), complex(*path[0])) for route in routes for path in (route["approach"], route["exit"])]
    assert all((point / travel).imag < 0 for travel, point in lines)
    ends = [complex(*route["crossing"][end]) for route in routes for end in (0, -1)]
    assert all(abs(one - other) > LANE_WIDTH_M - 0.05 for one, other in combinations(ends, 2))


def test_surveyed_lane_is_drawn_where_it_lies_and_carried_on_to_the_zone():
    lane, outlet = LanePath(2, 1, 1, ((-6, -8), (-12, -16)), (9,)), ExitPath(9, ((5, 0), (9, 0)))
    site = replace(site_with({2: 1}), geometry=Geometry(1, 0, 0, 3.5, (lane,), (outlet,)))
    route = routes_of(site)[2, 1]
    assert route["approach"] == [pytest.approx([-132, -176]), [-12, -16], [-6, -8]]
    assert route["exit"] == [[5, 0], [9, 0], [209, 0]]
