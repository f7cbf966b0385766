"""`fit_events`, against the parameters that made the events and against direct likelihoods."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats
from scipy.optimize import minimize

import hawkes_moments as hm

ONE = hm.Model(1, 0.5, 1)
PAIR = hm.Model([0.1, 0.1], np.multiply.outer([[0.28, 0.36], [0.24, 0.4]], [2.4, 0.06]), [3, 0.15])
quietly = pytest.mark.filterwarnings("ignore::hawkes_moments.FitWarning")


@pytest.fixture(scope="module")
def times():
    return ONE.simulate(1500, rng=0).times


@pytest.fixture(scope="module")
def catalogue():
    """Magnitudes above 0 with a b-value of 1, an exponent of 0.8, and a fit."""
    marks = stats.pareto(np.log(10) / 0.8)
    path = hm.Model(0.5, *hm.power_law(6, 0.02, 1.3, horizon=1e6), marks=marks).simulate(500, rng=3)
    sizes = path.marks ** (1 / 0.8)
    fit = hm.fit_events(path.times, marks=sizes, begin=5, end=500, kernel="power law")
    return path.times, sizes, fit


def assert_covers(fit, **truths):
    bounds = fit.conf_int(0.999)
    for name, truth in truths.items():
        low, high = np.moveaxis(getattr(bounds, name), -1, 0)
        assert np.all((low <= truth) & (truth <= high)), name


def etas(times, sizes, begin, end, nu, jump, c, p, exponent):
    ages, weights = times[times >= begin, None] - times, jump * sizes**exponent
    rates = nu + np.where(ages > 0, (1 + abs(ages) / c) ** -p, 0) @ weights
    first, last = ((1 + np.maximum(x - times, 0) / c) ** (1 - p) for x in (begin, end))
    return np.log(rates).sum() - nu * (end - begin) - weights @ (first - last) * c / (p - 1)


def test_etas_is_the_peak_of_the_direct_likelihood_and_has_its_curvature(catalogue):
    times, sizes, fit = catalogue
    best = np.array([fit.model.nu, fit.jump, fit.c, fit.p, fit.exponent])
    errors = np.array([getattr(fit.stderr, name) for name in ("nu", "jump", "c", "p", "exponent")])
    assert fit.log_likelihood == pytest.approx(etas(times, sizes, 5, 500, *best), abs=1e-6)
    steps = np.diag(errors / 50)
    slopes = [
        np.subtract(*(etas(times, sizes, 5, 500, *best + s * x) for s in (1, -1))) for x in steps
    ]
    assert np.abs(slopes).max() * 25 < 0.02
    bends = [
        [
            sum(
                s * r * etas(times, sizes, 5, 500, *best + s * x + r * y)
                for s in (1, -1)
                for r in (1, -1)
            )
            for x in steps
        ]
        for y in steps
    ]
    np.testing.assert_allclose(np.diag(np.linalg.inv(-np.array(bends) * 625)) ** 0.5, 1, 0.25)
    assert_covers(fit, nu=0.5, jump=6, c=0.02, p=1.3, exponent=0.8)
    assert fit.aic == pytest.approx(10 - 2 * fit.log_likelihood)
    assert fit.bic == pytest.approx(5 * np.log(np.sum(times >= 5)) - 2 * fit.log_likelihood)


def test_the_model_has_the_marks_law_and_the_result_applies_the_exponent(catalogue):
    times, sizes, fit = catalogue
    powers = sizes**fit.exponent
    ratio = fit.jump * fit.c / (fit.p - 1) * powers[times >= 5].mean()
    assert fit.model.branching_ratio == pytest.approx(ratio, 1e-10)
    start = fit.model.excitation(500, times, marks=powers)
    law = fit.model.distribution(hm.Count(0, 7), start=start)
    np.testing.assert_allclose(fit.forecast(7).total.sf([3, 20]), law.sf([3, 20]), 1e-7)
    later = {"times": [501.5], "marks": [20.0], "end": 502}
    whole = later | {"times": [*times, 501.5], "marks": [*sizes, 20]}
    np.testing.assert_allclose(fit.forecast(2, **later).mean, fit.forecast(2, **whole).mean, 1e-12)
    assert fit.forecast(2, times=[], end=502).mean[0] < fit.forecast(2, **later).mean[0]
    best = fit.model.nu, fit.jump, fit.c, fit.p, fit.exponent
    held_out = etas(np.array(whole["times"]), np.array(whole["marks"]), 500, 502, *best)
    assert fit.log_score(**later, begin=500) == pytest.approx(held_out, 1e-7)
    assert fit.model.simulate(10, start=start, rng=0).marks.max() <= powers.max()
    with pytest.raises(ValueError, match="marks must be given"):
        fit.forecast(2, times=[501], end=502)
    with pytest.raises(ValueError, match=r"steps times width.*horizon"):
        fit.forecast(1, 1e9)


def test_labelled_types_and_two_terms():
    path = PAIR.simulate(20_000, rng=0)
    order = np.random.default_rng(0).permutation(len(path.times))
    frame = pd.DataFrame({"time": path.times, "side": np.array(["buy", "sell"])[path.types]}).iloc[
        order
    ]
    fit = hm.fit_events(frame.time, frame.side, end=20_000)
    assert (fit.terms, fit.names, fit.converged) == (2, ("buy", "sell"), True)
    assert_covers(fit, nu=PAIR.nu, a=PAIR.a, b=PAIR.b, branching_ratio=PAIR.branching_ratio)
    assert fit.stderr.branching_matrix.max() < 0.04
    value, gradient = fit.model.log_likelihood(*path[:2], end=20_000, grad=True)
    assert fit.log_likelihood == pytest.approx(value, 1e-12)
    assert abs(gradient.a * fit.stderr.a).max() < 0.02
    test = stats.kstest(fit.model.residuals(*path[:2]), "expon")
    assert (fit.statistic, fit.pvalue) == pytest.approx((test.statistic, test.pvalue), 0.01)
    assert "sell -> buy" in fit.summary()
    assert fit.forecast(3).mean.shape == (2, 3)
    assert hm.fit_events(*path[:2], end=20_000, decays=[3]).pvalue < 0.01
    given = hm.fit_events(*path[:2], end=20_000, decays=[0.15, 3])
    np.testing.assert_allclose(given.model.b, [0.15, 3], 1e-14)
    assert_covers(given, a=PAIR.a[..., ::-1])


@quietly
@pytest.mark.parametrize("options", [{}, {"kernel": "power law"}, {"period": 24, "trend": 1}])
@pytest.mark.parametrize("unit", [1e-9, 86_400])
def test_any_unit_of_time_and_of_marks(times, unit, options):
    marks = np.random.default_rng(0).lognormal(size=len(times))
    scaled = options | ({"period": 24 * unit} if "period" in options else {})
    found = hm.fit_events(times * unit, marks=marks * unit, end=1500 * unit, **scaled)
    expected = hm.fit_events(times, marks=marks, end=1500, **options)
    assert found.model.nu * unit == pytest.approx(expected.model.nu, 1e-6)
    assert found.model.branching_ratio == pytest.approx(expected.model.branching_ratio, 1e-6)
    assert found.stderr.exponent == pytest.approx(expected.stderr.exponent, 1e-5)
    assert found.log_likelihood + len(times) * np.log(unit) == pytest.approx(
        expected.log_likelihood
    )


def test_integer_timestamps(times):
    origin, ticks = 17 * 10**17, (times * 1e9).astype(np.int64)
    fit = hm.fit_events(origin + ticks, begin=origin, end=origin + 1500 * 10**9)
    assert fit.model == hm.fit_events(ticks, end=1500 * 10**9).model
    assert fit.forecast(2, 1e9).mean == pytest.approx(
        hm.fit_events(times, end=1500).forecast(2).mean
    )


def test_many_short_sequences_some_of_them_empty():
    ends = np.random.default_rng(0).uniform(0.5, 10, 400)
    sequences = [ONE.simulate(end, rng=seed).times for seed, end in enumerate(ends)]
    assert min(map(len, sequences)) == 0
    fit = hm.fit_events(sequences, end=ends)
    assert_covers(fit, nu=1, a=0.5, b=1)
    parts = [
        fit.model.log_likelihood(own, end=end) for own, end in zip(sequences, ends, strict=True)
    ]
    assert fit.log_likelihood == pytest.approx(sum(parts))
    assert fit.pvalue > 0.01
    with pytest.raises(ValueError, match="times must be given"):
        fit.forecast(1)


@quietly
def test_a_single_cascade():
    times = hm.Model(0, 0.9, 1).simulate(200, start=40.0, rng=1).times
    times, marks = np.append(0, times), np.append(40 / 0.9, np.ones(len(times)))
    fit = hm.fit_events(times, marks=marks, begin=1e-9, end=200)

    def loss(x):
        model = hm.Model(0, *np.exp(x[:2]), marks=[1])
        return -model.log_likelihood(times, marks=marks ** x[2], begin=1e-9, end=200)

    assert fit.converged
    assert fit.log_likelihood == pytest.approx(-minimize(loss, [0, 0, 1]).fun, abs=1e-4)
    assert fit.model.nu < 1e-6
    assert "stationary" not in fit.message


def test_a_cycle_on_a_trend():
    grid = np.arange(24_000) / 4
    baseline = np.exp(0.8 * np.sin(2 * np.pi * grid / 24) - grid / 6000)
    path = hm.Model(baseline, 0.5, 1, edges=grid[1:]).simulate(6000, rng=0)
    fit = hm.fit_events(path.times + 240, begin=240, end=6240, period=24, trend=2)
    assert_covers(fit, branching_ratio=0.5, b=1, nu=baseline.mean())
    found = fit.baseline_at(grid + 240.125)
    assert np.sqrt(np.mean(np.log(found / baseline) ** 2)) < 0.1
    assert fit.pvalue > 0.01
    assert fit.log_score(path.times + 240, begin=240, end=6240) == pytest.approx(fit.log_likelihood)
    ahead = fit.forecast(240).mean
    assert ahead[-24:].mean() == pytest.approx(2 * found[-96:].mean(), 0.1)
    assert 5 <= ahead[-24:].argmax() <= 9
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.summary() == fit.summary()
    np.testing.assert_array_equal(copy.forecast(240).mean, ahead)
    figure = copy.plot()
    assert len(figure.axes) == 5
    pyplot.close(figure)
    with pytest.warns(hm.FitWarning, match="drifts.*fit_events with trend"):
        hm.fit_events(path.times, end=6000, period=24)
    with pytest.warns(hm.FitWarning, match=r"cycle of about 2[34].*fit_events with period"):
        hm.fit_events(path.times, end=6000, trend=1)


@pytest.mark.parametrize("trend", [None, 1, 3])
def test_a_cycle_is_named_before_a_drift(trend):
    """No trend would mend this fit, whose ratio is then 0.86 for 0.4."""
    hours = np.arange(24 * 70)
    nu = 3 * (1 + 0.8 * np.sin(2 * np.pi * hours / 24)) * np.exp(hours / 2000)
    times = hm.Model(nu, 4, 10, edges=hours[1:]).simulate(len(hours), rng=3).times
    with pytest.warns(hm.FitWarning, match=r"cycle of about 2[34].*fit_events with period"):
        hm.fit_events(times, end=len(hours), trend=trend)


def test_an_unknown_type_is_set_beside_the_result_s_names():
    times, types, _ = hm.Model([0.5, 0.2], [[0.6, 0.3], [0.3, 0.6]], 2).simulate(3000, rng=1)
    result = hm.fit_events(times, types + 1, end=3000)
    with pytest.raises(ValueError, match=r"holds \[0\], which result.names does not: \[1, 2\]"):
        result.log_score(times, types, begin=0, end=3000)


@pytest.mark.parametrize("kernel", ["exponentials", "power law"])
def test_poisson_events_get_no_kernel(kernel):
    rng = np.random.default_rng(0)
    with pytest.warns(hm.FitWarning, match="no self-excitation"):
        fit = hm.fit_events(
            rng.uniform(0, 250, 500), marks=rng.lognormal(size=500), end=250, kernel=kernel
        )
    assert fit.forecast(1).total.pmf(3) == pytest.approx(stats.poisson.pmf(3, 2))
    assert fit.aic == pytest.approx(2 - 2 * (500 * np.log(2) - 500))


@quietly
def test_given_decays_far_from_the_data_s(times):
    fit = hm.fit_events(times, end=1500, decays=[1e-9, 1, 1e6])
    assert fit.converged
    assert fit.log_likelihood >= hm.fit_events(times, end=1500, decays=1).log_likelihood - 1e-6


def test_poisson_sequences_at_unequal_levels():
    rng, rates = np.random.default_rng(0), np.linspace(0.5, 1.5, 30)
    sequences = [rng.uniform(0, 200, rng.poisson(200 * rate)) for rate in rates]
    with pytest.warns(hm.FitWarning, match="differ in level.*trend=0"):
        hm.fit_events(sequences, end=200)
    with pytest.warns(hm.FitWarning, match="no self-excitation"):
        fit = hm.fit_events(sequences, end=200, trend=0)
    assert (fit.terms, fit.model.branching_ratio) == (0, 0)
    assert fit.baseline_at(5, 29) == pytest.approx(len(sequences[29]) / 200, 1e-3)
    assert fit.forecast(1, times=sequences[3], end=200).mean == pytest.approx(fit.baseline_at(5, 3))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: (t // 3 * 3, 1500), "rounded to 3.*fit_model"),
        (lambda t: (t + 1e4, 11_500), "pass that time as begin"),
        (lambda _: (hm.Model(1, 1.2, 1).simulate(25, rng=0).times, 25), "not below 1.*forecast"),
    ],
)
def test_warnings(times, change, words):
    events, end = change(times)
    with pytest.warns(hm.FitWarning, match=words):
        hm.fit_events(events, end=end, terms=1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"times": np.arange(9).astype("M8[s]")}, "unit must be given"),
        ({"times": list(pd.date_range("2024", periods=9))}, "unit must be given"),
        ({"times": [1, 2]}, "times has 2 events"),
        ({"times": [1, np.nan] * 5}, "times"),
        ({"times": np.ones((9, 2))}, "times"),
        ({"times": [[1, 2, 3], [2, 3, 4]], "end": [5]}, "end"),
        ({"times": [[1, 2, 3], [2, 3, 4]], "types": [[0, 1, 1], ["a", "b", "b"]]}, "types"),
        ({"times": [[1, 2, 3], [2, 3, 4]], "marks": [None, [1, 2, 3]]}, "marks"),
        ({"period": pd.Timedelta("1D")}, "period must be a number in the unit"),
        ({"end": 5}, "end"),
        ({"end": None}, "end must be given when times are numbers"),
        ({"times": pd.Series([[1, 2, 3], [2, 3, 4]])}, r"pass list\(times\)"),
        ({"begin": 10}, "end must be after begin"),
        ({"types": [0, 1]}, "types"),
        ({"types": [1] + [0] * 8, "begin": 1.5}, "types has no event of type 1"),
        ({"marks": np.arange(9)}, "marks must be positive"),
        ({"marks": np.ones(9)}, "marks are all equal"),
        ({"kernel": "omori"}, "kernel"),
        ({"kernel": "power law", "terms": 2}, "terms"),
        ({"decays": [1, 1]}, "decays"),
        ({"period": 5}, "period"),
        ({"period": -1}, "period"),
        ({"trend": 5}, "trend"),
        ({"trend": 0.5}, "trend"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        hm.fit_events(**{"times": np.arange(1, 10), "end": 10} | options)
