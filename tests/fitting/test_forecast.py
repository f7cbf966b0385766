"""The filter, forecasts and scores from counts alone."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import ROOT
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hawkes_moments as hm

STORED = pickle.loads((ROOT / "tests/data/model-fit-0.2.pickle").read_bytes())
PAIR = hm.Model([0.3, 0.2], np.array([[0.4, 0.1], [0.3, 0.2]])[..., None] * [1.5, 0.04], [2, 0.1])


def as_fit(model, width, **changes):
    """Pretend that a fit found the true model, by way of release 0.2's stored form."""
    names = ("buy", "sell") if np.ndim(model.nu) else None
    options = {"model": model, "width": width, "names": names, "profile": None}
    state, fit = STORED.__getstate__() | options | changes, object.__new__(hm.ModelFit)
    del state["_baseline"]
    fit.__setstate__(state)
    return fit


def simulated(model, bins, width, seed=0):
    path = model.simulate(bins * width, start="stationary", rng=seed)
    return path, hm.bin_events(path.times, width, types=path.types, begin=0, end=bins * width)


@pytest.mark.parametrize("marks", [None, stats.expon()])
@pytest.mark.parametrize("width", [0.25, 3])
def test_the_filter_is_as_good_as_the_best_linear_prediction(width, marks):
    model = hm.Model(PAIR.nu, PAIR.a, PAIR.b, marks=marks)
    path, counts = simulated(model, 40_000, width)
    found = model.excitation_from_counts(counts, width)
    truth = model.excitation(width * np.arange(1, 40_001), *path)
    assert found.shape == truth.shape
    if marks is None:  # with marks, clipping at 0 lifts a fast term by some per cent
        assert_allclose(found.mean(axis=0), truth.mean(axis=0), 0.04)
    lags = int(40 / width) + 5
    ahead = model.cumulant(hm.Count(0, width, 0), start=found[lags - 1 : -1])
    past = np.lib.stride_tricks.sliding_window_view(counts[:, :-1], lags, axis=1)
    design = np.column_stack([np.ones(past.shape[1]), *past])
    residual = np.linalg.lstsq(design, counts[0, lags:])[1][0] / (len(design) - design.shape[1])
    assert np.mean((counts[0, lags:] - ahead) ** 2) < 1.01 * residual


def test_missing_bins_follow_the_mean():
    model = hm.Model([1, 3], 0.5, 1, edges=[2])
    found = model.excitation_from_counts([9, np.nan, np.nan, np.nan], 1)
    expected = model.since(1).cumulant(hm.Intensity([1, 2, 3]), start=found[0]) - 3
    assert_allclose(found[1:], expected, 1e-12)
    assert model.excitation_from_counts([], 1).shape == (0,)
    assert PAIR.excitation_from_counts([[1, np.nan], [2, 3]], 1).shape == (2, 2, 2, 2)


def test_without_counts_a_forecast_is_stationary():
    forecast, count = as_fit(PAIR, 2).forecast(np.empty((2, 0)), 7), hm.Count(0, 14, [0, 1])
    assert_allclose(forecast.mean, np.tile(2 * PAIR.mean_rate, (7, 1)).T, 1e-10)
    assert_allclose(forecast.total.var(), PAIR.cumulant(count, count, start="stationary"), 1e-10)
    k = np.arange(500)[:, None]
    chances = forecast.total.pmf(k)
    assert_allclose(np.sum(chances * (k - 14 * PAIR.mean_rate) ** 2, 0), forecast.total.var(), 1e-8)


@pytest.mark.parametrize(("width", "ahead"), [(0.2, 1), (1, 5), (6, 2)])
def test_forecasts_cover(width, ahead):
    """`benchmarks/forecasts.py` has the long run."""
    model, rng, ranks = hm.Model(1, [0.7], [1]), np.random.default_rng(0), []
    fit, counts = as_fit(model, width), simulated(model, 15_000, width)[1][0]
    for end in range(100, 15_000 - ahead, 100):
        total, seen = fit.forecast(counts[end - 100 : end], ahead).total, counts[end:][:ahead].sum()
        ranks.append(rng.uniform(*total.cdf([seen - 1, seen])))
    assert stats.kstest(ranks, "uniform").pvalue > 0.01


