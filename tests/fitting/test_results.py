"""What the results of both fits do alike, under a baseline that their `model` leaves out."""

import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hawkes_moments as hm

END = 24 * 150
CYCLE = np.exp(np.sin(2 * np.pi * (np.arange(END) + 0.5) / 24))
TRUTH = hm.Model(np.outer(CYCLE, [1, 0.5]), [[0.6, 0.3], [0.5, 0.4]], 2, edges=np.arange(1, END))
PATH = TRUTH.simulate(END, rng=0)
NAMES = ["$5_to_$10", "_other"]


def binned(path):
    return hm.bin_events(path.times, 1, types=path.types, begin=0, end=END)


@pytest.fixture(scope="module")
def of_counts():
    return hm.fit_model(binned(PATH), period=24)


@pytest.fixture(scope="module")
def of_events():
    return hm.fit_events(PATH.times, np.array(NAMES)[PATH.types], end=END, period=24)


@pytest.fixture(params=["of_counts", "of_events"])
def result(request):
    return request.getfixturevalue(request.param)


def by_hour(counts):
    return counts.reshape(2, -1, 24).mean(axis=1)


def test_what_is_returned_has_a_public_type(result):
    assert type(result.stderr) is type(result.conf_int()) is hm.Estimates
    assert type(result.forecast(steps=7)) is type(result.forecast(7)) is hm.Forecast
    assert type(result.forecast(7).total) is hm.Distribution
    assert type(result.simulate(1, rng=0)) is hm.Path
    assert type(result.model.cumulant(hm.Count(0, 1, 0), grad=True)[1]) is hm.Gradient


def test_the_baseline_has_the_cycle(result):
    hours = np.arange(24) + 0.5
    assert_allclose(result.baseline_at(hours), np.outer(CYCLE[:24], [1, 0.5]), 0.3, 0.1)
    assert_allclose(result.baseline_at(hours + 24 * 1000), result.baseline_at(hours), 1e-9)
    assert result.baseline_at(3.0).shape == (2,)


def test_a_path_has_the_cycle(result):
    path = result.simulate(rng=1)
    assert END - 20 < path.times[-1] < END
    assert_allclose(by_hour(binned(path)), by_hour(binned(PATH)), 0.25, 0.3)
    assert_array_equal(result.simulate(rng=1).times, path.times)


def test_a_forecast_goes_on_from_the_fitted_data(result):
    excitation = TRUTH.excitation(END, *PATH)
    hours = np.arange(48.0)
    expected = [TRUTH.cumulant(hm.Count(hours, hours + 1, i), start=excitation) for i in (0, 1)]
    assert_allclose(result.forecast(steps=48).mean, expected, 0.25, 0.1)


def test_residuals_of_events_are_unit_exponentials(of_events):
    assert stats.kstest(of_events.residuals(), "expon").pvalue > 0.05
    without_cycle = of_events.model.residuals(PATH.times, PATH.types)
    assert stats.kstest(without_cycle, "expon").pvalue < 1e-4


def test_residuals_of_counts_are_independent_normals(of_counts):
    residuals = of_counts.residuals()
    assert residuals.shape == (2, END)
    assert stats.kstest(residuals.ravel(), "norm").pvalue > 0.05
    for lag in 1, 2, 24:
        assert abs(np.mean(residuals[:, lag:] * residuals[:, :-lag])) < 0.04
    assert_array_equal(of_counts.residuals(binned(PATH)), residuals)


def test_results_and_forecasts_come_back_from_a_pickle(result):
    forecast = result.forecast(steps=5)
    for copy in (
        pickle.loads(pickle.dumps(forecast)),
        pickle.loads(pickle.dumps(result)).forecast(steps=5),
    ):
        assert_array_equal(copy.mean, forecast.mean)
        assert_array_equal(copy.total.ppf(0.9), forecast.total.ppf(0.9))
    errors = pickle.loads(pickle.dumps(result.stderr))
    assert_array_equal(errors.branching_matrix, result.stderr.branching_matrix)


def test_a_plot_shows_each_kernel(result):
    figure = result.plot()
    (kernels,) = (axes for axes in figure.axes if axes.get_ylabel() == "kernel")
    assert len(kernels.lines) == len(kernels.get_legend().get_texts()) == 4
    ages, values = kernels.lines[2].get_data()
    assert_allclose(values, result.model.a[1, 0, 0] * np.exp(-result.model.b[0] * ages), 1e-9)
    pyplot.close(figure)


def test_any_name_is_drawn_as_text(of_events):
    for figure in of_events.plot(), of_events.forecast(3).plot():
        figure.canvas.draw()
        pyplot.close(figure)
    legend = of_events.plot().axes[1].get_legend()
    assert "_other" in [text.get_text() for text in legend.get_texts()]
    pyplot.close("all")


def test_a_forecast_of_events_is_drawn_in_time(of_events):
    figure = of_events.forecast(4, width=0.5).plot(level=0.995)
    axes = figure.axes[0]
    assert_allclose(axes.lines[1].get_xdata(), END + np.array([0.25, 0.75, 1.25, 1.75]))
    assert figure.axes[-1].get_xlabel() == "time"
    assert axes.get_legend().get_texts()[-1].get_text() == "99.5% band"
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.forecast(steps=0), "steps must"),
        (lambda x: x.forecast(steps=2, sequence=1), "sequence must"),
        (lambda x: x.baseline_at(1, sequence=-3), "sequence must"),
        (lambda x: x.baseline_at("noon"), "t must"),
        (lambda x: x.baseline_at(np.inf), "t must"),
        (lambda x: x.simulate(-1), "t must"),
        (lambda x: x.simulate(np.nan), "t must"),
        (lambda x: x.simulate(np.inf), "t must"),
        (lambda x: x.simulate([1, 2]), "t must"),
        (lambda x: x.simulate(1e15), r"\bt\b"),
        (lambda x: x.simulate(rng="seed"), "rng must"),
    ],
)
def test_bad_arguments_are_named(result, call, message):
    with pytest.raises((ValueError, TypeError, MemoryError), match=message):
        call(result)
