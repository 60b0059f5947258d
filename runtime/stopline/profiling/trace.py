"""Steps in the Trace Event format, which Perfetto and Chromium's tracing page open."""

from collections.abc import Iterator, Sequence
from typing import Any

from stopline.run_folder import StepRecord, stages_of

_TRACK = {"pid": 1, "tid": 1}


def trace_of(steps: Sequence[StepRecord]) -> dict[str, Any]:
    """Steps stand at their time on the plant's clock. A stage's visits within a step are shown as one slice."""
    name = {"ph": "M", "name": "process_name", "args": {"name": "stopline"}, **_TRACK}
    return {"displayTimeUnit": "ms", "traceEvents": [name, *_events(steps)]}


def _events(steps: Sequence[StepRecord]) -> Iterator[dict[str, Any]]:
    stages, free_us = stages_of(steps), 0
    for step in steps:
        # Slices must nest, so a step that overran pushes the next one back.
        start_us = max(round(1e6 * step.time_s), free_us)
        free_us = start_us + round(1e3 * step.step_ms)
        facts = {"status": step.status, **step.counts}
        yield {"ph": "X", "name": "step", "ts": start_us, "dur": free_us - start_us, "args": facts, **_TRACK}
        yield {"ph": "C", "name": "vehicles", "ts": start_us, "args": {"in the zone": step.vehicles}, **_TRACK}
        for stage in stages:
            length_us = min(round(1e3 * step.stage_ms.get(stage, 0.0)), free_us - start_us)
            if length_us > 0:
                yield {"ph": "X", "name": stage, "ts": start_us, "dur": length_us, **_TRACK}
                start_us += length_us
