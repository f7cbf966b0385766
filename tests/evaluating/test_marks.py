"""The closed kernels with marks: their values, their containers and their errors."""

from itertools import product

import dask.array as da
import forward_equation
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import FUNCTIONS, marked_cases, reference_cases, solved
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hawkes_moments as hm

CASES = marked_cases()
EXPONENTIAL = np.array([1.0, 2, 6, 24, 120, 720])
RATES = 1.0, 0.5, 1.0


def gamma_moments(shapes, order):
    """Of mean 1, on a new last axis."""
    shapes = np.asarray(shapes, float)[..., None]
    return np.cumprod((shapes + np.arange(order)) / shapes, axis=-1)


def test_the_reference_agrees_with_the_stored_values():
    for case in CASES[1::60]:
        value = forward_equation.value(case.function, case.points, *case.rates, **case.options)
        assert float(value) == case.value


def test_reference_values_on_every_path(check_on_paths):
    check_on_paths(CASES)


def test_one_point_has_the_bits_that_it_has_in_a_batch():
    for case in CASES:
        function = getattr(hm, case.function)
        for grad in False, True:
            one = function(*case.arguments(), **case.keywords, grad=grad)
            many = function(*case.arguments(3), **case.keywords, grad=grad)
            assert_array_equal(np.hstack(one) if grad else one, np.c_[many][1])


def test_reference_values_at_one_time(on_paths):
    tied = [x for x in CASES if x.function.startswith("joint") and len(set(x.points)) == 1]
    calls = [
        (x.function[6:], (len(x.points), [x.points[0]] * 50, *x.rates), x.keywords | {"grad": grad})
        for x in tied
        for grad in (False, True)
    ]
    for results in on_paths(calls).values():
        for case, value, both in zip(tied, results[::2], results[1::2], strict=True):
            case.check(value)
            case.check(*both)


def test_marks_of_1_are_no_marks():
    for case in reference_cases():
        function, ones = getattr(hm, case.function), [1] * len(case.points)
        value, gradient = function(*case.arguments(), start=case.start, marks=ones, grad=True)
        case.check(value, gradient[:3])
        case.check(function(*case.arguments(), start=case.start, marks=ones))


@pytest.mark.parametrize("kind", ["cumulant", "moment"])
@pytest.mark.parametrize("order", range(1, 7))
def test_marks_of_1_on_every_piece_of_x(order, kind):
    """The plain kernels have other tables and seams. With a large jump, the last seeds count."""
    function = getattr(hm, kind)
    x = np.arange(1, 32 * 30) / 32
    for (a, b), start in product([(1, 2), (2**20, 2**20 + 1), (2, 1)], ["empty", 3.0]):
        arguments = order, np.append(x, np.nextafter(x, 0)), 1, a, b
        value, gradient = function(*arguments, start=start, grad=True)
        options = {"start": start, "marks": [1] * order}
        assert_allclose(function(*arguments, **options), value, 1e-13)
        marked_value, marked_gradient = function(*arguments, **options, grad=True)
        assert_allclose(marked_value, value, 1e-13)
        scale = abs(gradient) + value[:, None] / [1, b, b]
        assert (abs(marked_gradient[:, :3] - gradient) < 1e-12 * scale).all()


@pytest.mark.parametrize("function", ["bin_cumulant", "bin_moment"])
@pytest.mark.parametrize("bins", [[0, 0, 0, 0], [0, 0, 1, 1], [0, 1, 1, 3], [0, 1, 2, 4]], ids=str)
def test_stationary_bins_of_order_4_on_both_branches(function, bins):
    marks, widths = gamma_moments(0.1, 4).tolist(), [1e-6, *np.arange(0.5, 12), 30]
    for a in 1, 2**20:
        values = getattr(hm, function)(bins, widths, 1, a, a + 1, marks=marks)
        for width, value in zip(widths, values, strict=True):
            options = {"width": width, "start": "stationary", "marks": marks}
            solved(function, bins, (1, a, a + 1), **options).check(value, tolerance=1e-13)


