"""What a general fit's summary says and its plot shows."""

import re

import numpy as np
import pytest
from matplotlib import pyplot

import hawkes_moments as hm

pytestmark = pytest.mark.filterwarnings("ignore::hawkes_moments.FitWarning")

ONE = hm.Model(1, 0.25, 0.5)


def simulated(bins, width, seed):
    path = ONE.simulate(bins * width, start="stationary", rng=seed)
    return hm.bin_events(path.times, width, begin=0, end=bins * width)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_a_missing_test_of_fit_is_explained():
    result = hm.fit_model(simulated(60, 1, 0))
    assert np.isnan(result.pvalue)
    assert "Test of fit: none, as the series is too short" in result.summary()


def test_a_fit_at_the_edge_is_not_called_converged():
    counts = np.random.default_rng(0).poisson(np.repeat([1, 3000], 1000))
    result = hm.fit_model(counts, terms=1)
    assert result.model.branching_ratio > 0.998
    assert not result.summary().splitlines()[0].endswith(", converged")


def test_the_summary_has_the_variance_at_its_worst_scale():
    counts = simulated(4096, 2, 0)
    result = hm.fit_model(counts, 2)
    m, ratios = result.model, {}
    for bins in 2 ** np.arange(8):
        fitted = hm.bin_cumulant([0, 0], 2.0 * bins, m.nu, m.a[0], m.b[0])
        ratios[bins] = fitted / counts.reshape(-1, bins).sum(axis=1).var(ddof=1)
    worst = max(ratios, key=lambda bins: abs(np.log(ratios[bins])))
    ratio, bins = re.search(r"variance: (\S+) at worst, .* of (\d+)", result.summary()).groups()
    assert (float(ratio), int(bins)) == (pytest.approx(ratios[worst], abs=0.006), worst)


def test_a_long_lag_s_covariance_leaves_out_windows_with_a_gap():
    counts = simulated(4096, 2, 0).astype(float)
    counts[5::37] = np.nan
    axes = hm.fit_model(counts, 2).plot().axes[1]
    lags, observed = axes.lines[1].get_data()
    windows = (counts - np.nanmean(counts)).reshape(-1, 4).mean(axis=1)
    assert axes.get_xscale() == "log"
    kept = 1 - 4 / np.count_nonzero(~np.isnan(counts))
    assert observed[lags == 24] == pytest.approx(np.nanmean(windows[3:] * windows[:-3]) / kept)


def test_the_kernel_s_band_is_as_wide_as_the_estimates_scatter():
    results = [hm.fit_model(simulated(5000, 2, seed), 2, terms=1) for seed in range(30)]
    axes = results[0].plot().axes[2]
    times, kernel = axes.lines[0].get_data()
    corners = axes.collections[0].get_paths()[0].vertices
    for i in 0, len(times) // 2, -1:
        low, *_, high = sorted(corners[corners[:, 0] == times[i], 1])
        logs = [np.log(x.model.a[0]) - x.model.b[0] * times[i] for x in results]
        assert np.log(kernel[i]) == pytest.approx(logs[0])
        assert np.log(high / low) / 2 / 1.96 == pytest.approx(np.std(logs), 0.4)


def test_a_cycle_s_baseline_is_drawn():
    rates = np.array([1, 4, 2])
    counts = np.random.default_rng(0).poisson(np.tile(rates, 3000) * 5)
    values, edges, _ = hm.fit_model(counts, 5, period=3).plot().axes[3].patches[0].get_data()
    np.testing.assert_allclose(values, rates, 0.05)
    np.testing.assert_array_equal(edges, [0, 5, 10, 15])
