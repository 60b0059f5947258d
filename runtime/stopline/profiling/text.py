"""A profile of control steps, for the terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from stopline.profiling.statistics import percentiles
from stopline.run_folder import StepRecord, stages_of, times_by_stage

SLOWEST = 5
_BANDS = 8
_BAR = 30


def profile_text(steps: Sequence[StepRecord], sample_s: float) -> str:
    """Time by stage, work done, time against vehicle count, and the slowest steps."""
    if not steps:
        return "No steps."
    parts = (_overview(steps, sample_s), _by_stage(steps), _work(steps), _by_vehicles(steps), _slowest(steps))
    return "\n\n".join(filter(None, ("\n".join(part) for part in parts)))


def step_table(steps: Sequence[StepRecord]) -> Iterator[str]:
    """One line for each step, with its time by stage in milliseconds."""
    stages = stages_of(steps)
    yield f"{'time, s':>9}{'step, ms':>10}{''.join(f'{stage:>11}' for stage in stages)}{'vehicles':>10}  status"
    for step in steps:
        stage_ms = "".join(f"{step.stage_ms.get(stage, 0.0):11.2f}" for stage in stages)
        yield f"{step.time_s:9.1f}{step.step_ms:10.2f}{stage_ms}{step.vehicles:10}  {step.status}"


def _overview(steps: Sequence[StepRecord], sample_s: float) -> Iterator[str]:
    deadline_ms, statuses = 1e3 * sample_s, Counter(step.status for step in steps)
    worst_ms = max(step.step_ms for step in steps)
    yield f"{len(steps):,} steps: {', '.join(f'{count:,} {status}' for status, count in statuses.most_common())}."
    yield (
        f"Missed deadlines: {sum(step.step_ms > deadline_ms for step in steps):,}. "
        f"The worst step took {worst_ms:.1f} ms, {worst_ms / deadline_ms:.1%} of the {deadline_ms:,.0f} ms sample."
    )


def _by_stage(steps: Sequence[StepRecord]) -> Iterator[str]:
    total_ms = [step.step_ms for step in steps]
    yield f"{'Stage, ms':14}{'median':>10}{'99th':>10}{'worst':>10}{'share':>8}"
    for name, times_ms in times_by_stage(steps).items():
        figures = "".join(f"{value:10.2f}" for value in percentiles(times_ms).values())
        yield f"{name:14}{figures}{sum(times_ms) / (sum(total_ms) or 1):8.0%}"


def _work(steps: Sequence[StepRecord]) -> Iterator[str]:
    names = sorted({name for step in steps for name in step.counts})
    if names:
        yield f"{'Work':16}{'total':>12}{'a step':>10}{'most':>10}"
    for name in names:
        counts = [step.counts.get(name, 0) for step in steps]
        yield f"{name:16}{sum(counts):12,}{sum(counts) / len(counts):10.1f}{max(counts):10,}"


def _by_vehicles(steps: Sequence[StepRecord]) -> Iterator[str]:
    width = max(0, *(step.vehicles for step in steps)) // _BANDS + 1
    worst_ms = max(step.step_ms for step in steps) or 1.0
    yield f"{'Vehicles':14}{'steps':>8}{'median, ms':>12}{'worst, ms':>12}"
    for band, members in groupby(sorted(steps, key=lambda step: step.vehicles), lambda step: step.vehicles // width):
        times_ms = [step.step_ms for step in members]
        figures = percentiles(times_ms)
        usual, worst = (round(_BAR * figures[key] / worst_ms) for key in ("p50", "max"))
        label = f"{band * width} to {(band + 1) * width - 1}"
        yield f"{label:14}{len(times_ms):8,}{figures['p50']:12.2f}{figures['max']:12.2f}  {'#' * usual:.<{worst}}"


def _slowest(steps: Sequence[StepRecord]) -> Iterator[str]:
    yield "Slowest steps"
    yield from step_table(sorted(steps, key=lambda step: -step.step_ms)[:SLOWEST])