@pytest.mark.parametrize("kind", ["cumulant", "moment"])
def test_a_cluster_s_size(kind):
    function = getattr(hm, f"borel_{kind}")
    for order, mu, mean in (
        (1, 0.5, 1),
        (2, 0, 1),
        (3, 1.9, 0.5),
        (4, 1 / 3 - 1e-12, 3),
        (6, 0.2, 2),
    ):
        marks = gamma_moments(0.1, order) * mean ** np.arange(1, order + 1)
        expected = float(forward_equation.borel(kind, order, mu, marks))
        assert_allclose(function(order, [mu] * 9, marks=marks), expected, 1e-14, 1e-100)
    assert_allclose(function(range(1, 7), 0.5, marks=[1] * 6), function(range(1, 7), 0.5), 1e-15)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_zeros(function):
    """The reference steps in proportion to nu and to the moments, so it gets tiny ones."""
    options = {"start": 3.0} | ({"width": 1.5} if "bin" in function else {})
    for nu, a, marks in (0, 0.5, [1, 3]), (2, 0, [1, 3]), (2, 0.5, [0, 0]):
        case = solved(function, [1, 2], (nu, a, 1), marks=marks, **options)
        value, gradient = getattr(hm, function)(*case.arguments(), **case.keywords, grad=True)
        assert value == pytest.approx(case.value, rel=1e-13, abs=0)
        tiny = [x or 1e-40 for x in marks]
        expected = forward_equation.gradient(function, [1, 2], nu or 1e-40, a, 1, tiny, **options)
        assert gradient == pytest.approx(expected, rel=1e-12, abs=1e-30)


@pytest.mark.parametrize("grad", [False, True])
@pytest.mark.parametrize("order", [1, 3, 6])
def test_a_point_s_bits_do_not_depend_on_its_company(order, grad):
    rng, size = np.random.default_rng(order), 2500
    t, a = 10 ** rng.uniform(-2, 1.5, size), rng.uniform(0, 1.5, size)
    marks = gamma_moments(rng.uniform(0.3, 3, size), order)

    def evaluate(pick, **options):
        result = hm.moment(order, t[pick], 1, a[pick], 1, marks=marks[pick], grad=grad, **options)
        return np.column_stack(result) if grad else result

    whole, shuffle = evaluate(slice(None)), rng.permutation(size)
    assert_array_equal(evaluate(shuffle, workers=2), whole[shuffle])
    for i in range(0, size, 100):
        assert_array_equal(evaluate([i]), whole[[i]])
    marks[:, 0] = 1
    marks = np.asfortranarray(marks)
    assert_array_equal(evaluate(slice(None, None, -1)), whole[::-1])


@pytest.mark.parametrize("count", [3, 4, 9])
def test_moments_broadcast_with_orders_and_beyond_them(count):
    n, marks = np.resize([3, 1, 2], 300), gamma_moments(np.linspace(0.5, 2, 300), count)
    for given, workers in product((marks, marks[7], marks[:2, None]), (None, 1)):
        value, gradient = hm.cumulant(n, 2, *RATES, marks=given, grad=True, workers=workers)
        rows = np.broadcast_to(given, (*value.shape, count))
        for index in list(np.ndindex(value.shape))[::41]:
            order = n[index[-1]]
            own = hm.cumulant(order, 2, *RATES, marks=rows[index][:order], grad=True)
            assert value[index] == own[0]
            assert_array_equal(gradient[index], [*own[1], *[0] * (count - order)])


def test_a_distribution_stands_for_its_moments():
    law, times = stats.expon(), [[1.0, 2.0], [2.0, 2.0]]
    calls = [
        (hm.cumulant, ([1, 3], 2, *RATES), 3),
        (hm.moment, (np.ma.array([2, 9], mask=[0, 1]), 2, *RATES), 2),
        (hm.joint_moment, (pd.DataFrame(times), *RATES), 2),
        (hm.bin_cumulant, ([0, 0, 1, 4], 1, *RATES), 4),
    ]
    for function, arguments, order in calls:
        found = function(*arguments, marks=law, grad=True)
        expected = function(*arguments, marks=EXPONENTIAL[:order], grad=True)
        for own, right in zip(found, expected, strict=True):
            assert_allclose(own, right, 1e-11)
    assert hm.borel_cumulant(2, 0.5, marks=law) == pytest.approx(0.75 / 0.125, rel=1e-11)
    assert hm.cumulant(2, 2, 1, 0.1, 1, marks=stats.pareto(2.5)) > 0


