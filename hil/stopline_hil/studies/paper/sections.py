"""The report of the paper's experiments: one section for each, then the search for the gap to its table."""

import math
from collections.abc import Sequence
from statistics import fmean

from stopline_hil.studies.output.charts import COLOURS, bar_chart
from stopline_hil.studies.output.intervals import Case, difference, number, percent_change
from stopline_hil.studies.output.report import Section
from stopline_hil.studies.paper import experiments as paper
from stopline_hil.studies.paper.diagram import time_space
from stopline_hil.studies.paper.experiments import PUBLISHED_SCORES, Experiment, Setup
from stopline_hil.studies.paper.measuring.measures import BOUND, CYCLE, NEAR_LINE, SHORT_RUN, SHORT_RUN_S, WHOLE_SAMPLES
from stopline_hil.text.labels import SCORES
from stopline_hil.text.table import Table

Cases = dict[Setup, Case]

_HEADINGS = [SCORES[score][0] for score in PUBLISHED_SCORES]
_COUNTINGS = {"Every instant": "", "Whole samples": WHOLE_SAMPLES, f"First {SHORT_RUN_S:g} s only": SHORT_RUN}
_SERIES = dict.fromkeys(name for each in (paper.DEMAND, paper.COMPARISON) for own in each.values() for name in own)
_COLOURS = dict(zip(_SERIES, (COLOURS[1], COLOURS[0], "#5c666e", "#929ba3", "#c5cbd0", *COLOURS[2:5]), strict=True))


def sections(cases: Sequence[Case]) -> list[Section]:
    by_setup = {setup: case for setup in paper.setups() for case in cases if case.labels == setup.labels}
    parts = (_demand, _gains, _trajectories, _min_green, _zone, _comparison, _variations, _readings)
    return [part(by_setup) for part in parts]


def _demand(cases: Cases) -> Section:
    text = (
        "The paper's nine cases are its method, fixed 54 s and fixed 60 s at each demand. Fixed 32 s is every green at "
        "its minimum, which the paper leaves out. Vehicles have optimised trajectories under every controller."
    )
    return _scored("demand", "Demand", text, paper.DEMAND, cases)


def _gains(cases: Cases) -> Section:
    rows = [
        [group, name]
        + [
            percent_change(cases[setups[name]].by_seed("cost"), cases[setups[fixed]].by_seed("cost")).shown(1, "+")
            for fixed in paper.FIXED
        ]
        for group, setups in paper.DEMAND.items()
        for name in paper.JOINT
    ]
    table = Table(["Case", "Controller", *(f"Against {name.lower()}, %" for name in paper.FIXED)], rows, 2)
    return Section("gains", "Change in cost against fixed time", "Taken seed by seed on the same arrivals.", table)


def _trajectories(cases: Cases) -> Section:
    first = {title: cases[setup].outcomes[0].result.measured for title, setup in paper.TRAJECTORIES.items()}
    traces = {title: measured["trace"] for title, measured in first.items() if measured}
    text = "Demand III, first seed. The thick bars on the stop line are the greens."
    return Section("trajectories", "Trajectories of phase 2", text, png=time_space(traces) if traces else None)


def _min_green(cases: Cases) -> Section:
    return _scored("min_green", "Minimum green", "Every phase has the same minimum.", paper.MIN_GREEN, cases)


def _zone(cases: Cases) -> Section:
    text = "Demand III, scored over the last 200 m before the line."
    return _scored("zone", "Size of the zone", text, paper.ZONE, cases, NEAR_LINE)


