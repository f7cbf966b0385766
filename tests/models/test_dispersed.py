"""The filter and the one-step laws behind the fit by likelihood."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import hawkes_moments as hm
from hawkes_moments._models._dispersed._filter import Filter, Series
from hawkes_moments._models._dispersed._one_step import (
    higher_cumulants,
    log_chances,
    logs_and_scores,
    variances,
)
from hawkes_moments._models._dispersed._paths import Scenario, SimulatedOutlook

JUMPS = np.array([[[0.9, 0.02], [0.3, 0.03]], [[0.6, 0.0], [0.4, 0.05]]])
DECAYS = np.array([3.0, 0.2])


def logs(law, counts, kind="pmf"):
    counts = np.atleast_1d(counts).astype(float)
    return log_chances(np.tile(np.array(law, float), (len(counts), 1)), counts, [kind])[0]


def consul_mixed_over_the_factor(law, n):
    """Integrate Consul's formula over the gamma factor, in 40 digits."""
    with mpmath.workdps(40):
        mean, variance, spread = map(mpmath.mpf, law)
        q, shape = mpmath.sqrt(mean / variance), 1 / spread

        def log_integrand(z):
            rate = mpmath.exp(z) * mean * q
            total = rate + n * (1 - q)
            consul = mpmath.log(rate) + (n - 1) * mpmath.log(total) - total
            return consul + shape * (z - mpmath.exp(z))

        grid = np.linspace(-12, 12, 481)
        peak = mpmath.findroot(
            lambda z: mpmath.diff(log_integrand, z), max(grid, key=log_integrand)
        )
        width = 1 / mpmath.sqrt(-mpmath.diff(log_integrand, peak, 2))
        height = log_integrand(peak)
        cuts = [peak + width * k for k in (-60, -8, 0, 12)]
        area = mpmath.quad(lambda z: mpmath.exp(log_integrand(z) - height), cuts)
        constant = shape * mpmath.log(shape) - mpmath.loggamma(shape) - mpmath.loggamma(n + 1)
        return float(height + mpmath.log(area) + constant)


@pytest.mark.parametrize(
    ("law", "n"),
    [
        ((3, 20, 0.5), 1),
        ((3, 20, 0.5), 70),
        ((0.01, 0.03, 2), 4),
        ((1000, 9000, 0.05), 1300),
        ((1e6, 4e6, 1e-7), 1_001_000),
        ((9e5, 3e7, 0.1), 10**6),
        ((20, 90, 0.2), 10**6),
        ((1e6, 2e6, 0.3), 2),
        ((3e9, 2e10, 0.1), 4 * 10**9),
        ((3e9, 2e10, 1e-10), 3_000_200_000),
    ],
)
def test_a_chance_is_consul_s_mixed_over_the_factor(law, n):
    expected = consul_mixed_over_the_factor(law, n)
    assert logs(law, n)[0] == pytest.approx(expected, abs=1e-11 + 1e-15 * n**0.5, rel=1e-12)


@pytest.mark.parametrize("spread", [1e-12, 1e-3, 0.06, 0.07, 3, 1e4])
@pytest.mark.parametrize(("mean", "n"), [(0.3, 0), (5, 3), (5, 40), (1e9, 0), (1e9, 1_000_050_000)])
def test_the_score_in_the_factor_s_variance_is_the_negative_binomial_s(mean, n, spread):
    def log_chance(w):
        binomial = mpmath.loggamma(n + 1 / w) - mpmath.loggamma(1 / w) - mpmath.loggamma(n + 1)
        return binomial + n * mpmath.log(mean * w) - (n + 1 / w) * mpmath.log1p(mean * w)

    with mpmath.workdps(60):
        expected = float(mpmath.diff(log_chance, mpmath.mpf(spread)))
    _, scores = logs_and_scores(np.array([[mean, mean, spread]]), np.array([n]))
    assert scores[0, 2] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("kind", ["pmf", "cdf", "sf"])
@pytest.mark.parametrize(("mean", "spread"), [(0.02, 0), (7, 0), (7, 0.4), (1e5, 0), (1e5, 0.02)])
def test_without_clusters_the_law_is_poisson_s_or_the_negative_binomial(kind, mean, spread):
    law = stats.nbinom(1 / spread, 1 / (1 + spread * mean)) if spread else stats.poisson(mean)
    counts = np.maximum(np.rint(mean + law.std() * np.array([-4, -1, 0, 0.5, 3, 9])), 0)
    expected = getattr(law, f"log{kind}")(counts)
    np.testing.assert_allclose(logs((mean, mean, spread), counts, kind), expected, atol=2e-5)


