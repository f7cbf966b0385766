"""Forecasts that are mixed over the parameters' uncertainty."""

import pickle
import warnings

import numpy as np
import pytest
from cases import ROOT
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hawkes_moments as hm

TIMES = hm.simulate(400, 1, 0.5, 1, rng=0)
COUNTS = hm.bin_events(TIMES, 0.5, begin=0, end=400)


@pytest.fixture(params=["events", "counts"])
def result(request):
    if request.param == "events":
        return hm.fit_events(TIMES, end=400)
    return hm.fit_model(COUNTS, 0.5)


def test_the_mixture_is_a_law(result):
    forecast = result.forecast(steps=20, draws=8, rng=0)
    total, k = forecast.total, np.arange(400)
    chances = total.pmf(k)
    assert_allclose(np.cumsum(chances), total.cdf(k), 1e-8)
    assert_allclose(
        [k @ chances, (k - total.mean()) ** 2 @ chances], [total.mean(), total.var()], 1e-8
    )
    assert_array_equal(
        total.ppf([0.01, 0.5, 0.99]), np.searchsorted(np.cumsum(chances), [0.01, 0.5, 0.99])
    )
    assert_array_equal(total.isf(total.sf([3, 40, 150])), [3, 40, 150])
    assert_array_equal(total.ppf([0, 1]), [-1, np.inf])
    assert forecast.mean.sum() == pytest.approx(total.mean(), 1e-9)


def test_a_seed_and_a_pickle_give_the_same_forecast(result):
    forecast = result.forecast(steps=3, draws=5, rng=1)
    again = pickle.loads(pickle.dumps(result)).forecast(steps=3, draws=5, rng=1)
    for copy in again, pickle.loads(pickle.dumps(forecast)):
        assert_array_equal(copy.interval(), forecast.interval())
        assert pickle.loads(pickle.dumps(copy.total)).sf(4) == forecast.total.sf(4)


def test_the_draws_add_the_variance_of_the_mean_rate(result):
    """Far ahead, a total as long as the data is as uncertain through the rate as by chance."""
    steps = 400 if isinstance(result, hm.EventFit) else 800
    known = result.forecast(steps=steps).total
    mixed = result.forecast(steps=steps, draws=300, rng=0).total
    assert mixed.mean() == pytest.approx(known.mean(), 0.03)
    assert mixed.var() / known.var() == pytest.approx(2, 0.2)


def test_a_covariate_s_effect_is_drawn():
    x = np.random.default_rng(0).standard_normal(500)
    counts = np.random.default_rng(1).poisson(50 * np.exp(0.3 * x))
    with warnings.catch_warnings(action="ignore", category=hm.FitWarning):
        result = hm.fit_model(counts, covariates=x)
    total = result.forecast(steps=1, covariates=[20], draws=400, rng=0).total
    spread = np.sqrt(total.var() - total.mean()) / total.mean()
    assert spread == pytest.approx(20 * result.stderr.coefficients[0], 0.15)


def test_fixed_values_and_bounds_hold_in_every_draw():
    model = hm.Model([0.5, 0], [[0.6, 0], [0.8, 0]], 2, marks=stats.expon())
    path = model.simulate(300, rng=0)
    fixed = {"nu": [np.nan, 0], "a": [[np.nan, 0], [np.nan, np.nan]], "exponent": 1}
    result = hm.fit_events(*path, end=300, fixed=fixed)
    for outlook in result.forecast(1, draws=50, rng=0)._outlook.outlooks:
        assert outlook.p.nu[1] == outlook.p.a[0, 1, 0] == 0 <= outlook.p.a.min()


@pytest.mark.filterwarnings("ignore:.*not identified")
def test_explosive_draws_are_left_out_of_a_final_size():
    children = hm.Model(0, 0.18, 0.2)
    data = [np.append(0, children.simulate(40, start=0.18, rng=k).times) for k in range(15)]
    result = hm.fit_events(data, end=40, fixed={"nu": 0})
    with pytest.warns(hm.FitWarning, match="of the 50 draws are explosive and were left out"):
        forecast = result.forecast(1, np.inf, times=[0], end=0, draws=50, rng=0)
    assert np.isfinite(forecast.mean).all()


def test_an_old_result_says_what_it_lacks():
    old = pickle.loads((ROOT / "tests/data/event-fit-0.3.pickle").read_bytes())
    with pytest.raises(ValueError, match=r"draws needs .* fit again"):
        old.forecast(1, draws=10)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hawkes_moments.FitWarning")
def test_bands_cover_after_a_short_fit():
    covered = []
    for seed in range(80):
        times = hm.simulate(160, 0.5, 1, 2, rng=seed)
        result = hm.fit_events(times[times < 60], end=60, terms=1)
        low, high = result.forecast(1, 100, draws=20, rng=seed).total.interval(0.9)
        covered.append(low <= np.sum(times >= 60) <= high)
    assert 0.82 < np.mean(covered) < 0.97


@pytest.mark.parametrize("method", ["spectrum", "likelihood"])
def test_a_coefficient_that_the_data_leave_open(method):
    """No immigrant comes on a holiday, and the counts are even lower than that explains."""
    holiday = np.arange(402) % 50 == 0
    times = hm.Model(3, 0.8, 1).simulate(400, rng=0).times
    counts = hm.bin_events(times, 1, begin=0, end=400) // np.where(holiday[:400], 6, 1)
    with pytest.warns(hm.FitWarning, match="effect of covariate 1 is not identified"):
        result = hm.fit_model(counts, covariates=holiday[:400], method=method)
    assert "coefficients" in result.unidentified
    known = result.forecast(steps=2, covariates=holiday[400:]).total.mean()
    drawn = result.forecast(steps=2, covariates=holiday[400:], draws=20, rng=0).total.mean()
    assert drawn == pytest.approx(known, 0.2)
