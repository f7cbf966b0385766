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


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3"])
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
