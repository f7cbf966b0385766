"""The excitation, intensity, residuals and likelihood along events, and their plots."""

import json
from itertools import pairwise
from math import fsum

import numpy as np
import pandas as pd
import pytest
from cases import ROOT
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import hawkes_moments as hm

RNG = np.random.default_rng(0)
A, B = RNG.random((3, 3, 2)) * [1, 0.01], RNG.choice([0.0, 0.05, 4, 30], (3, 3, 2))
MODEL = hm.Model([[1, 2, 0.5], [0.1, 3, 1]], A, B, edges=[20])


def direct(model, t, times, types, marks):
    """Sum over the events. The differences of integers are exact."""
    ages, result = t - times, np.zeros(model.a.shape)
    for i, j, u in np.ndindex(result.shape):
        own = (ages >= 0) & (types == j)
        result[i, j, u] = fsum(
            marks[own] * model.a[i, j, u] * np.exp(-model.b[i, j, u] * ages[own])
        )
    return result


def history(size, rng):
    return rng.uniform(0, 40, size), rng.integers(3, size=size), rng.exponential(1, size)


@pytest.mark.parametrize("origin", [0, -30, 1.7e9])
def test_direct_sums_with_ties_and_any_sequence(origin):
    rng = np.random.default_rng(1)
    times, *rest = history(300, rng)
    times = origin + times.round(1)
    t = np.append(times[:8], origin + rng.uniform(-5, 60, 12)).reshape(4, 5)
    expected = np.reshape([direct(MODEL, x, times, *rest) for x in t.flat], (4, 5, 3, 3, 2))
    assert_allclose(MODEL.excitation(t, times, *rest), expected, 1e-12, 1e-300)
    baseline = MODEL.nu[(t >= 20) * 1]
    assert_allclose(MODEL.intensity(t, times, *rest), baseline + expected.sum((3, 4)), 1e-13)


def test_nanoseconds_since_1970_keep_every_digit():
    rng, model = np.random.default_rng(2), hm.Model([1, 1, 1], A, B / 100)
    times, *rest = history(100, rng)
    times = np.append(0, 17 * 10**17 + (times[1:] * 20).astype(int))
    t = 17 * 10**17 + 777
    assert_allclose(model.excitation(t, times, *rest), direct(model, t, times, *rest), 1e-12)


def test_a_long_memory_loses_nothing():
    times = np.arange(2_000_000) / 1024
    expected = fsum(np.exp(-1e-3 * (times[-1] - times)))
    assert hm.Model(0, 1, 1e-3).excitation(times[-1], times) == pytest.approx(expected, rel=1e-14)


def test_no_events_and_nan():
    assert MODEL.intensity([1, 30], []).tolist() == MODEL.nu.tolist()
    assert np.isnan(MODEL.intensity([np.nan, 1], [0], [0])).tolist() == [[True] * 3, [False] * 3]
    assert MODEL.residuals([]).shape == (0,)
    assert MODEL.log_likelihood([], end=30) == pytest.approx(-111)


def test_a_forecast_begins_at_the_present_intensity():
    model, events = hm.Model([1, 2, 0.5], A, B), history(50, np.random.default_rng(3))
    now = np.array([[10.0], [40.0]])
    found = model.cumulant(hm.Intensity(0, [0, 1, 2]), start=model.excitation(now, *events))
    assert_allclose(found, model.intensity(now[:, 0], *events), 1e-13)


