"""`fit_model` under baselines that vary, against those that made the counts."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import hawkes_moments as hm

BINS = np.arange(7200)
DAY = np.exp(0.8 * np.sin(2 * np.pi * BINS / 24))
FALL = np.exp(0.5 - BINS / len(BINS))
DRIVERS = np.column_stack([BINS // 250 % 2, 10 + np.random.default_rng(0).normal(size=len(BINS))])
quietly = pytest.mark.filterwarnings("ignore::hawkes_moments.FitWarning")


def under(baseline, a=0.5, seed=0):
    model = hm.Model(baseline, a, 1, edges=np.arange(1, len(baseline)))
    path = model.simulate(len(baseline), start="stationary", rng=seed)
    types = path.types if np.ndim(a) else None
    return hm.bin_events(path.times, 1, types=types, begin=0, end=len(baseline))


def log_error(found, truth):
    return np.sqrt(np.mean(np.log(found / truth) ** 2))


@pytest.fixture(scope="module")
def driven():
    baseline = DAY * FALL * np.exp(DRIVERS @ [0.7, -0.4] + 4)
    index = pd.date_range("2024", periods=len(BINS), freq="h")
    counts, drivers = (
        pd.Series(under(baseline), index),
        pd.DataFrame(DRIVERS, index, ["on", "heat"]),
    )
    fit = hm.fit_model(counts[:7000], 2, period=24, trend=1, covariates=drivers[:7000])
    return baseline, counts, drivers, fit


def test_a_cycle_a_trend_and_covariates(driven):
    baseline, _, _, fit = driven
    assert abs(fit.model.branching_ratio - 0.5) < 3 * fit.stderr.branching_ratio < 0.07
    assert np.all(abs(fit.coefficients - [0.7, -0.4]) < 3 * fit.stderr.coefficients)
    assert fit.stderr.coefficients.max() < 0.05
    assert fit.conf_int().coefficients[1, 1] < 0
    assert log_error(2 * fit.baseline, baseline[:7000]) < 0.1
    assert fit.baseline.mean() == pytest.approx(fit.model.nu)
    assert len(fit.stderr) == 5
    line = next(x for x in fit.summary().splitlines() if x.startswith("heat"))
    assert float(line.split()[1]) == pytest.approx(fit.coefficients[1], 1e-3)
    figure = fit.plot()
    assert len(figure.axes) == 5
    pyplot.close(figure)


def test_forecasts_and_scores_follow_the_baseline(driven):
    baseline, counts, drivers, fit = driven
    ahead = fit.forecast(counts[:7000], 200, covariates=drivers[["heat", "on"]]).mean
    truth = hm.Model(baseline, 0.5, 1, edges=BINS[1:]).cumulant(
        hm.Count(BINS[7020:], BINS[7020:] + 1)
    )
    assert log_error(ahead[20:], truth) < 0.1
    alone = pickle.loads(pickle.dumps(fit)).forecast(counts[:7000], 200, covariates=DRIVERS[7000:])
    np.testing.assert_array_equal(alone.mean, ahead)
    next_bin = fit.forecast(counts[:7100], 1, covariates=drivers[:7101]).total
    score = fit.log_score(counts, covariates=drivers).iloc[7100]
    assert score == pytest.approx(next_bin.logpmf(counts.iloc[7100]), 1e-7)
    with pytest.raises(ValueError, match=r"covariates.*future rows of the 5 steps"):
        fit.forecast(counts[:7000], 5)
    with pytest.raises(ValueError, match="covariates has NaN in row 7,001"):
        fit.forecast(counts[:7000], 2, covariates=[[0, 1], [0, np.nan]])
    with pytest.raises(ValueError, match="covariates has other times"):
        fit.log_score(counts, covariates=drivers.shift(1, freq="h"))


@quietly
def test_a_poisson_trend_is_held_at_its_last_level():
    rates = 5 * DAY * FALL
    counts = np.random.default_rng(0).poisson(rates)
    fit = hm.fit_model(counts, period=24, trend=3)
    assert fit.model.branching_ratio < 0.05
    assert log_error(fit.baseline, rates) < 0.03
    ahead = fit.forecast(counts, 2400).mean
    np.testing.assert_allclose(ahead[-24:], ahead[:24], 1e-9)
    np.testing.assert_allclose(ahead[:24], fit.baseline[-24:], 0.01)
    np.testing.assert_allclose(
        fit.log_score(counts), stats.poisson.logpmf(counts, fit.baseline), 1e-7
    )


def test_each_series_has_its_level():
    rates = np.linspace(0.5, 1.5, 30)
    series = [under(np.full(200 + k, rate), seed=k) for k, rate in enumerate(rates)]
    fit = hm.fit_model(series, trend=0)
    assert abs(fit.model.branching_ratio - 0.5) < 3 * fit.stderr.branching_ratio < 0.08
    assert list(map(len, fit.baseline)) == list(map(len, series))
    assert log_error(np.array([own[0] for own in fit.baseline]), rates) < 0.2
    last = fit.forecast([*series[7], 3], 50).mean[-1]
    assert last == pytest.approx(fit.baseline[7][0] / (1 - fit.model.branching_ratio), 1e-6)
    with pytest.raises(ValueError, match="counts must begin with the whole of one"):
        fit.forecast(series[7][:50], 1)


@pytest.mark.parametrize("order", [2, 3])
def test_types_with_their_own_cycles_and_coefficients_and_gaps(order):
    a, effects = np.array([[0.3, 0.1], [0.4, 0.2]]), np.array([[0.5, -0.5]])
    baseline = np.column_stack([DAY, 1 / DAY]) * np.exp(DRIVERS[:, :1] @ effects)
    counts, driver = under(baseline, a).T.astype(float), DRIVERS[:, 0].copy()
    counts[1000:1300] = driver[1000:1300] = counts[5::41] = np.nan
    fit = hm.fit_model(pd.DataFrame(counts), period=24, covariates=driver, order=order)
    assert np.all(abs(fit.model.branching_matrix - a) < 3.5 * fit.stderr.branching_matrix)
    assert np.all(abs(fit.coefficients - effects) < 3.5 * fit.stderr.coefficients)
    assert fit.baseline.shape == counts.shape
    assert log_error(fit.baseline[2000:], baseline[2000:]) < 0.15


def test_a_long_cycle_is_smooth_and_never_negative():
    cycle = 0.3 * np.exp(2 * np.sin(2 * np.pi * np.arange(720) / 720))
    fit = hm.fit_model(under(np.tile(cycle, 8), 0.7), period=720)
    assert log_error(fit.profile, cycle) < 0.25
    assert hm.Model(fit.profile, fit.model.a, fit.model.b, edges=np.arange(1, 720)).nu.min() > 0


def test_a_sharp_cycle_stays_sharp():
    cycle = np.where(np.arange(48) < 16, 0, 1.0)
    cycle[30] = 8
    fit = hm.fit_model(under(np.tile(cycle, 200)), period=48)
    assert fit.model.branching_ratio == pytest.approx(0.5, abs=0.06)
    np.testing.assert_allclose(fit.profile, cycle, 0.15, 0.25)
    assert fit.profile[2:14].max() < 0.03


@quietly
def test_a_constant_baseline_has_the_counts_shape():
    counts = np.array([under(np.ones(300), seed=seed) for seed in range(4)])
    for layout in counts[0], counts[:2], counts[:, None], pd.DataFrame(counts[:2].T):
        fit = hm.fit_model(layout, terms=1)
        assert fit.baseline.shape == layout.shape
        assert set(fit.baseline.flat) == set(np.ravel(fit.model.nu))


@quietly
def test_a_covariate_that_silences_the_counts_has_no_sure_size():
    is_on = np.arange(600) < 300
    fit = hm.fit_model(under(np.ones(600)) * is_on, covariates=is_on)
    assert fit.stderr.coefficients > fit.coefficients / 2 > 2


@quietly
def test_phases_that_were_never_observed():
    counts = np.where(BINS % 24 < 9, np.nan, under(DAY))
    fit = hm.fit_model(counts, period=24)
    np.testing.assert_array_equal(np.isnan(fit.profile), np.arange(24) < 9)
    assert fit.baseline.max() == pytest.approx(np.nanmax(fit.profile), 1e-6)
    assert log_error(fit.profile[11:], DAY[11:24]) < 0.15


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"covariates": DRIVERS[1:]}, "covariates must have a row for each of 7,200 bins"),
        ({"covariates": DRIVERS.T}, "covariates must have a row"),
        ({"covariates": np.where(BINS == 5, np.nan, BINS)}, "covariates has NaN in row 5"),
        ({"covariates": np.where(BINS == 5, np.inf, BINS)}, "covariates must be finite"),
        ({"covariates": ["a"] * len(BINS)}, "covariates must hold real"),
        ({"covariates": DRIVERS[:, [0, 1, 0]]}, "collinear.*covariate 1, covariate 3"),
        ({"covariates": np.eye(3)[BINS % 3]}, "covariates.*collinear"),
        ({"covariates": np.ones(len(BINS))}, "covariates has a constant column"),
        ({"covariates": BINS, "trend": 2}, "covariates.*collinear with.*trend"),
        ({"covariates": DAY, "period": 24}, "covariates.*collinear with.*cycle"),
        ({"trend": -1}, "trend"),
        ({"trend": True}, "trend"),
        ({"trend": 5000}, "trend"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        hm.fit_model(BINS % 5, **options)
