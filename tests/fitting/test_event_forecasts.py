"""Future marks, events above a mark, final sizes, and the warnings of a forecast."""

import pickle
import warnings

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import hawkes_moments as hm

SIZES = stats.truncpareto(2.3, np.exp(3))
PATH = hm.Model(0.5, 0.6, 2, marks=SIZES).simulate(2000, rng=0)


@pytest.fixture(scope="module")
def result():
    return hm.fit_events(PATH.times, marks=PATH.marks, end=2000, fixed={"exponent": 1.2})


def with_marks(result, law):
    """Return the fitted model under a law of the powers, and its excitation at the end."""
    model = hm.Model(result.model.nu, result.model.a, result.model.b, marks=law)
    return model, model.excitation(2000, PATH.times, marks=PATH.marks**1.2)


@pytest.mark.parametrize(
    ("law", "of_powers"),
    [
        (stats.truncpareto(3, 50), stats.truncpareto(2.5, 50**1.2)),
        (stats.pareto(3), stats.pareto(2.5)),
        (stats.pareto(1.8), stats.pareto(1.5)),
        (stats.lognorm(1), stats.lognorm(1.2)),
        (
            stats.rv_discrete(values=([1, 3], [0.9, 0.1])),
            stats.rv_discrete(values=([1, 3**1.2], [0.9, 0.1])),
        ),
    ],
)
def test_future_marks_are_raised_to_the_exponent(result, law, of_powers):
    model, start = with_marks(result, of_powers)
    expected = model.distribution(hm.Count(0, 3), start=start)
    total = result.forecast(3, future_marks=law).total
    assert_allclose([total.mean(), total.var()], [expected.mean(), expected.var()], 1e-9)
    assert_allclose(total.sf([0, 5, 50, 300]), expected.sf([0, 5, 50, 300]), 1e-7, 1e-13)


def test_magnitudes_in_place_of_marks(result):
    with pytest.warns(hm.FitWarning, match="future_marks begins at 2.5"):
        result.forecast(1, future_marks=stats.expon(2.5, 1 / np.log(10)), above=5)


def test_events_above_a_mark_have_the_law_of_simulated_ones(result):
    model, start = with_marks(result, stats.truncpareto(2.3 / 1.2, np.exp(3.6)))
    rng = np.random.default_rng(0)
    paths = [model.simulate(20, start=start, rng=rng) for _ in range(4000)]
    counts = np.array([np.sum(path.marks > 3**1.2) for path in paths])
    forecast = pickle.loads(pickle.dumps(result.forecast(4, 5, future_marks=SIZES, above=3)))
    chances = forecast.total.sf(np.arange(10))
    errors = np.sqrt(chances * (1 - chances) / 4000)
    assert np.all(abs(np.mean(counts[:, None] > np.arange(10), axis=0) - chances) < 4 * errors)
    everything = result.forecast(4, 5, future_marks=SIZES)
    assert_allclose(forecast.mean, SIZES.sf(3) * everything.mean, 1e-10)
    assert_allclose(
        result.forecast(4, 5, future_marks=SIZES, above=0).total.sf(30),
        everything.total.sf(30),
        1e-8,
    )


