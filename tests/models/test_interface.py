"""Shapes, arguments, errors, threads and storage of general models."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from cases import ROOT
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hawkes_moments as hm
from hawkes_moments import Count, Intensity

GOOD = {"nu": [0.5, 0.2], "a": [[0.6, 0.8], [0.3, 0.6]], "b": [[2], [3]]}
MODEL = hm.Model(**GOOD)


def test_attributes():
    model = hm.Model(**GOOD, marks=[[2.0], None])
    assert_allclose(model.branching_matrix, [[0.6, 0.4], [0.2, 0.2]])
    assert model.branching_ratio == pytest.approx(0.4 + np.sqrt(0.12))
    assert_allclose(model.mean_rate, [2, 0.75])
    assert (model.nu.shape, model.a.shape, model.b.shape) == ((2,), (2, 2), (2, 1))
    one = hm.Model([1, 3], 0.5, 1, edges=[2])
    assert (one.a, one.branching_matrix.shape, one.mean_rate.tolist()) == (0.5, (1, 1), [[2], [6]])
    assert one.cumulant(Intensity([0, 2]))[0] == 1
    assert hm.Model([1, 3], 0, 1, edges=[2]).cumulant(Intensity([1.9, 2])).tolist() == [1, 3]


def test_a_model_is_immutable():
    a = np.array(GOOD["a"])
    model = hm.Model(GOOD["nu"], a, GOOD["b"])
    a[:] = 0
    assert model == MODEL
    with pytest.raises(AttributeError):
        model.a = a
    with pytest.raises(ValueError, match="read-only"):
        model.a[0, 0] = 1
    with pytest.raises(ValueError, match="WRITEABLE"):
        model.a.flags.writeable = True


def test_pickles():
    model = hm.Model([[1, 2], [3, 4]], -np.eye(2), 2, marks=[1, 2], edges=[1], inhibition=True)
    stored = (ROOT / "tests/data/model-0.2.pickle").read_bytes()
    assert pickle.loads(stored) == pickle.loads(pickle.dumps(model)) == model
    assert eval(repr(model), vars(hm)) == model
    assert b"numpy" not in pickle.dumps(model)
    copy, factor = pickle.loads(pickle.dumps((hm.Model(**GOOD, marks=stats.expon()), Count(0, 1))))
    assert copy.cumulant(factor) == MODEL.cumulant(factor)


def test_distributions_give_their_moments():
    claims = [Count(0, 2, 0, marked=True), Count(0, 3, 1, marked=True)] * 2
    expected = hm.Model(**GOOD, marks=[[1, 2, 6, 24], [1, 4 / 3, 2, 3.2]]).cumulant(*claims)
    for second in stats.uniform(0, 2), [1, 4 / 3, 2, 3.2]:
        model = hm.Model(**GOOD, marks=[stats.expon(), second])
        assert model.cumulant(*claims) == pytest.approx(expected, rel=1e-13)
    heavy = hm.Model(1, 0, 1, marks=stats.pareto(2.5))
    assert heavy.cumulant(claims[0], claims[0]) == pytest.approx(10)
    with pytest.raises(ValueError, match="marks has no finite moment of order 3"):
        heavy.cumulant(*claims[:1] * 5)


def test_everything_broadcasts():
    ends, types, weights = np.ix_([1.0, 4.0], [0, 1], [1.0, -2.0, 3.0])
    start = np.arange(16.0).reshape(4, 1, 1, 1, 2, 2)
    value, gradient = MODEL.moment(
        weights * Count(0, ends, types), Intensity(ends), start=start, grad=True
    )
    assert value.shape == (4, 2, 2, 3)
    assert [x.shape[4:] for x in gradient] == [(2,), (2, 2), (2, 1)]
    for i, j, k, w in np.ndindex(value.shape):
        factors = weights.flat[w] * Count(0, ends.flat[j], k), Intensity(ends.flat[j])
        single, slopes = MODEL.moment(*factors, start=start[i, 0, 0, 0], grad=True)
        assert type(single) is np.float64
        assert single == value[i, j, k, w]
        assert_array_equal(slopes.b, gradient.b[i, j, k, w])
    for model in MODEL, hm.Model(1, 0.5, 1):
        assert model.cumulant(Count(0, [], 0), grad=True)[1].a.shape == (0, *np.shape(model.a))
        assert model.cumulant(Count(0, 1, [0, 0])).shape == (2,)
    assert MODEL.bin_covariance([[1, 2]], 1).shape == (1, 2, 2, 2)
    assert MODEL.bin_covariance([], 1).shape == (0, 2, 2)


def test_nan_stays_at_its_point():
    for model in MODEL, hm.Model(1, 0.5, 1):
        for factor in Count(0, [1, np.nan]), Count([0, np.nan], 1), Intensity([1, np.nan]):
            value, gradient = model.cumulant(factor, factor, grad=True, start="stationary")
            assert np.isnan(value).tolist() == [False, True]
            assert np.isnan(gradient.a).reshape(2, -1).all(axis=1).tolist() == [False, True]
    assert np.isnan(MODEL.bin_covariance([np.nan, 1], 1)[:, 0, 0]).tolist() == [True, False]


@pytest.mark.parametrize("workers", [2, 5, -1])
def test_threads_give_the_same_bits(workers):
    factors = Count(0, np.linspace(0, 30, 101)), Count(1, 2, 1)
    value, gradient = MODEL.cumulant(*factors, grad=True, workers=workers)
    expected = MODEL.cumulant(*factors, grad=True)
    assert_array_equal(value, expected[0])
    assert_array_equal(gradient.a, expected[1].a)


def test_memory_is_the_result_and_a_bounded_rest():
    factor = Count(0, np.zeros((1000, 1)), np.zeros(1500))
    tracemalloc.start()
    result = MODEL.cumulant(factor)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < result.nbytes + 2e7


@pytest.mark.parametrize(
    "call",
    [
        "cumulant(*factors)",
        "cumulant(*factors, workers=2)",
        "integrated_cumulant(3)",
    ],
)
def test_ctrl_c_stops_a_long_call(call, interrupted):
    setup = """
