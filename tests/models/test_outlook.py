"""The filter at its limits, and the laws of coming bins beside those of the same `Model`."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hawkes_moments as hm
from hawkes_moments import Count
from hawkes_moments._models._laws._ahead import Outlook, one_step_logs

JUMPS = np.array([[0.4, 0.1], [0.3, 0.2]])[..., None] * [1.5, 0.004]
DECAYS = [2, 0.01]
TYPES = np.arange(2)


def known_state(steps, width=0.5, marks=None):
    """Return an outlook from a known excitation, and the model and the start that it stands for."""
    rng = np.random.default_rng(0)
    baselines = rng.uniform(size=(steps, 2)) * (np.arange(steps) % 24 < 16)[:, None]
    model = hm.Model(baselines, JUMPS, DECAYS, edges=width * np.arange(1, steps), marks=marks)
    start = 3 * JUMPS
    p = model._parameters
    outlook = Outlook(p, width, baselines, p.solver_modes @ start.ravel(), np.zeros((4, 4)))
    return outlook, model, start


def test_an_event_that_a_baseline_of_0_rules_out_still_excites():
    counts = [0, 9, 4, 2]
    estimates = hm.Model(0, 0.5, 1).excitation_from_counts(counts, 1)
    assert_allclose(estimates, [0, 2.98, 2.32, 1.46], atol=0.005)
    limit = hm.Model(1e-10, 0.5, 1).excitation_from_counts(counts, 1)
    assert_allclose(estimates, limit, 1e-7, 1e-9)

    closed = hm.Model([5, 0], 0.5, 1, edges=[3])
    later = closed.excitation_from_counts([9, 9, 9] + [0] * 3000 + counts, 1)
    nearly_closed = hm.Model([5, 1e-10], 0.5, 1, edges=[3])
    limit = nearly_closed.excitation_from_counts([9, 9, 9] + [0] * 3000 + counts, 1)
    assert later[-3] > 2.9
    assert_allclose(later, limit, 1e-7, 1e-8)


@pytest.mark.parametrize("width", [10, 25, 40, 120])
@pytest.mark.parametrize("marks", [None, [1, 2]])
def test_an_explosive_model_s_estimate_is_what_the_counted_events_leave(width, marks):
    """Events that grow at the rate ``a - b = 1`` have faded by half, on average, at a bin's end."""
    counts = np.array([5000, 3, 0, 10_000])
    estimates = hm.Model(1, 2, 1, marks=marks).excitation_from_counts(counts, width)
    assert_allclose(estimates, counts, 0.01, 10)


def test_an_explosive_model_s_estimate_is_at_most_all_the_jumps():
    a = np.array([[2, 0.5], [0.3, 1]])
    counts = np.array([[5000, 3, 0, 10_000], [20, 400, 0, 1]])
    for width in 5, 20, 120:
        estimates = hm.Model([1, 1], a, [[1], [2]]).excitation_from_counts(counts, width)
        assert np.all(estimates <= a * counts.cumsum(axis=1).T[:, None] * (1 + 1e-12))


def test_each_bin_has_the_model_s_law_at_long_lags_too():
    outlook, model, start = known_state(700)
    bins = np.array([0, 20, 255, 256, 430, 699])
    expected = model.distribution(Count(bins / 2, (bins + 1) / 2, TYPES[:, None]), start=start)
    laws = outlook.by_bin()
    assert_allclose(laws.mean()[:, bins], expected.mean(), 1e-10)
    assert_allclose(laws.var()[:, bins], expected.var(), 1e-10)
    k = np.array([0, 2, 9])[:, None, None]
    assert_allclose(laws.pmf(k)[..., bins], expected.pmf(k), 1e-8)


def test_a_year_of_hours_takes_memory_in_proportion():
    hours = np.arange(8760)
    baselines = 2 + np.sin(hours * np.pi / 12)[:, None]
    model = hm.Model(baselines[:, 0], 0.5, 1, edges=hours[1:])
    outlook = Outlook(model._parameters, 1, baselines, np.zeros(1), np.zeros((1, 1)))
    tracemalloc.start()
    laws = outlook.by_bin()
    highs = laws.ppf(0.95)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8760**2 * 8 / 5

    # The start is soon forgotten, so the last day is like the tenth.
    tenth_day = model.distribution(Count(hours[216:240], hours[217:241]))
    assert_allclose(laws.mean()[0, -24:], tenth_day.mean(), 1e-9)
    assert highs[0, -1] == model.distribution(Count(239, 240)).ppf(0.95)


@pytest.mark.parametrize("pattern", ["11111111", "01100010", "10000000", "00000001", "00000000"])
def test_a_total_leaves_out_the_bins_that_are_not_counted(pattern):
    outlook, model, start = known_state(8)
    is_counted = np.array([digit == "1" for digit in pattern])
    count = sum(int(is_counted[t]) * Count(t / 2, (t + 1) / 2, TYPES) for t in range(8))
    expected = model.distribution(count, start=start)
    total = outlook.total(is_counted, has_types=True)
    assert_allclose(total.mean(), outlook.by_bin().mean() @ is_counted, 1e-10)
    assert_allclose(total.var(), expected.var(), 1e-10)
    k = np.arange(30)[:, None]
    assert_allclose(total.pmf(k), expected.pmf(k), 1e-8)


def test_a_total_needs_a_boolean_for_each_step():
    with pytest.raises(ValueError, match="is_counted must have a boolean for each of 8 steps"):
        known_state(8)[0].total(np.ones(7, bool), has_types=True)


def test_a_forecast_s_variance_is_infinite_only_where_heavy_marks_reach():
    model = hm.Model([1, 1], [[0.5, 0], [0, 0.2]], 1, marks=[None, stats.pareto(1.5)])
    outlook = Outlook(model._parameters, 1, np.ones((2, 2)), np.zeros(2), np.zeros((2, 2)))
    expected = [hm.cumulant(2, 1, 1, 0.5, 1), np.inf]
    assert_allclose(outlook.by_bin().var()[:, 0], expected, 1e-10)
    assert_allclose(outlook.total(np.array([True, False]), True).var(), expected, 1e-10)


def test_one_huge_count_is_scored_beside_the_others():
    counts = np.array([3, 0, 10**7, 2, 5, 10**12, 1.0])[:, None]
    p = hm.Model(2, 0, 1)._parameters
    logs = one_step_logs(p, 1.0, counts, np.full(counts.shape, 2.0), ["pmf", "cdf"])
    assert_allclose(logs[0], stats.poisson.logpmf(counts, 2), 1e-8)
    assert_allclose(logs[1], stats.poisson.logcdf(counts, 2), 1e-8)


@pytest.mark.parametrize("huge", [10**7, 10**12])
def test_a_huge_count_leaves_the_scores_before_it_and_long_after_it(huge):
    counts = np.random.default_rng(0).poisson(2, (200, 1)).astype(float)
    p = hm.Model(1, 0.5, 1)._parameters
    (expected,) = one_step_logs(p, 1.0, counts, np.ones(counts.shape), ["pmf"])
    counts[50] = huge
    (logs,) = one_step_logs(p, 1.0, counts, np.ones(counts.shape), ["pmf"])
    assert_array_equal(np.isfinite(logs), True)
    assert logs[50] < -huge / 10
    assert_allclose(logs[:50], expected[:50], 1e-8)
    assert_allclose(logs[150:], expected[150:], 1e-8)
