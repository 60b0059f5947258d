"""Runs made by hand, whose figures are known without the code under test."""

import json
from dataclasses import replace

import numpy as np

from stopline.messages import Green
from stopline.site.settings import Phase, Site
from stopline_hil.records import Arrival, Run, StepRecord, Trip
from stopline_hil.runs.folder import write_run
from stopline_hil.runs.summary import summarise

SITE = Site(name="Main and Oak", phases=(Phase(2), Phase(4)), desired_speed_mps=10.0)
FILES = {"arrivals.csv", "trajectories.csv", "signals.csv", "steps.csv", "summary.json", "report.html"}

# Phase 2's vehicle keeps 10 m/s. Phase 4's brakes from 14 s, stands 10 m short of the line from 24 s to 36 s,
# and crosses sqrt(20) s later: a delay of 20.47 s.
CRUISE = [0] * 20
STOP_AND_GO = [0] * 7 + [-1] * 5 + [0] * 6 + [1] * 5 + [0] * 8
GREENS = (Green(2, 0.0, 30.0), Green(4, 35.0, 62.0))
RED_RUNNING = (Green(2, 0.0, 15.0), Green(4, 35.0, 62.0))  # phase 2's vehicle crosses at 20 s


def trip(vehicle, arrival, accels_mps2, step_s=2.0):
    accel = np.array([*accels_mps2, 0.0], float)
    speed = arrival.speed_mps + step_s * np.cumsum([0, *accel[:-1]])
    position = step_s * np.cumsum([0, *(speed[:-1] + speed[1:]) / 2])
    return Trip(vehicle, arrival, arrival.time_s + step_s * np.arange(len(accel)), position, speed, accel)


def steps(count, worst_ms=50.0):
    """Each takes 10 ms, 6 of them in the search, but for the one at 24 s."""
    usual = [StepRecord(2.0 * index, 10.0, "ok", 2, {"search": 6.0}, {"solves": 3}) for index in range(count)]
    return tuple(replace(step, step_ms=worst_ms) if step.time_s == 24 else step for step in usual)


def two_vehicles(second=STOP_AND_GO, **changes):
    arrivals = (Arrival(0.0, 2, 1, 10.0), Arrival(0.0, 4, 1, 10.0))
    trips = (trip(0, arrivals[0], CRUISE), trip(1, arrivals[1], second))
    return replace(Run(arrivals, trips, GREENS, steps(31), notes={"plant": "ideal"}), **changes)


def saved(folder, run=None, site=SITE, **origin):
    run = run or two_vehicles()
    write_run(folder, run, summarise(run, site, **{"controller": "optimal"} | origin))
    return folder


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
