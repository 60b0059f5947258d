"""Means over seeds, with 95% confidence intervals by Student's t."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from scipy.special import stdtrit

from stopline_hil.studies.running.runner import Labels, Outcome

CONFIDENCE = 0.95

BySeed = Mapping[int, float]


@dataclass(frozen=True)
class Interval:
    """`half_width` is NaN with fewer than two values, and `mean` with none."""

    mean: float
    half_width: float
    count: int

    def shown(self, decimals: int = 1, sign: str = "") -> str:
        mean = number(self.mean, decimals, sign)
        return f"{mean} ± {self.half_width:.{decimals}f}" if self.count > 1 else mean


@dataclass(frozen=True)
class Case:
    """The runs that differ only in their seed."""

    labels: Labels
    outcomes: Sequence[Outcome]

    def by_seed(self, score: str) -> BySeed:
        """One of the usual scores, or a figure that the study measured. Failed runs have none."""
        figures = ((each.seed, {**each.result.scores, **each.result.measured}) for each in self.outcomes)
        return {seed: own[score] for seed, own in figures if score in own}

    def interval(self, score: str) -> Interval:
        return interval(self.by_seed(score).values())


def number(value: float, decimals: int = 1, sign: str = "") -> str:
    """NaN stands for a figure whose runs all failed."""
    return "none" if math.isnan(value) else f"{value:{sign}z.{decimals}f}"


def cases_of(outcomes: Iterable[Outcome]) -> list[Case]:
    grouped: dict[tuple[tuple[str, str], ...], list[Outcome]] = {}
    for outcome in outcomes:
        grouped.setdefault(tuple(outcome.labels.items()), []).append(outcome)
    return [Case(dict(labels), own) for labels, own in grouped.items()]


def interval(values: Iterable[float]) -> Interval:
    sample = list(values)
    if len(sample) < 2:
        return Interval(sample[0] if sample else math.nan, math.nan, len(sample))
    quantile = float(stdtrit(len(sample) - 1, (1 + CONFIDENCE) / 2))
    return Interval(fmean(sample), quantile * stdev(sample) / math.sqrt(len(sample)), len(sample))


def difference(values: BySeed, reference: BySeed) -> Interval:
    """Seed by seed, so that the luck of the arrivals, which both share, drops out."""
    return interval(values[seed] - reference[seed] for seed in values if seed in reference)


def percent_change(values: BySeed, reference: BySeed) -> Interval:
    return interval(100 * (values[seed] / reference[seed] - 1) for seed in values if reference.get(seed))