def test_each_type_has_its_own_share_above():
    model = hm.Model([0.3, 0.3], [[0.3, 0.2], [0.4, 0.1]], 2, marks=[SIZES, stats.uniform(1, 1)])
    path = model.simulate(3000, rng=0)
    result = hm.fit_events(*path, end=3000)
    shares = [np.mean(path.marks[path.types == kind] > 2.5) for kind in (0, 1)]
    forecast = result.forecast(2, above=2.5)
    assert_allclose(forecast.mean, result.forecast(2).mean * np.c_[shares], 1e-10)
    assert forecast.total.pmf(0)[1] == 1
    pyplot.close(forecast.plot())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"future_marks": stats.pareto(1.1)}, "future_marks, raised to .* no finite mean"),
        ({"future_marks": stats.norm()}, "future_marks must be one law of positive"),
        ({"future_marks": stats.pareto}, "future_marks must have its parameters"),
        ({"future_marks": [1.0, 2.0]}, "future_marks must be a scipy"),
        ({"future_marks": PATH.marks}, "future_marks must be a scipy"),
        ({"above": 100}, "no mark drawn from the scored"),
        ({"above": 100, "future_marks": SIZES}, "no mark drawn from future_marks"),
        ({"above": np.nan}, "above must"),
        ({"width": np.inf}, "fitted baseline is not 0"),
        ({"draws": -1}, "draws must"),
        ({"draws": 2, "rng": "x"}, "rng must"),
    ],
)
def test_bad_input(result, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        result.forecast(1, **options)


def test_a_fit_without_marks_takes_none():
    with pytest.raises(ValueError, match="above must be None"):
        hm.fit_events(PATH.times, end=2000).forecast(1, above=2)


def cascades(a, b, end):
    children = hm.Model(0, a, b)
    return [np.append(0, children.simulate(end, start=a, rng=k).times) for k in range(400)]


def test_a_cascade_s_final_size_has_consul_s_law():
    result = hm.fit_events(cascades(0.14, 0.2, 50), end=50, fixed={"nu": 0})
    (a,), (b,) = result.model.a, result.model.b
    times, k = np.array([0, 1, 1.5, 4]), np.arange(60)
    children = a / b * np.exp(-b * (5 - times)).sum()
    expected = stats.poisson(children + k * a / b).pmf(k) * children / (children + k * a / b)
    forecast = result.forecast(1, np.inf, times=times, end=5)
    assert_allclose(forecast.total.pmf(k), expected, 1e-8)
    pyplot.close(forecast.plot())
    with pytest.raises(ValueError, match="steps must be 1"):
        result.forecast(2, np.inf, sequence=0)


def test_a_power_law_s_final_size_has_its_whole_tail():
    data = cascades(*hm.power_law(0.8, 0.5, 1.6, horizon=1e4), 100)
    result = hm.fit_events(data, end=100, kernel="power law", fixed={"nu": 0})
    ratio = result.jump * result.c / (result.p - 1)
    children = ratio * (1 + 2 / result.c) ** (1 - result.p)
    mean = result.forecast(1, np.inf, times=[0], end=2).total.mean()
    assert mean == pytest.approx(children / (1 - ratio), 1e-7)


def quiet_fit(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=hm.FitWarning):
        return hm.fit_events(*arguments, **options)


def test_explosive_growth_is_named():
    result = quiet_fit(hm.simulate(25, 1, 1.2, 1, rng=0), end=25)
    result.forecast(1)
    with pytest.warns(hm.FitWarning, match="dominated by explosive growth.* shorter time"):
        result.forecast(20)


def test_a_mainshock_among_the_scored_marks_is_named():
    rng = np.random.default_rng(0)
    times = np.concatenate([rng.uniform(0, 100, 50), [99.5], 99.5 + rng.exponential(0.2, 300)])
    marks = np.where(times == 99.5, 300, stats.pareto(4).rvs(351, random_state=rng))
    result = quiet_fit(times[times < 100], marks=marks[times < 100], end=100, fixed={"exponent": 1})
    with pytest.warns(hm.FitWarning, match="dominated by a few of the marks.* future_marks"):
        result.forecast(50)
    result.forecast(50, future_marks=stats.pareto(4))


def test_a_forecast_beyond_the_data_is_named(result):
    result.forecast(1, 4000)
    with pytest.warns(hm.FitWarning, match="reaches 2.5 times as far as the fitted data"):
        result.forecast(5, 1000)
    data = cascades(*hm.power_law(0.2, 1, 1.3, horizon=1e4), 10)
    early = quiet_fit(data, end=10, kernel="power law", fixed={"nu": 0, "p": 1.3})
    with pytest.warns(hm.FitWarning, match="reaches further than the fitted data"):
        early.forecast(1, np.inf, sequence=0)
