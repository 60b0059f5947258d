import numpy as np
import pytest

from stopline_hil.studies.output.intervals import difference, interval, percent_change


def test_interval_covers_the_true_mean_nineteen_times_in_twenty():
    samples = np.random.default_rng(0).normal(10.0, 3.0, (4000, 5)).tolist()
    covered = [abs(found.mean - 10.0) <= found.half_width for found in map(interval, samples)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.012)


def test_too_few_values_claim_no_interval():
    assert [interval(values).shown() for values in ([], [2.0], [1.0, 3.0])] == ["none", "2.0", "2.0 ± 12.7"]


def test_comparisons_pair_seeds_and_skip_those_that_one_side_lacks():
    assert difference({0: 11.0, 1: 51.0, 2: 99.0}, {1: 50.0, 0: 10.0}).shown(sign="+") == "+1.0 ± 0.0"
    assert percent_change({0: 5.0, 1: 25.0}, {0: 10.0, 1: 50.0, 2: 1.0}).shown() == "-50.0 ± 0.0"