@pytest.mark.parametrize("sign", [1, -1], ids=["excitation", "inhibition"])
def test_residuals_and_the_likelihood_by_quadrature(sign):
    model = hm.Model(MODEL.nu, A * [3 * sign, 9], B + 0.5, edges=[20], inhibition=True)
    times, types, marks = history(12, np.random.default_rng(4))

    def rate(t, kind):
        return model.nu[int(t >= 20), kind] + direct(model, t, times, types, marks)[kind].sum()

    def integral(kind, begin, end):
        cuts = [begin, *sorted(t for t in (*times, 20) if begin < t < end), end]
        options = {"args": kind, "epsabs": 1e-11, "epsrel": 0, "limit": 200}
        parts = (integrate.quad(lambda *x: max(rate(*x), 0), *x, **options) for x in pairwise(cuts))
        return sum(part[0] for part in parts)

    last = [
        times[(types == k) & (times < t)].max(initial=0) for t, k in zip(times, types, strict=True)
    ]
    assert_allclose(
        model.residuals(times, types, marks), list(map(integral, types, last, times)), 1e-7
    )
    before = list(map(rate, np.nextafter(times, 0), types))
    with np.errstate(divide="ignore"):
        expected = np.log(np.maximum(before, 0)).sum() - sum(integral(k, 0, 45) for k in range(3))
    assert model.log_likelihood(times, types, marks, end=45) == pytest.approx(expected, rel=1e-8)


def test_a_path_from_tick():
    stored = json.loads((ROOT / "tests/data/tick-path.json").read_text())
    decays, end = np.array(stored["decays"]), stored["end"]
    model = hm.Model(stored["baseline"], stored["adjacency"] * decays, decays)
    times = np.concatenate(stored["timestamps"])
    types = np.repeat([0, 1], list(map(len, stored["timestamps"])))
    # tick's loss is per event, and relative to Poisson processes of rate 1.
    expected = -stored["loss"] * len(times) - 2 * end
    assert model.log_likelihood(times, types, end=end) == pytest.approx(expected, rel=1e-12)
    assert stats.kstest(model.residuals(times, types), "expon").pvalue > 0.05
    poisson = hm.Model(model.mean_rate, np.zeros((2, 2)), 1)
    assert stats.kstest(poisson.residuals(times, types), "expon").pvalue < 1e-4


def test_misleading_times_are_warned_of():
    model = hm.Model(1, 2, 4)
    times = model.simulate(200, rng=0).times
    for changed, message in [
        (times.round(1), "ties"),
        (np.unique(times.round(1)), "rounded to 0.1"),
        (times + 1.7e9, "counts from time 0"),
    ]:
        with pytest.warns(UserWarning, match=message):
            model.residuals(changed)
        with pytest.warns(UserWarning, match=message):
            model.log_likelihood(changed, end=changed[-1])
    with pytest.warns(UserWarning, match="1 ties"):
        assert model.residuals([2, 2]).tolist() == [2, 0]
    assert model.residuals(times.round(6)).shape == times.shape


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [0]), "types must have one entry for each of 2 times"),
        (([1, 2], [0, 1], [1]), "marks must have one entry for each of 2 times"),
        (([1, 2],), "types must be given, as the model has 3 types"),
        (([1, 2], [0, 3]), "types must be whole numbers from 0 to 2, got 3"),
        (([1, 2], ["buy", "sell"]), "types must hold real numbers.*numpy.unique"),
        (([1, 2], [0, 1], [1, -1]), "marks must be finite and not negative, got -1"),
        (([1, np.nan], [0, 1]), "times must be finite"),
        (([[1, 2]], [0, 1]), "times must be one sequence"),
        ((pd.to_datetime([1, 2]), [0, 1]), "times must be numbers in the model's unit"),
        ((pd.Series([1, 2]), pd.Series([0, 1], [1, 0])), "different labels"),
    ],
)
def test_bad_histories(arguments, message):
    for call in MODEL.residuals, lambda *events: MODEL.excitation(3, *events):
        with pytest.raises((ValueError, TypeError), match=message):
            call(*arguments)


def test_other_refusals():
    with pytest.raises(ValueError, match="marks must be given"):
        hm.Model(1, 0.5, 1, marks=[2]).intensity(2, [1])
    with pytest.raises(ValueError, match=r"end must be .* not before"):
        MODEL.log_likelihood([1, 2], [0, 0], end=1.5)
    with pytest.raises(ValueError, match="times must be 0 or more"):
        MODEL.residuals([-1], [0])


