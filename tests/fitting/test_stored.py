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


@pytest.mark.parametrize("release", ["0.1", "0.2"])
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
    words = " ".join(str(argument) for _, argument, _ in pickletools.genops(pickle.dumps(result)))
    assert "numpy" not in words
    assert "hawkes_moments." not in words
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
