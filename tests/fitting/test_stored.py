"""Stored results. CI runs these on the oldest NumPy too."""

import pickle
import pickletools

import numpy as np
import pytest
from cases import ROOT

import hawkes_moments as hm


def stored(name):
    return pickle.loads((ROOT / "tests/data" / name).read_bytes())


@pytest.mark.parametrize("protocol", range(2, pickle.HIGHEST_PROTOCOL + 1))
def test_results_pickle_without_naming_numpy_or_a_private_module(protocol):
    result = hm.fit(hm.bin_events(hm.simulate(5000, 1, 0.5, 1, rng=0), 1))
    data = pickle.dumps(result, protocol)
    words = " ".join(str(argument) for _, argument, _ in pickletools.genops(data))
    assert "numpy" not in words
    assert "hawkes_moments." not in words
    copy = pickle.loads(data)
    assert copy.summary() == result.summary()
    np.testing.assert_array_equal(copy.robust_cov, result.robust_cov, strict=True)


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3", "0.4"])
def test_a_stored_result_opens_whole(release):
    result = stored(f"fit-result-{release}.pickle")
    assert (result.bins, result.conf_int().shape) == (20_000, (3, 2))
    assert np.all(
        abs(np.array([result.nu, result.a, result.b]) - [1, 0.5, 1]) < 3.5 * result.stderr
    )
    assert result.branching_ratio_robust_stderr == pytest.approx(result.branching_ratio_stderr, 0.2)
    assert "J-test" in result.summary()
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.close(result.plot())


def test_a_stored_model_fit_opens_whole():
    """It was fitted to 20,000 bins of a known model, under a baseline without a cycle."""
    result = stored("model-fit-0.2.pickle")
    assert (result.bins, result.terms, result.names) == (20_000, 1, ("buy", "sell"))
    assert result.profile.shape == (4, 2)
    low, high = np.moveaxis(result.conf_int(0.999).branching_matrix, -1, 0)
    truth = np.array([[0.7, 0.9], [0.6, 1.0]]) / 2.5
    assert np.all((low < truth) & (truth < high))
    assert "buy -> sell" in result.summary()
    assert result.baseline.shape == (2, 20_000)
    assert result.coefficients is result.stderr.coefficients is None
    assert result.dispersion is result.aic is result.stderr.dispersion is None
    assert_plain_and_drawn(result)
    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = result.plot()
    np.testing.assert_array_equal(figure.axes[1].lines[0].get_xdata(), np.arange(-16, 17))
    pyplot.close(figure)


def test_a_stored_fit_of_one_type_keeps_its_kernel_s_band():
    """It was fitted to 20,000 bins of ``Model(1, 0.5, 1)``."""
    result = stored("model-fit-0.3.pickle")
    assert result.model.branching_ratio == pytest.approx(0.5, abs=0.03)
    assert "Fitted over observed variance" in result.summary()
    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = result.plot()
    assert figure.axes[2].collections
    pyplot.close(figure)


def assert_plain_and_drawn(result):
    words = " ".join(str(argument) for _, argument, _ in pickletools.genops(pickle.dumps(result)))
    assert "numpy" not in words
    assert "hawkes_moments." not in words
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.close(result.plot())


