"""From a study's description to its runs. Every file is read here, so bad input stops the study before it starts."""

import argparse
import os
from dataclasses import asdict
from itertools import product
from pathlib import Path

from stopline.errors import InputError
from stopline.site.presets import PRESETS
from stopline_hil.records import Arrival
from stopline_hil.studies.own.description import Study, TrafficEntry
from stopline_hil.studies.running.jobs import UNLIMITED_BUDGET, Job
from stopline_hil.studies.running.runner import Trial
from stopline_hil.traffic.options import Inputs, load_inputs
from stopline_hil.traffic.poisson import PREFIX
from stopline_hil.traffic.request import Request


def trials_of(study: Study) -> list[Trial]:
    """Recorded traffic that is the same under every seed runs once: repeats would claim a certainty they lack."""
    trials = []
    shared: dict[tuple[Arrival, ...], tuple[Arrival, ...]] = {}  # one copy in memory for all runs that meet it
    for site, traffic, values in product(study.sites, study.traffic, product(*study.settings.values())):
        settings = dict(zip(study.settings, values, strict=True))
        for entry in study.controllers:
            labels = {"site": site, "traffic": traffic.name, **settings, "controller": entry.name}
            overrides = [UNLIMITED_BUDGET, *(f"{key}={value}" for key, value in settings.items()), *entry.overrides]
            jobs: list[Job] = []
            for seed in study.seeds:
                inputs = _inputs(study, site, traffic, overrides, seed)
                arrivals = shared.setdefault(inputs.arrivals, inputs.arrivals)
                if jobs and arrivals is jobs[0].arrivals:
                    break
                jobs.append(Job(inputs.site, arrivals, entry.controller, study.window))
            trials += [Trial(labels, seed, job) for seed, job in zip(study.seeds, jobs, strict=False)]
    return trials


def _inputs(study: Study, site: str, traffic: TrafficEntry, overrides: list[str], seed: int) -> Inputs:
    """Paths count from the study file's folder."""
    folder, options = study.path.parent, dict(traffic.options)
    if "detectors" in options and ("=" not in options["detectors"] or _path(folder, options["detectors"]).exists()):
        options["detectors"] = str(_path(folder, options["detectors"]))
    source = traffic.source if traffic.source.lower().startswith(PREFIX) else str(_path(folder, traffic.source))
    request = Request(source, seed=seed, **options)
    spec = site if site.lower() in PRESETS else str(_path(folder, site))
    try:
        inputs = load_inputs(
            argparse.Namespace(**asdict(request), duration=request.duration_s, site=spec, set=overrides)
        )
    except InputError as error:
        raise InputError(f"{study.path}: {error}") from None
    if study.window and not any(study.window[0] <= each.time_s < study.window[1] for each in inputs.arrivals):
        raise InputError(f"{study.path}: window_s holds no arrival of {traffic.name} with seed {seed}")
    return inputs


def _path(folder: Path, name: str) -> Path:
    return folder / os.path.expanduser(name)  # noqa: PTH111, since Path.expanduser raises on an unknown user