def _comparison(cases: Cases) -> Section:
    rows = []
    for zone_m, (group, setups) in zip(paper.ZONES_M, paper.COMPARISON.items(), strict=True):
        rows.append([group, "Published: proposed", *(f"{value:.2f}" for value in paper.PUBLISHED_PROPOSED[zone_m])])
        rows.append([group, "Published: Xu et al.", *(f"{value:.2f}" for value in paper.PUBLISHED_XU[zone_m])])
        rows += [[group, name, *_figures(cases[setup])] for name, setup in setups.items()]
    text = (
        "Demand III, scored over the whole approach. Xu-style has the paper's cycles of 44, 48 and 50 s unless named "
        "otherwise. In its strict form, a vehicle that enters during a cycle is not served until the next."
    )
    table = Table(["Zone", "Controller", *_HEADINGS], rows, 2)
    return Section("comparison", "Against Xu et al.", text, table, _chart(paper.COMPARISON, cases))


def _variations(cases: Cases) -> Section:
    stated = cases[Setup()]
    changed = [(name, cases[setup], "") for name, setup in paper.VARIATIONS.items()]
    changed += [(f"Scoring: {name.lower()}", stated, way) for name, way in _COUNTINGS.items() if way]
    rows = [
        [name, *(difference(case.by_seed(way + s), stated.by_seed(s)).shown(2, "+") for s in PUBLISHED_SCORES)]
        for name, case, way in changed
    ]
    rows.append(["The bound", "", difference(stated.by_seed(BOUND), stated.by_seed("travel_time_s")).shown(2, "+"), ""])
    published = zip(paper.PUBLISHED_PROPOSED[200], PUBLISHED_SCORES, strict=True)
    rows.append(["The published figure", *(number(value - stated.interval(s).mean, 2, "+") for value, s in published)])
    text = (
        "The change in the scores of the paper's method, at demand III and 200 m, from one change at a time. The bound "
        "is the travel time if all arrivals were known beforehand and every vehicle sprinted: no controller beats it."
    )
    return Section("variations", "What could close the gap", text, Table(["Change", *_HEADINGS], rows, 1))


def _readings(cases: Cases) -> Section:
    published = [value for zone_m in paper.ZONES_M for value in paper.PUBLISHED_PROPOSED[zone_m]]
    rows = [["Published", "", *_by_zone(published), ""]]
    for reading, setups in paper.READINGS.items():
        for counting, way in _COUNTINGS.items():
            ours = [cases[setup].interval(way + s).mean for setup in setups.values() for s in PUBLISHED_SCORES]
            misfit = math.sqrt(fmean((own / theirs - 1) ** 2 for own, theirs in zip(ours, published, strict=True)))
            rows.append([reading, counting, *_by_zone(ours), number(100 * misfit)])
    text = (
        "Cost / travel time / fuel of the paper's method under each reading. Misfit is the root mean square of the "
        "relative differences from the nine published figures. A good fit is a clue, and no proof."
    )
    header = ["Minimum", "Scoring", *(f"{zone_m} m" for zone_m in paper.ZONES_M), "Misfit, %"]
    return Section("readings", "Which reading fits the published table", text, Table(header, rows, 2))


def _scored(name: str, title: str, text: str, experiment: Experiment, cases: Cases, way: str = "") -> Section:
    rows = [
        [group, series, *_figures(cases[setup], way), cases[setup].interval(CYCLE).shown()]
        for group, setups in experiment.items()
        for series, setup in setups.items()
    ]
    table = Table(["Case", "Controller", *_HEADINGS, "Cycle, s"], rows, 2)
    return Section(name, title, text, table, _chart(experiment, cases, way))


def _chart(experiment: Experiment, cases: Cases, way: str = "") -> bytes:
    bars = [(group, name, cases[setup]) for group, setups in experiment.items() for name, setup in setups.items()]
    return bar_chart(bars, {way + score: SCORES[score][0] for score in PUBLISHED_SCORES}, _COLOURS)


def _figures(case: Case, way: str = "") -> list[str]:
    return [case.interval(way + score).shown() for score in PUBLISHED_SCORES]


def _by_zone(values: Sequence[float]) -> list[str]:
    size = len(PUBLISHED_SCORES)
    return [" / ".join(map(number, values[at : at + size])) for at in range(0, len(values), size)]
