"""What the paper's experiments take from a run, beyond the usual scores."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stopline.site.settings import Site
from stopline_hil.judge.kinematics import state_at
from stopline_hil.judge.scores import (
    ACCEL_WEIGHT,
    OVER_THE_LINE_M,
    SPEED_WEIGHT,
    Window,
    fuel_rate_ml_s,
    mean_scores,
    scores,
    trip_scores,
)
from stopline_hil.records import Run, Trip
from stopline_hil.studies.paper.measuring.bound import least_travel_time_s

LAST_M = 200.0
SHORT_RUN_S = 120.0
TRACED_PHASE = 2
TRACED_S = 180.0

# Prefixes of the other ways to score a run.
NEAR_LINE, WHOLE_SAMPLES, SHORT_RUN = "last_200_m_", "whole_samples_", "short_run_"
_SCORES = ("cost", "travel_time_s", "fuel_ml")
CYCLE, BOUND = "mean_cycle_s", "least_travel_time_s"
FIGURES = (*(way + score for way in (NEAR_LINE, WHOLE_SAMPLES, SHORT_RUN) for score in _SCORES), CYCLE, BOUND)


def measure(run: Run, site: Site, window: Window | None) -> dict[str, Any]:
    from_s, until_s = window or (0.0, run.arrivals[-1].time_s)
    scored = trip_scores(run, site)
    ways = {
        NEAR_LINE: scores(run, site, window, LAST_M),
        WHOLE_SAMPLES: whole_samples([s.trip for s in scored if from_s <= s.trip.arrival.time_s < until_s], site),
        SHORT_RUN: mean_scores(s for s in scored if s.trip.arrival.time_s + s.travel_time_s <= SHORT_RUN_S),
    }
    starts_s = [green.start_s for green in run.greens if green.phase == site.phases[0].number]
    during_s = [start_s for start_s in starts_s if from_s <= start_s <= until_s]
    return {way + score: found[score] for way, found in ways.items() for score in _SCORES if found} | {
        CYCLE: float(np.diff(during_s if len(during_s) > 1 else starts_s).mean()),
        "trace": _trace(run, from_s),
    }


def measure_with_bound(run: Run, site: Site, window: Window | None) -> dict[str, Any]:
    """The bound takes about as long as the run, so only one case asks for it."""
    scored = [score.trip.arrival for score in trip_scores(run, site, window)]
    return measure(run, site, window) | {BOUND: least_travel_time_s(site, scored)}


def whole_samples(trips: Sequence[Trip], site: Site) -> dict[str, float]:
    """The scores from each vehicle's first sample in the zone to its last before the line, as a log has them."""
    totals = np.zeros(len(_SCORES))
    for trip in trips:
        samples = np.count_nonzero(trip.position_m <= site.approach_m + OVER_THE_LINE_M) - 1
        speed, accel = trip.speed_mps[:samples], trip.accel_mps2[:samples]
        cost = ACCEL_WEIGHT * accel**2 + SPEED_WEIGHT * (speed - site.desired_speed_mps) ** 2
        totals += site.sample_s * np.array([cost.sum(), samples, fuel_rate_ml_s(speed, accel).sum()])
    return dict(zip(_SCORES, (totals / len(trips)).tolist(), strict=True))


def _trace(run: Run, from_s: float) -> dict[str, Any]:
    """One phase's greens, and its vehicles' times, positions and speeds each second, for a few cycles."""
    until_s = min(from_s + TRACED_S, max(trip.time_s[-1] for trip in run.trips))
    paths = []
    for trip in run.trips:
        times_s = np.arange(max(trip.time_s[0], from_s), min(trip.time_s[-1], until_s) + 1e-6)
        if trip.arrival.phase == TRACED_PHASE and len(times_s) > 1:
            paths.append(np.round([times_s, *state_at(trip, times_s)[:2]], 1).tolist())
    greens = (green for green in run.greens if green.phase == TRACED_PHASE and green.start_s < until_s)
    return {"span_s": [from_s, float(until_s)], "greens": [[g.start_s, g.end_s] for g in greens], "paths": paths}