model = hm.Model(np.ones(400), np.full((400, 400), 1e-3), 1)
factors = [hm.Count(0, np.arange(1, 99) * t) for t in range(1, 7)]
model.mean_rate
"""
    assert "KeyboardInterrupt" in interrupted(f"model.{call}", after=0.2, setup=setup)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nu": [1, 2, 3]}, r"nu must have shape \(2,\)"),
        ({"nu": [1, -2]}, "nu must be 0 or more"),
        ({"nu": [1, np.nan]}, "nu must be finite"),
        ({"a": [[1, 2]]}, "a must be a number or"),
        ({"a": -np.eye(2)}, "a must be 0 or more unless inhibition=True, got -1"),
        ({"b": [2, 3]}, r"b is ambiguous.*b\[:, None\].*b\[None, :\]"),
        ({"b": np.ones((3, 1))}, "b must broadcast"),
        ({"b": "2"}, "b must hold real numbers"),
        ({"edges": [1]}, r"nu must have shape \(2, 2\).* 1 edges"),
        ({"edges": [2, 1], "nu": np.ones((3, 2))}, "edges must be .* increasing"),
        ({"edges": [0], "nu": np.ones((2, 2))}, "edges must be .* positive"),
        ({"marks": [2, 1]}, "marks has the impossible moments"),
        ({"marks": [1, 1, 5]}, "marks has the impossible moments"),
        ({"marks": [1, 2, 4.1, 8.3]}, "marks has the impossible moments"),
        ({"marks": [-1]}, "marks has the impossible moments"),
        ({"marks": 2}, "marks must be the finite raw moments"),
        ({"marks": [[1]] * 3}, "marks must have one law for each of 2 types"),
        ({"marks": stats.norm()}, "marks must be one distribution without negative"),
        ({"marks": stats.gamma}, "marks must have its parameters"),
        ({"marks": stats.pareto(0.5)}, "marks has no finite moment of order 1"),
        ({"inhibition": "yes"}, "inhibition must be True or False"),
        ({"a": np.broadcast_to(0.0, (2000, 2000))}, "a has 2,000 types, more than the limit"),
        ({"a": np.broadcast_to(0.0, (10**6, 10**6))}, "a has .* entries, more than the limit"),
        (
            {"nu": np.ones(200), "a": np.eye(200), "b": np.arange(40_000).reshape(200, 200)},
            "b makes 40,000 modes, more than the limit",
        ),
    ],
)
def test_bad_models(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hm.Model(**GOOD | changes)


ONE, CRITICAL = Count(0, 1), hm.Model([1, 1], [[0.3, 0.7], [0.7, 0.3]], 1)
LARGE = hm.Model(np.ones(100), np.eye(100) / 2, 1)
SWINGS = hm.Model([1, 1], [[1, -9], [9, 1]], 1, inhibition=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Count(2, 1), "begin must not be after end, got 2.0 and 1.0"),
        (lambda: Count(np.inf, np.inf), "begin must be finite"),
        (lambda: Count(0, 1, 0.5), "type must be a whole number"),
        (lambda: Count(0, 1, -1), "type must be a whole number"),
        (lambda: Count(0, 1, "buy"), "type must hold real numbers"),
        (lambda: Count(0, 1, decay=-1), "decay must be finite and not negative"),
        (lambda: Count([0, 0], [1, 2, 3]), r"broadcast: begin \(2,\), end \(3,\)"),
        (lambda: ONE * ONE, "factors do not multiply"),
        (lambda: ONE / 0, "weight must be finite"),
        (lambda: MODEL.cumulant(), "factors must number 1 to 6, got 0"),
        (lambda: MODEL.cumulant(*[ONE] * 7), "factors must number 1 to 6, got 7"),
        (lambda: MODEL.cumulant([ONE, ONE]), "unpack it"),
        (lambda: MODEL.cumulant(Intensity(1, 2)), "type must be one of .* 0 to 1, got 2"),
        (lambda: MODEL.cumulant(Intensity(1, 1e30)), "type must be one of"),
        (lambda: MODEL.cumulant(Intensity(-1)), "t must be 0 or more"),
        (lambda: MODEL.cumulant(Count(0, [1, 2]), Intensity([1, 2, 3])), "do not broadcast"),
        (lambda: MODEL.cumulant(ONE, start=1.0), r"start must be .* a's shape \(2, 2\)"),
        (lambda: MODEL.cumulant(ONE, start=-np.eye(2)), "start must be .* not negative"),
        (lambda: MODEL.cumulant(ONE, start="steady"), "start must be .* got 'steady'"),
        (lambda: CRITICAL.cumulant(ONE, start="stationary"), "start=.*branching ratio 1,"),
        (lambda: CRITICAL.bin_covariance(0, 1), "branching ratio 1,"),
        (lambda: CRITICAL.integrated_cumulant(2), "branching ratio 1,"),
        (lambda: hm.Model(1, 3, 2).mean_rate, "branching ratio 1.5,"),
        (lambda: hm.Model(1, 1, 2, marks=[1]).moment(ONE, ONE), "marks has too few moments: 1"),
        (lambda: MODEL.bin_covariance(0.5, 1), "lags must be whole"),
        (lambda: MODEL.bin_covariance(0, -1), "width must be"),
        (lambda: MODEL.integrated_cumulant(7), "n must be an order"),
        (lambda: LARGE.integrated_cumulant(5), "n=5 would make .* more than the limit"),
        (lambda: LARGE.cumulant(Intensity(np.ones(10**5)), grad=True), "more than the limit"),
        (lambda: SWINGS.cumulant(Count(0, 1e12)), "too long a time"),
        (
            lambda: MODEL.cumulant(Count(pd.Series([0, 1]), pd.Series([2, 3], [1, 0]))),
            "different labels",
        ),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