def test_plots():
    model = hm.Model([0.5, 0.2], [[0.6, 0.8], [0.3, 0.6]], [[2], [3]])
    path = model.simulate(3000, rng=0)
    curve, ticks, *_ = model.plot_intensity(*path, begin=10, end=50).lines
    assert_array_equal(curve.get_ydata(), model.intensity(curve.get_xdata(), *path)[:, 0])
    assert len(ticks.get_xdata()) == np.sum((abs(path.times - 30) <= 20) & (path.types == 0))
    points = model.plot_residuals(*path).lines[0].get_xydata()
    assert np.median(abs(np.diff(points))) < 0.1
    start = model.excitation(3000, *path)
    axes = model.plot_forecast(20, start=start)
    band = axes.collections[0].get_paths()[0].vertices
    low, high = np.unique(band[band[:, 0] == 20, 1])
    counts = np.array(
        [np.sum(model.simulate(20, start=start, rng=i).types == 0) for i in range(999)]
    )
    assert 0.87 < np.mean((low <= counts) & (counts <= high)) < 0.96
    pyplot.close("all")


@pytest.mark.parametrize("begin", [7.5, 20, 31])
def test_events_before_the_beginning_only_excite(begin):
    model = hm.Model(MODEL.nu / 10, A / 10, B + 0.5, edges=[20])
    times, types, marks = events = history(40, np.random.default_rng(5))
    early = times < begin
    before = model.log_likelihood(*(x[early] for x in events), end=begin)
    after = model.log_likelihood(*events, begin=begin, end=45)
    assert before + after == pytest.approx(model.log_likelihood(*events, end=45), rel=1e-13)
    found, whole = model.residuals(*events, begin=begin), model.residuals(*events)[~early]
    firsts = np.isin(times[~early], [times[~early & (types == k)].min() for k in range(3)])
    assert_allclose(found[~firsts], whole[~firsts], 1e-13)
    assert np.all(found[firsts] < whole[firsts])
    assert len(
        model.plot_residuals(times, types, marks, begin=begin).lines[0].get_xdata()
    ) == np.sum(~early & (types == 0))
    pyplot.close("all")


def test_a_beginning_may_be_negative_or_in_nanoseconds():
    model = hm.Model(0.5, 1, np.log(2))
    expected = np.log(0.75) - 1 - (0.5 - 0.125 + 0.5) / np.log(2)
    for origin in -10, 17 * 10**17:
        found = model.log_likelihood([origin, origin + 2], begin=origin + 1, end=origin + 3)
        assert found == pytest.approx(expected, rel=1e-14)
    with pytest.raises(ValueError, match="end must be one time, not before 4"):
        model.log_likelihood([1], begin=4, end=3)
    with pytest.raises(ValueError, match="begin must be one time"):
        model.residuals([1], begin=np.nan)


def test_a_slice_scored_from_time_0_is_warned_of():
    model = hm.Model(1, 0.5, 1)
    times = model.simulate(1000, rng=0).times
    for first in 800, 30:
        with pytest.warns(UserWarning, match="pass that time as begin"):
            model.log_likelihood(times[times > first], end=1000)


@pytest.mark.parametrize(
    "model",
    [hm.Model(5, -2, 1, inhibition=True), hm.Model(5, 0.3, 1, marks=[1, 2])],
    ids=["inhibition", "moments"],
)
def test_a_band_without_an_exact_law_is_simulated(model):
    band = model.plot_forecast(10).collections[0].get_paths()[0].vertices
    low, high = np.unique(band[band[:, 0] == 10, 1])
    twin = hm.Model(5, model.a, 1, marks=model.marks and stats.expon(), inhibition=True)
    counts = np.array([len(twin.simulate(10, rng=i).times) for i in range(999)])
    assert 0.87 < np.mean((low <= counts) & (counts <= high)) < 0.98
    pyplot.close("all")
