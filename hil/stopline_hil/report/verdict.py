"""What the page opens with: the scores beside the baseline's, safety, and the worst step against its deadline."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from stopline.site.settings import Site
from stopline_hil.records import Run
from stopline_hil.report.words import NONE, controller_name, decimal, milliseconds
from stopline_hil.text.phrases import counted

Tone = Literal["good", "bad", "plain"]


@dataclass(frozen=True)
class Measure:
    key: str  # in summary.json
    label: str
    unit: str
    scale: float = 1.0

    def of(self, scores: Mapping[str, Any]) -> float | None:
        """Rounded as shown, so that a reader can check every comparison."""
        return round(self.scale * scores[self.key], 1) + 0.0 if self.key in scores else None


DELAY = Measure("delay_s", "Delay", "s per vehicle")
WORST_DELAY = Measure("worst_delay_s", "Worst delay", "s, of any vehicle")
STOPS = Measure("stops", "Stops", "per 100 vehicles", 100)
FUEL = Measure("fuel_to_exit_ml", "Fuel", "ml per vehicle")

_LEAST_FOR_A_RATIO = 1.0  # a percentage of less than this would mislead


@dataclass(frozen=True)
class Change:
    text: str
    tone: Tone


@dataclass(frozen=True)
class Score:
    measure: Measure
    value: float
    baseline: float | None

    @property
    def change(self) -> Change | None:
        return None if self.baseline is None else change(self.value, self.baseline)

    def bar_percent(self, value: float) -> float:
        return 100 * max(value, 0) / (max(self.value, self.baseline or 0, 0) or 1)


@dataclass(frozen=True)
class Check:
    label: str
    unit: str
    figure: str
    details: list[str]
    tone: Tone


@dataclass(frozen=True)
class Verdict:
    headline: str
    tone: Tone
    controller: str
    baseline: str | None
    scores: list[Score]
    checks: list[Check]


def verdict_of(run: Run, site: Site, summary: Mapping[str, Any]) -> Verdict:
    baseline = summary.get("baseline") or {}
    scores = [
        Score(measure, value, measure.of(baseline))
        for measure in (DELAY, WORST_DELAY, STOPS, FUEL)
        if (value := measure.of(summary)) is not None
    ]
    troubles = list(_troubles(run, summary))
    slower = any(score.change and score.change.tone == "bad" for score in scores if score.measure is DELAY)
    return Verdict(
        headline=" ".join(troubles) or _outcome(summary, scores),
        tone="bad" if troubles else "plain" if slower else "good",
        controller=controller_name(summary),
        baseline=controller_name(baseline) if baseline else None,
        scores=scores,
        checks=[_safety(run, summary), _timing(run, site, summary)],
    )


def change(value: float, baseline: float) -> Change:
    """Less is better in every score."""
    if value == baseline:
        return Change("the same", "plain")
    gap = abs(value - baseline)
    as_ratio = baseline >= _LEAST_FOR_A_RATIO and value >= 0 and gap >= baseline / 100
    amount = f"{gap / baseline:,.0%}" if as_ratio else f"{gap:,.1f}"
    return Change(f"{amount} less", "good") if value < baseline else Change(f"{amount} more", "bad")


def is_timed(run: Run) -> bool:
    """SUMO's own controllers take no steps of ours."""
    return any(step.step_ms or step.status != "ok" for step in run.steps)


def _troubles(run: Run, summary: Mapping[str, Any]) -> Iterator[str]:
    """Whatever is wrong with a run comes before any gain."""
    if summary["violations"]:
        yield f"This run had {counted(summary['violations'], 'safety violation')}."
    if not run.finished:
        cause = "Traffic got stuck" if run.notes.get("ended_early") == "stuck" else "The run was interrupted"
        yield f"{cause} after {summary['vehicles']:,} of {counted(len(run.arrivals), 'vehicle')}."
    if missed := _missed(summary):
        yield f"The controller missed {counted(missed, 'deadline')}."
    if broken := sum(summary["notes"].get("cabinet", {}).get("broken_spat_rules", {}).values()):
        yield f"The signal broadcasts broke a SPaT rule {counted(broken, 'time')}."


def _outcome(summary: Mapping[str, Any], scores: list[Score]) -> str:
    served = f"{counted(summary['vehicles'], 'vehicle')} served with no safety violation"
    delay = next((score for score in scores if score.measure is DELAY), None)
    if delay is None or delay.baseline is None:
        return f"{served}."
    ours, theirs = (f"{decimal(delay_s)}\N{NO-BREAK SPACE}s" for delay_s in (delay.value, delay.baseline))
    return f"{served}, and a mean delay of {ours} against the baseline's {theirs}."


def _missed(summary: Mapping[str, Any]) -> int:
    """Over a network a plan can also be lost or late on the way, which only the link knows."""
    return int(max(summary["missed_deadlines"], summary["notes"].get("target", {}).get("missed_deadlines", 0)))


def _safety(run: Run, summary: Mapping[str, Any]) -> Check:
    details = [f"{summary['vehicles']:,} of {counted(len(run.arrivals), 'vehicle')} served"]
    if excused := summary["breaches_by_misbehaving_vehicles"]:
        details.append(f"Not counted: {excused:,} by vehicles that a fault script made misbehave")
    if theirs := (summary.get("baseline") or {}).get("violations"):
        details.append(f"The baseline had {counted(theirs, 'violation')}")
    found = summary["violations"]
    return Check("Safety", "violation" if found == 1 else "violations", f"{found:,}", details, _tone(found))


def _timing(run: Run, site: Site, summary: Mapping[str, Any]) -> Check:
    if not is_timed(run):
        return Check("Worst step", "not timed", NONE, ["This run has no control step of Stopline's"], "plain")
    missed = _missed(summary)
    details = [f"Deadline {1e3 * site.sample_s:,.0f} ms", f"{missed:,} of {counted(len(run.steps), 'step')} late"]
    if fallbacks := sum(step.status == "fallback" for step in run.steps):
        details.append(f"{fallbacks:,} used a fallback")
    return Check("Worst step", "ms to make a plan", milliseconds(summary["step_ms"]["max"]), details, _tone(missed))


def _tone(faults: int) -> Tone:
    return "bad" if faults else "good"
