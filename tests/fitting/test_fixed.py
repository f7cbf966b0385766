"""Parameters that are held, against a general optimiser on the model's own likelihood."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import hawkes_moments as hm

NAN = np.nan
CHAIN = hm.Model([0.5, 0.2], [[0.6, 0], [0.8, 0.4]], 2).simulate(2000, rng=0)
ETAS = hm.Model(0.5, *hm.power_law(2, 0.1, 1.5, horizon=1e4), marks=stats.uniform(0.2, 1.6))
QUAKES = ETAS.simulate(1000, rng=0)


def peak(log_likelihood, start):
    found = optimize.minimize(
        lambda x: -log_likelihood(*np.exp(x)), np.log(start), method="Nelder-Mead", tol=1e-5
    )
    return -found.fun, np.exp(found.x)


def fit_quakes(**fixed):
    return hm.fit_events(
        QUAKES.times, None, QUAKES.marks, end=1000, kernel="power law", fixed=fixed
    )


def test_a_zero_and_a_baseline_are_held():
    def log_likelihood(nu, a00, a10, a11, b):
        return hm.Model([nu, 0.2], [[a00, 0], [a10, a11]], b).log_likelihood(*CHAIN[:2], end=2000)

    height, values = peak(log_likelihood, [0.5, 0.6, 0.8, 0.4, 2])
    fixed = {"nu": [NAN, 0.2], "a": [[NAN, 0], [NAN, NAN]]}
    result = hm.fit_events(*CHAIN[:2], end=2000, fixed=fixed)
    assert result.log_likelihood == pytest.approx(height, abs=1e-4)
    assert_allclose([result.model.nu[0], result.model.b[0]], values[[0, 4]], 1e-3)
    assert (result.model.nu[1], result.model.a[0, 1, 0]) == (0.2, 0)
    assert result.stderr.nu[1] == result.stderr.a[0, 1, 0] == 0
    assert result.aic == pytest.approx(2 * 5 - 2 * height, abs=1e-3)
    assert result.bic == pytest.approx(np.log(len(CHAIN.times)) * 5 - 2 * height, abs=1e-3)
    rows = [line.split() for line in result.summary().splitlines() if line.endswith("fixed")]
    assert rows == [["nu,", "1", "0.2", "fixed"], ["1", "->", "0", "0", "fixed"]]


def test_labelled_values_go_by_their_labels():
    types = np.array(["root", "leaf"])[CHAIN.types]
    zeros = pd.DataFrame({"leaf": {"root": 0}})
    result = hm.fit_events(CHAIN.times, types, end=2000, fixed={"a": zeros})
    assert result.names == ("leaf", "root")
    assert (result.stderr.branching_matrix == 0).tolist() == [[False, False], [True, False]]


@pytest.mark.parametrize("fixed", [{"exponent": 1}, {"c": 0.1}, {"p": 1.5, "exponent": 0}])
def test_a_power_law_s_parameters_are_held(fixed):
    truth = {"nu": 0.5, "jump": 2, "c": 0.1, "p": 1.5, "exponent": 1}
    free = [name for name in truth if name not in fixed]

    def log_likelihood(*values):
        x = dict(zip(free, values, strict=True)) | fixed
        model = hm.Model(x["nu"], *hm.power_law(x["jump"], x["c"], x["p"], horizon=1e3))
        return model.log_likelihood(QUAKES.times, marks=QUAKES.marks ** x["exponent"], end=1000)

    height, _ = peak(log_likelihood, [truth[name] for name in free])
    result = fit_quakes(**fixed)
    assert result.aic == pytest.approx(2 * len(free) - 2 * height, abs=1e-3)
    for name, value in fixed.items():
        assert getattr(result, name) == value
        assert getattr(result.conf_int(), name).tolist() == [value, value]


def test_errors_are_those_of_the_free_parameters():
    fits = [
        hm.fit_events(hm.simulate(500, 1, 0.5, 1, rng=seed), end=500, terms=1, fixed={"nu": 1})
        for seed in range(150)
    ]
    scatter = np.std([fit.model.branching_ratio for fit in fits])
    assert np.mean([fit.stderr.branching_ratio for fit in fits]) == pytest.approx(scatter, 0.2)


def test_cascades_without_immigrants_begin_at_their_first_events():
    children = hm.Model(0, 0.18, 0.2)
    cascades = [np.append(0, children.simulate(60, start=0.18, rng=k).times) for k in range(30)]

    def log_likelihood(a, b):
        return sum(hm.Model(0, a, b).log_likelihood(x, begin=1e-12, end=60) for x in cascades)

    height, values = peak(log_likelihood, [0.18, 0.2])
    result = hm.fit_events([x + 7 for x in cascades], end=67, fixed={"nu": 0})
    assert result.model.nu == 0
    assert_allclose([*result.model.a, *result.model.b], values, 1e-3)
    assert result.aic == pytest.approx(4 - 2 * height, abs=1e-3)
    scores = [result.log_score(x, begin=0, end=60) for x in cascades]
    assert sum(scores) == pytest.approx(height, abs=1e-3)


def test_all_jumps_at_zero_give_the_poisson_fit():
    result, counts = hm.fit_events(*CHAIN[:2], end=2000, fixed={"a": 0}), np.bincount(CHAIN.types)
    assert result.aic == pytest.approx(4 - 2 * counts @ (np.log(counts / 2000) - 1), 1e-12)


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"alpha": 1}, "fixed can hold nu, a, exponent, c, p, but got 'alpha'"),
        ({"b": 1}, "pass decays"),
        ({"nu": -1}, r"fixed\['nu'\] must be finite, from 0"),
        ({"nu": np.inf}, r"fixed\['nu'\] must be finite, from 0"),
        ({"nu": [1, 2]}, r"fixed\['nu'\] must be one number"),
        ({"nu": "zero"}, r"fixed\['nu'\] must"),
        ({"a": 0.5}, r"fixed\['a'\] must be 0"),
        ({"c": 0}, r"fixed\['c'\] must be from"),
        ({"p": 50}, r"fixed\['p'\] must be from 0.05 to 20"),
        ({"exponent": 1e3}, r"fixed\['exponent'\] must be from"),
        ({"nu": 0, "a": 0}, "fixed leaves some event without a cause"),
    ],
)
def test_bad_values(fixed, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit_quakes(**fixed)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": ["nu"]}, "fixed must be a dict"),
        ({"fixed": {"p": 1.1}}, "power law"),
        ({"fixed": {"exponent": 1}}, "marks must be given"),
        ({"fixed": {"nu": 1}, "period": 10}, "leave out period"),
        ({"fixed": {"nu": pd.Series({"x": 1})}}, "none of the types"),
        ({"fixed": {"nu": [0, NAN], "a": [[0, 0], [NAN, NAN]]}}, "without a cause"),
    ],
)
def test_values_that_the_fit_does_not_have(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hm.fit_events(*CHAIN[:2], end=2000, **options)