def test_a_stored_fit_keeps_its_baseline():
    """Its two series had this baseline, once and twice."""
    result, bins = stored("model-fit-baseline-0.3.pickle"), np.arange(1200)
    truth = 2 * np.exp(0.8 * np.sin(2 * np.pi * bins / 12) + 0.7 * (bins // 50 % 2) - bins / 1200)
    np.testing.assert_allclose(result.baseline[:, 0], [truth, 2 * truth], 0.5)
    low, high = result.conf_int(0.99).coefficients[0, 0]
    assert low < 0.7 < high
    assert "on, 0" in result.summary()
    assert_plain_and_drawn(result)


def test_a_stored_fit_by_likelihood_opens_with_its_forecast():
    """It was fitted to the first eight years of the manual's weekly counts."""
    result, forecast, total = stored("likelihood-fit-0.4.pickle")
    assert (result.bins, result.terms) == (416, 1)
    assert result.dispersion == pytest.approx(0.083, abs=0.001)
    assert "dispersion" in result.summary()
    assert result.residuals().std() == pytest.approx(1, abs=0.1)
    np.testing.assert_allclose(result.forecast(4).mean, forecast.mean, 1e-9)
    assert total.median() == pytest.approx(forecast.total.median(), rel=0.02)
    assert result.forecast(1, draws=20, rng=0).mean == pytest.approx(forecast.mean[0], rel=0.05)
    assert_plain_and_drawn(result)
    words = [str(argument) for _, argument, _ in pickletools.genops(pickle.dumps(total))]
    assert not any("numpy" in word or "hawkes_moments." in word for word in words)


def test_a_stored_fit_to_events_opens_whole():
    """Its events had a power law with ``p = 1.3``, and marks with the exponent 1."""
    result = stored("event-fit-0.3.pickle")
    assert (result.events, result.names) == (601, ("deep", "shallow"))
    bounds = result.conf_int()
    assert bounds.p[0] < 1.3 < bounds.p[1]
    assert bounds.exponent[0] < 1 < bounds.exponent[1]
    assert result.pvalue == pytest.approx(0.84, abs=0.01)
    np.testing.assert_allclose(result.forecast(2).mean[0], [0.6634017325, 0.6937857326], 1e-8)
    assert "deep -> shallow" in result.summary()
    assert_plain_and_drawn(result)


def test_a_stored_fit_keeps_its_counts_and_their_dates():
    """It was fitted to 400 days from 2023-01-02 on, which were twice as busy at weekends."""
    pytest.importorskip("pandas")
    result = stored("model-fit-dates-0.4.pickle")
    mean = result.forecast(steps=7, covariates=np.zeros(7), draws=3, rng=0).mean
    assert str(mean.index[0]) == "2024-02-06 00:00:00+01:00"
    assert mean.idxmax().day_name() in ("Saturday", "Sunday")
    assert result.residuals().std() == pytest.approx(1, abs=0.1)
    assert_plain_and_drawn(result)


def test_a_stored_fit_to_timestamps_opens_whole():
    """Its 60 cascades had a ratio of 0.7, marks, and times in whole minutes from 2024-05-01 on."""
    result = stored("event-fit-0.4.pickle")
    assert (result.model.nu, result.exponent) == (0, 1)
    assert result.resolution == pytest.approx(1 / 60)
    low, high = result.conf_int().branching_ratio
    assert low < 0.7 < high
    assert len(result.residuals()) == result.events
    rest = result.forecast(1, np.inf, times=["2024-06-01"], marks=[1], end="2024-06-01 00:01")
    assert rest.total.pmf(0) == pytest.approx(np.exp(-result.model.a / result.model.b), 0.02)
    assert result.forecast(1, sequence=0, draws=3, rng=0).total.mean() >= 0
    assert_plain_and_drawn(result)


def test_stored_forecasts_and_estimates_open_whole():
    """They are those of the fits of release 0.3 and 0.4 above."""
    samples, old = stored("forecasts-0.4.pickle"), stored("event-fit-0.3.pickle")
    np.testing.assert_allclose(samples["plain"].mean, old.forecast(2).mean, 1e-9)
    np.testing.assert_allclose(
        samples["above"].total.sf(0), old.forecast(2, above=2).total.sf(0), 1e-8
    )
    assert samples["intervals"].p.tolist() == pytest.approx(old.conf_int().p.tolist())
    assert len(samples["intervals"]) == 9
    pytest.importorskip("pandas")
    drawn = samples["drawn"]
    assert str(drawn.mean.index[0]) == "2024-02-06 00:00:00+01:00"
    assert drawn.mean.sum() == pytest.approx(samples["drawn total"].mean(), 1e-9)