def test_containers():
    marks, times = gamma_moments([1, 2, 3], 3), [1.0, 2.0]
    value, gradient = hm.joint_cumulant(times, *RATES, marks=marks, grad=True)
    names = ["nu", "a", "b", "m1", "m2", "m3"]

    def call(marks, times=times, nu=1.0):
        return hm.joint_cumulant(times, nu, 0.5, 1.0, marks=marks, grad=True)

    found = call(pd.DataFrame(marks, list("xyz")), nu=pd.Series(1.0, list("wxyz")))
    assert list(found[1].columns) == names
    assert_array_equal(found[1], [[np.nan] * 6, *gradient])
    assert call(pd.Series(marks[0]))[0] == value[0]

    found = call(xr.DataArray(marks, dims=["law", "k"]), xr.DataArray(times, dims="point"))
    assert found[1].dims == ("law", "parameter")
    assert_array_equal(found[1].sel(parameter="m2"), gradient[:, 4])

    lazy = call(da.from_array(marks, chunks=(2, 1)), da.from_array(np.array(times), chunks=1))
    assert lazy[1].shape == (3, 6)
    assert_array_equal(lazy[1].compute(), gradient)
    assert hm.borel_cumulant(1, 1.5, marks=da.full(1, 0.5)).compute() == 4

    hidden = np.ma.masked_less(marks * [[1], [-1], [1]], 0)
    assert_array_equal(call(hidden)[1].filled(0), gradient * [[1], [0], [1]])

    out = np.empty(3, np.float32), np.empty((3, 6))
    hm.joint_cumulant(times, *RATES, marks=marks, grad=True, out=out)
    assert_array_equal(out[1], gradient)
    assert call(np.empty((0, 2)))[1].shape == (0, 5)


@pytest.mark.parametrize("place", range(3))
def test_nan_in_a_moment_gives_nan_at_its_point(place):
    marks = np.tile(EXPONENTIAL[:3], (20, 1))
    marks[5, place] = np.nan
    value, gradient = hm.intensity_cumulant([1, 2], *RATES, marks=marks, grad=True)
    alone = hm.cumulant(1, 1, *RATES, marks=marks), hm.borel_moment(1, 0.5, marks=marks)
    for result in value, *gradient.T, *alone:
        assert_array_equal(np.isnan(result), np.arange(20) == 5)
    assert np.isnan(hm.cumulant(2, 1, *RATES, marks=marks[5]))


def test_laws_on_few_values_are_possible_and_their_neighbours_are_not():
    """Their Hankel matrices are singular, so lowering the last moment that counts is impossible."""
    rng = np.random.default_rng(0)
    for values in 1, 2, 3:
        x = np.cumsum(rng.uniform(0.5, 1, (200, values, 1)), 1) * 10 ** rng.uniform(
            -9, 9, (200, 1, 1)
        )
        marks = np.mean(x ** np.arange(1, 7), axis=1)
        assert (hm.cumulant(1, 1, 1, 0, 1, marks=marks) == 1).all()
        marks[:, 2 * values - 1] *= 1 - 1e-4
        for row in marks[:10]:
            with pytest.raises(ValueError, match="impossible"):
                hm.cumulant(1, [1, 2], 1, 0, 1, marks=row)