def test_a_score_is_the_next_bin_s_law():
    fit, counts = as_fit(PAIR, 1.5), simulated(PAIR, 300, 1.5)[1].astype(float)
    counts[0, 50], counts[:, 70] = np.nan, [60, 0]
    scores = fit.log_score(counts)
    assert_array_equal(np.isnan(scores), np.isnan(counts))
    for t in 0, 51, 70, 71, 299:
        expected = fit.forecast(counts[:, :t], 1).total.logpmf(counts[:, t])
        assert_allclose(scores[:, t], expected, 1e-8)


def test_a_cycle_keeps_its_phase():
    cycle = np.array([0, 0, 5, 1.0])
    fit = as_fit(hm.Model(1.5, [0.0], [1]), 2, profile=cycle)
    counts = np.random.default_rng(0).poisson(2 * np.resize(cycle, 23))
    forecast, rates = fit.forecast(counts, 6), 2 * np.resize(cycle, 29)
    assert_allclose(forecast.mean, rates[23:], 1e-12)
    assert_array_equal(forecast.quantile([0.1, 0.9]), stats.poisson.ppf([[0.1], [0.9]], rates[23:]))
    assert forecast.total.sf(30) == pytest.approx(stats.poisson.sf(30, rates[23:].sum()), 1e-8)
    assert_allclose(fit.log_score(counts), stats.poisson.logpmf(counts, rates[:23]), 1e-8, 1e-12)


def test_each_step_s_law_is_the_model_s():
    profile = np.array([[0.5, 0.1], [0.1, 0.1], [0.3, 0.4]])
    fit = as_fit(hm.Model(PAIR.nu, PAIR.a, PAIR.b), 1, profile=profile)
    forecast = fit.forecast(np.full((2, 301), np.nan), 5)
    model = hm.Model(np.tile(profile, (102, 1)), PAIR.a, PAIR.b, edges=np.arange(1, 306))
    count = hm.Count(np.arange(301, 306), np.arange(302, 307), [[0], [1]])
    assert_allclose(forecast.mean, model.cumulant(count), 1e-4)
    assert abs(forecast.quantile(0.9) - model.distribution(count).ppf(0.9)).max() == 0


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-01", periods=43, freq="D", tz="America/New_York"),
        pd.DatetimeIndex(pd.date_range("2020-01-01", periods=43, freq="MS").tolist()),
        pd.period_range("2020-01", periods=43, freq="M"),
        pd.Index(np.arange(43) / 4),
    ],
)
def test_a_stored_fit_forecasts_frames(index):
    counts = simulated(PAIR, 40, 1)[1]
    frame = pd.DataFrame(counts.T, index[:40], ["buy", "sell"])
    forecast = STORED.forecast(frame[["sell", "buy"]], 3)
    for found in forecast.mean, *forecast.interval(0.9):
        assert (found.index.tolist(), list(found)) == (index[40:].tolist(), ["buy", "sell"])
    assert_array_equal(forecast.mean.T, STORED.forecast(counts, 3).mean)
    assert STORED.log_score(frame).index.equals(frame.index)
    assert len(forecast.plot().axes) == 2
    pyplot.close("all")


@pytest.mark.parametrize(
    ("counts", "steps", "message"),
    [
        (np.ones((2, 9)), 0, "steps must be a whole number"),
        (np.ones((2, 9)), 2.5, "steps must be a whole number"),
        (np.ones((2, 9)), 10**10, "steps must be a whole number of bins from 1 to"),
        (np.ones((9, 2)), 1, "counts must be one series of 2 types"),
        (-np.ones((2, 9)), 1, "counts must not be negative"),
        (pd.DataFrame({"buy": [1], "hold": [2]}), 1, "counts must have the fitted types"),
    ],
)
def test_bad_input(counts, steps, message):
    with pytest.raises(ValueError, match=message):
        STORED.forecast(counts, steps)


@pytest.mark.filterwarnings("ignore::hawkes_moments.FitWarning")
def test_a_score_is_the_same_alone_and_among_bins_of_very_unequal_laws():
    rng, weeks = np.random.default_rng(0), np.arange(400)
    counts = rng.poisson(800 * np.exp(np.sin(weeks / 8) + rng.normal(0, 0.1, 400)))
    result = hm.fit_model(counts, terms=1)
    counts[300] = 30
    scores = result.log_score(counts)
    assert np.isfinite(scores).all()
    for week in 0, 300:
        alone = result.forecast(counts[:week], 1).total.logpmf(counts[week])
        assert scores[week] == pytest.approx(alone, 1e-6)
