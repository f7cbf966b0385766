"""`fit_model`, against the parameters that made the counts."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import hawkes_moments as hm

PAIR = hm.Model([0.3, 0.3], [[0.7, 0.9], [0.6, 1.0]], 2.5)


def simulated(model, bins, width=1.0, seed=0):
    path = model.simulate(bins * width, start="stationary", rng=seed)
    return hm.bin_events(path.times, width, types=path.types, begin=0, end=bins * width)


@pytest.fixture(scope="module")
def counts():
    return simulated(PAIR, 30_000)


def assert_near(result, model, most=0.08):
    assert result.converged
    error = result.stderr.branching_matrix
    assert np.all(abs(result.model.branching_matrix - model.branching_matrix) < 4 * error)
    assert error.max() < most


@pytest.mark.parametrize("order", [2, 3])
def test_two_types(counts, order):
    result = hm.fit_model(counts, order=order)
    assert_near(result, PAIR)
    assert (result.terms, result.order, result.model.a.shape) == (1, order, (2, 2, 1))
    assert result.pvalue > 0.001
    np.testing.assert_allclose(result.model.mean_rate, counts.mean(axis=1), 0.01)
    low, high = result.conf_int(0.999).b[0]
    assert low < 2.5 < high


@pytest.mark.parametrize("missing", [0, 0.05])
def test_third_cumulants_of_a_slow_term(missing):
    model = hm.Model([0.1, 0.1], PAIR.branching_matrix[..., None] * [2.4, 0.06], [3, 0.15])
    counts = simulated(model, 30_000)
    gaps = np.random.default_rng(0).random(30_000) < missing
    result = hm.fit_model(np.where(gaps, np.nan, counts), order=3)
    assert (result.order, result.terms) == (3, 2)
    assert_near(result, model)


def test_two_time_scales_in_one_series():
    model = hm.Model(0.3, [0.6, 0.02], [1.5, 0.05])
    series = simulated(model, 200_000)[0]
    result = hm.fit_model(series)
    assert (result.terms, result.names) == (2, None)
    assert np.all(abs(result.model.b - model.b) < 4 * result.stderr.b)
    assert_near(result, model)
    assert hm.fit_model(series, terms=1).pvalue < 1e-6
    known = hm.fit_model(series, decays=[0.05, 1.5])
    np.testing.assert_allclose(known.model.b, [0.05, 1.5], 1e-14)
    np.testing.assert_allclose(known.model.a, [0.02, 0.6], 0.1)


@pytest.mark.parametrize("width", [1e-6, 3600])
def test_any_time_unit(counts, width):
    found, expected = (hm.fit_model(counts, x, terms=1).model for x in (width, 1))
    for name in "nu", "a", "b":
        np.testing.assert_allclose(getattr(found, name) * width, getattr(expected, name), 1e-12)


@pytest.mark.parametrize(
    "layout",
    [
        lambda x: x.reshape(2, 100, 300).swapaxes(0, 1),
        lambda x: [x[:, :3000], x[:, 3000:20_000], x[:, 20_000:]],
        lambda x: np.where(np.random.default_rng(0).random(x.shape[1]) < 0.2, np.nan, x),
    ],
    ids=["series", "unequal", "gaps"],
)
def test_layouts(counts, layout):
    assert_near(hm.fit_model(layout(counts), terms=1), PAIR, 0.12)


def test_a_frame_names_its_types(counts):
    result = hm.fit_model(pd.DataFrame(counts.T, columns=["buy", "sell"]), terms=1)
    assert result.names == ("buy", "sell")
    assert result.model == hm.fit_model(counts, terms=1).model
    line = next(x for x in result.summary().splitlines() if x.startswith("sell -> buy"))
    assert float(line.split()[3]) == pytest.approx(result.model.branching_matrix[0, 1], 1e-3)
    figure = result.plot()
    assert len(figure.axes) >= 3
    pyplot.close(figure)


def test_third_cumulants_give_a_cycle_its_direction():
    forward = np.roll(np.eye(3), 1, axis=0)
    result = hm.fit_model(simulated(hm.Model([0.5] * 3, 12 * forward, 20), 50_000), order=3)
    found = result.model.branching_matrix
    assert np.sum(found * forward) > 3 * np.sum(found * forward.T)


def test_a_hawkes_process_with_a_cycle():
    baseline = 0.6 + 0.5 * np.sin(2 * np.pi * np.arange(24) / 24)
    model = hm.Model(np.tile(baseline, 2000), 0.5, 1.0, edges=np.arange(1, 48_000))
    series = hm.bin_events(model.simulate(48_000, rng=0).times, 1.0, begin=0, end=48_000)
    result = hm.fit_model(series, period=24)
    assert abs(result.model.branching_ratio - 0.5) < 0.03
    np.testing.assert_allclose(result.profile, baseline, atol=0.15)


@pytest.mark.filterwarnings("ignore::hawkes_moments.FitWarning")
def test_a_poisson_cycle_is_not_excitation():
    rates = np.tile(2 + 1.5 * np.sin(2 * np.pi * np.arange(24) / 24), 1000)
    result = hm.fit_model(np.random.default_rng(0).poisson(rates), period=24)
    assert result.model.branching_ratio < 0.05
    np.testing.assert_allclose(result.profile, rates[:24], atol=0.25)


def test_too_little_data_ends_in_a_warning():
    model = hm.Model(np.full(8, 0.5), np.full((8, 8), 0.08), 1.0)
    with pytest.warns(hm.FitWarning, match="not identif|too few"):
        assert hm.fit_model(simulated(model, 200), terms=1).unidentified


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"counts": [-1, 2] * 50}, "counts"),
        ({"counts": [0.5, 2] * 50}, "counts"),
        ({"counts": [1, 2, 3]}, "counts"),
        ({"counts": np.ones((2, 2, 2, 50))}, "counts"),
        ({"counts": [np.ones((2, 50)), np.ones((3, 60))]}, "counts"),
        ({"counts": np.ones((500, 40))}, "counts"),
        ({"width": 0}, "width"),
        ({"terms": 0}, "terms"),
        ({"terms": 1.5}, "terms"),
        ({"decays": [1, 1]}, "decays"),
        ({"decays": [1, -2]}, "decays"),
        ({"decays": [1, 2], "terms": 3}, "decays"),
        ({"period": 2.5}, "period"),
        ({"period": 10**6}, "period"),
        ({"order": 4}, "order"),
    ],
)
def test_bad_input(counts, options, name):
    with pytest.raises((TypeError, ValueError), match=name):
        hm.fit_model(**{"counts": counts} | options)


def test_sequences_of_unequal_lengths_are_series():
    series = simulated(hm.Model(1, 0.5, 1), 5000)[0]
    result = hm.fit_model([series[:2000], series[2000:]])
    assert (result.bins, result.names) == (5000, None)
    assert result.model.branching_ratio == pytest.approx(0.5, abs=0.06)
    with pytest.raises(ValueError, match="types of one series in counts must have the same length"):
        hm.fit_model([[series[:2000], series[2000:]]] * 2)