@pytest.mark.parametrize("count", [2, 3, 6, 10])
def test_a_constant_mark_in_float32_scales_the_jump(count):
    sizes = np.random.default_rng(count).uniform(0.1, 10, (5000, 1)).astype(np.float32)
    rounded = (sizes.astype(float) ** np.arange(1, count + 1)).astype(np.float32)
    multiplied = np.cumprod(np.tile(sizes, count), axis=1)
    order = min(count, 6)
    expected = hm.cumulant(order, 2, 1, 0.05 * sizes[:, 0].astype(float), 1)
    for marks in rounded, multiplied:
        assert_allclose(hm.cumulant(order, 2, 1, 0.05, 1, marks=marks), expected, 1e-6)
        for row, value in zip(marks[:50], expected, strict=False):
            model = hm.Model(1, 0.05, 1, marks=row)
            assert_allclose(model.cumulant(*[hm.Count(0, 2)] * order), value, 1e-6)
            assert_allclose(hm.cumulant(order, 2, 1, 0.05, 1, marks=row.tolist()), value, 1e-6)


@pytest.mark.parametrize("values", [2, 3])
def test_laws_on_few_close_values_are_possible_in_float32(values):
    rng = np.random.default_rng(values)
    spreads = 10 ** rng.uniform(-6, 0, (20_000, 1, 1))
    x = rng.uniform(0.1, 10, spreads.shape) * (1 + spreads * rng.random((len(spreads), values, 1)))
    marks = np.mean(x ** np.arange(1, 11), axis=1).astype(np.float32)
    for count in range(2, 11):
        assert (hm.cumulant(1, 1, 1, 0, 1, marks=marks[:, :count]) == 1).all()


@pytest.mark.parametrize(
    ("marks", "words"),
    [
        ([1], "marks has too few moments: 1, for a statistic of order 2"),
        ([], "marks has too few moments: 0"),
        (2.0, "marks must have the raw moments"),
        ([1, -2], "marks must be finite and not negative"),
        ([1, np.inf], "marks must be finite and not negative"),
        ([1, 0.5], "marks has the impossible moments"),
        ([0, 1], "marks has the impossible moments"),
        ([1, 2, 3], "marks has the impossible moments"),
        ([1, 1, 2], "marks has the impossible moments"),
        ([*EXPONENTIAL, 800], "marks has the impossible moments"),
        ([*EXPONENTIAL, 0], "marks has the impossible moments"),
        ([[1, 2]] * 99 + [[1, 0.9]], r"marks has the impossible moments \[1.0, 0.9\]"),
        (np.ones(1000), "too many to be the raw moments"),
        ([2, 5], r"no stationary process exists for a \* m1 >= b"),
        ("gamma", "marks must hold real numbers"),
        (True, "marks must have the raw moments"),
        (stats.norm(), "marks must be one distribution without negative values"),
        (stats.gamma([1, 2]), "For several laws, give a row of raw moments for each"),
        ([stats.expon(), stats.gamma(2)], "For several laws, give a row of raw moments for each"),
        (stats.gamma(-1), "its parameters are not valid"),
        (stats.gamma, "marks must have its parameters"),
        (stats.pareto(1.5, scale=0.1), "marks has no finite moment of order 2"),
    ],
)
def test_bad_marks(marks, words):
    for function, arguments in (hm.cumulant, (2, 1)), (hm.bin_moment, ([0, 1], 1)):
        for options in {}, {"grad": True}, {"workers": 1}:
            with pytest.raises((ValueError, TypeError), match=words):
                function(*arguments, *RATES, marks=marks, start="stationary", **options)


def test_bad_marks_beside_other_arguments():
    with pytest.raises(ValueError, match=r"mu \* m1 must be below 1"):
        hm.borel_moment(1, 0.5, marks=[2])
    with pytest.raises(ValueError, match="mu must be finite and not negative"):
        hm.borel_moment(1, -0.5, marks=[1])
    with pytest.raises(ValueError, match="too few moments: 2, for a statistic of order 3"):
        hm.borel_moment([1, 3], 0.5, marks=[1, 2])
    with pytest.raises(ValueError, match=r"t \(2,\), marks \(3, 1\) without its last axis"):
        hm.moment(1, [1, 2], *RATES, marks=np.ones((3, 1)))
    with pytest.raises(ValueError, match=r"out must have shape \(4,\)"):
        hm.moment(1, 1, *RATES, marks=[1], grad=True, out=(None, np.empty(3)))
