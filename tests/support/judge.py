"""Runs written down by hand."""

import numpy as np

from stopline import Green
from stopline_hil.records import Arrival, Run, Trip


def trip(vehicle=0, phase=2, start_s=0.0, speed_mps=10.0, accels=(), position_m=0.0, arrival_s=None, until_m=400.0):
    """A row every 2 s: the given accelerations, then a steady speed until `until_m`."""
    rows, accels = [], iter(accels)
    arrival = Arrival(start_s if arrival_s is None else arrival_s, phase, 1, speed_mps)
    while not rows or rows[-1][1] < until_m:
        accel = next(accels, 0.0)
        rows.append((start_s + 2.0 * len(rows), position_m, speed_mps, accel))
        position_m, speed_mps = position_m + 2 * speed_mps + 2 * accel, speed_mps + 2 * accel
    return Trip(vehicle, arrival, *np.array(rows).T)


def run_of(trips=(), greens=(), **notes):
    """Greens are (phase, start, end), and perhaps whether they have a walk."""
    return Run(tuple(one.arrival for one in trips), tuple(trips), tuple(Green(*g) for g in greens), (), notes=notes)