def test_the_law_has_its_cumulants_and_its_tails():
    law, counts = np.array([30, 200, 0.3]), np.arange(4000)
    chances = np.exp(logs(law, counts))
    second, third, fourth = (chances @ (counts - 30.0) ** order for order in (2, 3, 4))
    found = chances.sum(), chances @ counts, second, third, fourth - 3 * second**2
    np.testing.assert_allclose(found, [1, 30, variances(law), *higher_cumulants(law)], 1e-10)
    some = counts[:900:37]
    np.testing.assert_allclose(np.exp(logs(law, some, "cdf")), chances.cumsum()[some], 2e-5)
    beyond = chances[::-1].cumsum()[::-1][some + 1]
    np.testing.assert_allclose(np.exp(logs(law, some, "sf")), beyond, 2e-5)


def test_after_missing_bins_the_moments_are_the_model_s_stationary_ones():
    nu = np.array([0.7, 1.5])
    model = hm.Model(nu, JUMPS, DECAYS)
    series = Series.single(np.full((3, 2), np.nan), np.tile(nu, (3, 1)))
    for laws in Filter(JUMPS, DECAYS, np.zeros(2)).run(series).laws:
        count = hm.Count(0, 1, np.arange(2))
        np.testing.assert_allclose(laws[:, 0], model.cumulant(count, start="stationary"), 1e-9)
        expected = model.cumulant(count, count, start="stationary")
        np.testing.assert_allclose(variances(laws), expected, 1e-9)


def test_the_next_mean_is_the_regression_on_one_bin():
    nu, seen = np.array([0.7, 1.5]), np.array([6.0, 1.0])
    model = hm.Model(nu, JUMPS, DECAYS)
    means = model.cumulant(hm.Count(0, 1, np.arange(2)), start="stationary")
    within, across = model.bin_covariance([0, 1], 1.0)
    series = Series.single([seen, seen], [nu, nu])
    found = Filter(JUMPS, DECAYS, np.zeros(2)).run(series).laws[1, :, 0]
    np.testing.assert_allclose(found, means + across @ np.linalg.solve(within, seen - means), 1e-9)


@pytest.mark.parametrize("scale", [1, 1e5])
def test_the_gradient_is_that_of_differences(scale):
    rng = np.random.default_rng(0)
    counts = rng.poisson(scale * rng.gamma(4, 1, (60, 2))).astype(float)
    counts[5] = counts[30, 0] = np.nan
    counts[9] = 0
    parameters = [JUMPS, DECAYS, np.array([0.2, 0.05]), 0.3, scale * (1 + rng.random((60, 2)))]

    def run(jumps, decays, dispersion, start_variance, baselines):
        model = Filter(jumps, decays, dispersion, start_variance)
        result = model.run(Series(counts, baselines, np.array([0, 20, 60])), keep_history=True)
        return model, result, *logs_and_scores(result.laws, counts)

    model, result, _, scores = run(*parameters)
    for place, derivative in enumerate(model.gradient(result, scores)):
        step = 1e-4 * parameters[place] * rng.uniform(0.5, 1, np.shape(derivative))
        up, down = list(parameters), list(parameters)
        up[place], down[place] = up[place] + step, down[place] - step
        difference = (run(*up)[2].sum() - run(*down)[2].sum()) / 2
        assert np.sum(derivative * step) == pytest.approx(difference, rel=1e-5, abs=1e-12 * scale)


def test_simulated_forecasts_of_a_hawkes_process_have_its_exact_laws():
    nu = np.array([0.7, 1.5])
    model = hm.Model(nu, JUMPS, DECAYS)
    unseen = np.full((1, 2), np.nan)
    filtered = Filter(JUMPS, DECAYS, np.zeros(2))
    outlook = SimulatedOutlook([Scenario.after_counts(filtered, unseen, np.tile(nu, (9, 1)))])
    total = outlook.total(np.ones(8, bool), has_types=True)
    exact = model.distribution(hm.Count(0, 8, np.arange(2)), start="stationary")
    np.testing.assert_allclose(total.mean(), exact.mean(), 1e-9)
    np.testing.assert_allclose(total.var(), exact.var(), 0.08)
    counts = exact.ppf(np.array([[0.05], [0.5], [0.95]]))
    np.testing.assert_allclose(total.cdf(counts), exact.cdf(counts), atol=0.02)
    exact = model.distribution(hm.Count(0, 1, np.arange(2)), start="stationary")
    counts = np.arange(15)[:, None]
    last = outlook.by_bin().cdf(counts[..., None])[..., -1]
    np.testing.assert_allclose(last, exact.cdf(counts), atol=0.02)
