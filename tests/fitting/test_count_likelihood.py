"""`fit_model` with ``method="likelihood"``."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.discrete.discrete_model import NegativeBinomial

import hawkes_moments as hm

fit = partial(hm.fit_model, method="likelihood")
ignores_warnings = pytest.mark.filterwarnings("ignore::hawkes_moments.FitWarning")


def binned(model, bins, seed, width=1.0, start="stationary"):
    path = model.simulate(bins * width, start=start, rng=seed)
    types = path.types if np.ndim(model.a) > 1 else None
    return hm.bin_events(path.times, width, types=types, begin=0, end=bins * width)


def dispersed(baselines, seed, dispersion=0.2, ratio=0.6, decay=0.5):
    """Draw events one by one, with a gamma factor on what each bin gets from outside it."""
    rng = np.random.default_rng(seed)
    excitation = ratio * baselines[0] / (1 - ratio)
    counts = np.zeros(len(baselines))
    for t, factor in enumerate(rng.gamma(1 / dispersion, dispersion, len(counts))):
        ages = [*rng.random(rng.poisson(factor * baselines[t]))]
        ages += [*rng.exponential(1 / decay, rng.poisson(factor * excitation / decay))]
        excitation *= np.exp(-decay)
        for age in ages:  # the list grows by each event's children
            if age < 1:
                counts[t] += 1
                excitation += ratio * decay * np.exp(-decay * (1 - age))
                ages += [*age + rng.exponential(1 / decay, rng.poisson(ratio))]
    return counts


def holds(bounds, truth):
    return np.all((bounds[..., 0] <= truth) & (truth <= bounds[..., 1]))


@pytest.fixture(scope="module")
def counts():
    return dispersed(np.full(2000, 4.0), seed=0)


@pytest.fixture(scope="module")
def result(counts):
    return fit(counts, 0.5)


def test_a_dispersion_is_recovered_with_the_kernel(result):
    bounds = result.conf_int(0.999)
    assert (result.terms, result.converged) == (1, True)
    assert holds(bounds.dispersion, 0.2)
    assert holds(bounds.branching_ratio, 0.6)
    assert holds(bounds.b, 1)
    assert holds(bounds.nu, 8)
    assert result.stderr.dispersion < 0.02
    assert result.pvalue > 0.001
    assert "dispersion" in result.summary()


def test_the_likelihood_is_the_sum_of_the_scores(result, counts):
    assert result.log_likelihood == pytest.approx(result.log_score(counts).sum(), abs=1e-6)
    assert result.aic == pytest.approx(2 * 4 - 2 * result.log_likelihood)
    assert result.bic == pytest.approx(4 * np.log(2000) - 2 * result.log_likelihood)


def test_without_excitation_it_is_a_negative_binomial_regression():
    rng = np.random.default_rng(1)
    x = rng.normal(3, 2, (1500, 2))
    counts = rng.poisson(np.exp(2 + x @ [0.3, -0.1]) * rng.gamma(4, 0.25, 1500))
    with pytest.warns(hm.FitWarning, match="no self-excitation"):
        result = fit(counts, covariates=x)
    reference = NegativeBinomial(counts, np.column_stack([np.ones(1500), x])).fit(
        method="newton", start_params=[2, 0.3, -0.1, 0.25], disp=False, cov_type="HC0"
    )
    found = [*result.coefficients, result.dispersion]
    np.testing.assert_allclose(found, reference.params[1:], atol=3e-4)
    assert result.log_likelihood == pytest.approx(reference.llf, abs=1e-3)
    errors = [*result.stderr.coefficients, result.stderr.dispersion]
    np.testing.assert_allclose(errors, reference.bse[1:], 0.15)


def test_a_hawkes_process_of_two_types_gets_its_kernels_and_no_dispersion():
    model = hm.Model([1, 0.5], [[0.8, 0], [0.7, 0.5]], 2)
    result = fit(binned(model, 5000, 2))
    assert result.terms == 1
    assert result.dispersion.tolist() == [0, 0]
    assert holds(result.conf_int(0.999).branching_matrix, model.branching_matrix)
    assert result.stderr.branching_matrix.max() < 0.06


def test_each_type_has_a_dispersion_only_if_it_needs_one(counts):
    plain = binned(hm.Model(4, 0.3, 0.5), 2000, 3)
    dispersion = fit(np.array([plain, counts]), terms=1).dispersion
    assert dispersion[0] == 0
    assert dispersion[1] == pytest.approx(0.2, abs=0.05)


def test_two_terms_are_found_or_given():
    counts = binned(hm.Model(1.0, [0.8, 0.03], [2.0, 0.1]), 10_000, 0)
    free, given = fit(counts), fit(counts, decays=[0.1, 2.0])
    assert free.terms == 2
    assert holds(free.conf_int(0.999).b, [2, 0.1])
    assert given.model.b.tolist() == [0.1, 2]
    assert holds(given.conf_int(0.999).a, [0.03, 0.8])
    assert 0 <= free.log_likelihood - given.log_likelihood < 7


def test_series_with_gaps_a_trend_a_cycle_and_a_covariate():
    bins = np.arange(900)
    switch = bins // 37 % 2
    rates = 3 * np.exp(0.8 * np.sin(2 * np.pi * bins / 12) + 0.7 * switch - bins / 900)
    series = [dispersed(rates, 4), dispersed(2 * rates[:700], 5)]
    series[0][100:140] = series[1][:3] = np.nan
    result = fit(series, period=12, trend=1, covariates=switch[:, None])
    assert holds(result.conf_int(0.999).coefficients, 0.7)
    np.testing.assert_allclose(result.baseline[1], 2 * rates[:700], 0.4)
    scores = [result.log_score(x, sequence=k) for k, x in enumerate(series)]
    assert result.log_likelihood == pytest.approx(sum(map(np.nansum, scores)), abs=0.5)
    assert np.isnan(result.residuals()[0][100:140]).all()
    ahead = {"steps": 2, "sequence": 0, "covariates": [[1], [0]]}
    drawn = result.forecast(**ahead, draws=50, rng=0)
    np.testing.assert_allclose(drawn.mean, result.forecast(**ahead).mean, 0.1)


def test_an_empty_start_does_not_decide_the_fit():
    result = fit(binned(hm.Model(400, 0.12, 0.2), 1000, 1, start="empty"))
    assert result.model.branching_ratio == pytest.approx(0.6, abs=0.1)  # two errors at this length
    assert (result.terms, result.dispersion) == (1, 0)


def large_counts_from_empty(seed, steps=20):
    """Draw 500 bins of ``Model(1e6, 0.3, 0.5)`` in short steps, as its events are too many."""
    rng = np.random.default_rng(seed)
    fading = np.exp(-0.5 / steps)
    children_to_come = 0.0
    by_step = np.empty(500 * steps)
    for step in range(len(by_step)):
        by_step[step] = rng.poisson(1e6 / steps + children_to_come * (1 - fading))
        children_to_come = fading * children_to_come + 0.6 * by_step[step]
    return by_step.reshape(-1, steps).sum(axis=1)


@ignores_warnings
@pytest.mark.parametrize("seed", [2, 13, 17])
def test_large_counts_from_an_empty_start_get_honest_errors(seed):
    result = fit(large_counts_from_empty(seed), terms=1)
    assert 0.02 < result.stderr.branching_ratio < 0.07
    assert holds(result.conf_int().branching_ratio, 0.6)


@ignores_warnings
@pytest.mark.parametrize("mean", [1e3, 1e6, 1e9])
def test_large_dispersed_counts_have_the_error_of_a_sample_mean(mean):
    rng = np.random.default_rng(0)
    counts = rng.poisson(mean * rng.gamma(10, 0.1, 400))
    result = fit(counts)
    assert result.terms == 0
    assert result.stderr.nu == pytest.approx(stats.sem(counts), rel=0.15)
    assert result.stderr.dispersion == pytest.approx(0.1 * np.sqrt(2 / 400), rel=0.25)


def test_counts_beyond_the_precision_are_refused():
    with pytest.raises(ValueError, match=r"counts must be at most 1e\+10"):
        fit(np.random.default_rng(0).poisson(1e11, 100))


@ignores_warnings
@pytest.mark.parametrize(
    ("model", "seed"),
    [
        (hm.Model(1.0, [34, 0.008], [40, 0.1]), 1),
        (hm.Model(3.0, 27, 30), 8),
        (hm.Model(3.0, 27, 30), 17),
    ],
)
def test_large_clusters_within_a_bin_do_not_pass_for_a_dispersion(model, seed):
    result = fit(binned(model, 300, seed))
    assert (result.terms, result.dispersion) == (np.size(model.b), 0)


def test_a_weak_term_is_kept_if_the_counts_vary_a_little_more_than_poisson_s():
    counts = np.random.default_rng(0).permutation(np.repeat([0, 1, 2], [180, 18, 2]))
    with pytest.warns(hm.FitWarning, match="no self-excitation that is significant"):
        result = fit(counts)
    assert (result.terms, result.dispersion, result.unidentified) == (1, 0, ("a", "b"))
    poisson = stats.poisson(counts.mean())
    assert 0 < result.log_likelihood - poisson.logpmf(counts).sum() < 3
    assert result.forecast(1).total.logpmf(30) > poisson.logpmf(30) + 50


def test_no_term_is_kept_if_they_vary_less():
    with pytest.warns(hm.FitWarning, match="no self-excitation, so a is 0"):
        assert fit(np.random.default_rng(0).binomial(10, 0.2, 300)).terms == 0


@ignores_warnings
def test_a_strong_season_is_found_near_criticality():
    week = np.arange(416)
    model = hm.Model(2 * np.exp(3 * np.cos(2 * np.pi * week / 52)), 1.94, 2, edges=week[1:])
    profile = fit(binned(model, 416, 1, start="empty"), period=52).profile
    assert 100 < profile.max() / profile.min() < 1600
    assert (profile.argmax() + 3) % 52 <= 6


@ignores_warnings
def test_counts_from_zero_to_a_million():
    rng = np.random.default_rng(0)
    means = np.exp(5 + 9 * np.sin(2 * np.pi * np.arange(240) / 24))
    counts = rng.poisson(means * rng.gamma(50, 0.02, 240))
    assert counts.min() == 0
    assert counts.max() > 1e6
    result = fit(counts, period=24)
    assert result.converged
    assert result.dispersion == pytest.approx(0.02, abs=0.008)
    truth = stats.nbinom.logpmf(counts, 50, 50 / (50 + means)).sum()
    assert -1 < result.log_likelihood - truth < 12


def test_residuals_are_normal_and_the_same_at_every_call(result):
    residuals = result.residuals()
    np.testing.assert_array_equal(residuals, result.residuals())
    assert stats.kstest(residuals, "norm").pvalue > 0.001


@ignores_warnings
def test_the_test_of_fit_rejects_counts_with_too_many_zeros(counts):
    assert fit(counts * (np.random.default_rng(0).random(2000) > 0.2), terms=1).pvalue < 1e-4


def test_a_forecast_s_first_step_is_the_law_that_scores(result, counts):
    total = result.forecast(counts[:500], 1).total
    assert total.logpmf(counts[500]) == pytest.approx(result.log_score(counts)[500], abs=1e-9)


def test_a_forecast_s_laws_are_whole_and_reproducible(result):
    forecast = result.forecast(6)
    total, support = forecast.total, np.arange(400)
    chances = total.pmf(support)
    assert chances.min() > 0
    assert chances.sum() == pytest.approx(1, abs=1e-6)
    assert chances @ support == pytest.approx(forecast.mean.sum(), rel=0.02)
    levels = np.array([0.001, 0.3, 0.9, 0.9999])
    np.testing.assert_array_equal(total.ppf(levels), np.searchsorted(chances.cumsum(), levels))
    assert total.ppf([0, 1]).tolist() == [-1, np.inf]
    assert total.cdf([-1, np.inf]).tolist() == [0, 1]
    assert total.pmf(2.5) == 0
    for again in result.forecast(6), pickle.loads(pickle.dumps(forecast)):
        np.testing.assert_array_equal(again.interval(), forecast.interval())
    assert pickle.loads(pickle.dumps(total)).sf(70) == total.sf(70)


def test_a_distant_forecast_has_the_law_of_the_counts(result, counts):
    quantiles = result.forecast(40).quantile([0.1, 0.5, 0.9])[:, -1]
    np.testing.assert_allclose(quantiles, np.quantile(counts, [0.1, 0.5, 0.9]), atol=1.01)


@ignores_warnings
def test_draws_widen_a_forecast_from_few_bins(counts):
    result = fit(counts[:100], terms=1)
    drawn, again = (result.forecast(30, draws=100, rng=1).total for _ in range(2))
    assert drawn.var() == again.var() > 1.1 * result.forecast(30).total.var()


@ignores_warnings
def test_draws_keep_the_mean_rate_if_the_ratio_is_undetermined():
    forecast = fit(np.full(100, 7), terms=2).forecast(3, draws=50, rng=0)
    np.testing.assert_allclose(forecast.mean, 7, 0.2)


def test_simulated_events_have_the_dispersion(result, counts):
    path = result.simulate(5000.25, rng=0)
    np.testing.assert_array_equal(path.times, result.simulate(5000.25, rng=0).times)
    assert np.all(np.diff(path.times) > 0)
    assert path.times[-1] <= 5000.25
    simulated = hm.bin_events(path.times, 0.5, begin=0, end=5000)
    assert simulated.var() == pytest.approx(counts.var(), rel=0.15)
    assert stats.kstest(result.residuals(simulated), "norm").pvalue > 0.001


def test_dates_run_on_and_the_result_pickles(counts):
    cases = pd.Series(counts[:400], pd.date_range("2020-01-06", periods=400, freq="7D"))
    result = fit(cases)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.summary() == result.summary()
    pd.testing.assert_series_equal(copy.log_score(cases), result.log_score(cases))
    assert copy.forecast(2).mean.index[0] == cases.index[-1] + pd.Timedelta("7D")


def test_the_spectrum_has_no_likelihood_and_warns_of_a_dispersion():
    season = 6 * np.exp(2 * np.sin(2 * np.pi * np.arange(520) / 52))
    with pytest.warns(hm.FitWarning, match='miscalibrated.*method="likelihood"'):
        result = hm.fit_model(dispersed(season, 0), period=52)
    assert result.dispersion is result.log_likelihood is result.aic is result.bic is None
    assert result.stderr.dispersion is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "whittle"}, "method must be"),
        ({"method": None}, "method must be"),
        ({"method": "likelihood", "order": 3}, "order=3 is for"),
    ],
)
def test_bad_methods_are_refused(counts, options, message):
    with pytest.raises(ValueError, match=message):
        hm.fit_model(counts, **options)


@pytest.mark.slow
@ignores_warnings
def test_wide_bins_give_no_bias_and_seldom_a_dispersion():
    fits = [fit(binned(hm.Model(1, 3.6, 6), 2000, seed)) for seed in range(60)]
    assert np.mean([x.model.branching_ratio for x in fits]) == pytest.approx(0.6, abs=0.02)
    assert np.mean([x.dispersion > 0 for x in fits]) <= 0.1
    assert np.mean([holds(x.conf_int().branching_ratio, 0.6) for x in fits]) >= 0.87
