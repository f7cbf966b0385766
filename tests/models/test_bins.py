"""A model's cumulants of bins and of the long run, with their gradients."""

import ctypes
from itertools import product

import mpmath
import numpy as np
import pytest
from model_cases import random_line
from moment_equations import slope, value_and_scale
from numpy.testing import assert_allclose, assert_array_equal

import hawkes_moments as hm
from hawkes_moments import Count, _kernels

PAIR = hm.Model([0.5, 0.2], [[0.6, 0.8], [0.3, 0.6]], [[2], [3]])
MARKS = [1, 2, 6, 24, 120, 720]


def by_solver(model, bins, width, **options):
    """The solver shares no numerics with the chain. Widths are powers of two, for exact ends."""
    bins, order = np.asarray(bins), np.shape(bins)[-1]
    types = np.ix_(*[range(len(model.branching_matrix))] * order)
    begins = [bins[..., k].reshape(bins.shape[:-1] + (1,) * order) * width for k in range(order)]
    factors = [Count(x, x + width, i) for x, i in zip(begins, types, strict=True)]
    return model.cumulant(*factors, start="stationary", **options)


def drawn(rng, types, terms, decays, ratio=0.8, **options):
    b = 10 ** rng.uniform(-1, 1, decays)
    a = rng.random((types, types, terms)) * (rng.random((types, types, terms)) < 0.8) * b
    a[0, 0, 0] += 0.1
    a *= ratio / hm.Model(np.ones(types), a, b).branching_ratio
    return hm.Model(rng.uniform(0.1, 2, types), a, b, **options)


def assert_gradient(found, expected, value):
    for own, right in zip(found, expected, strict=True):
        assert np.shape(own) == np.shape(right)
        scale = np.reshape(value, np.shape(value) + (1,) * (np.ndim(right) - np.ndim(value)))
        assert np.all(abs(own - right) <= 1e-10 * (abs(right) + 0.1 * abs(scale)))


@pytest.mark.parametrize("seed", range(8))
def test_beside_the_forward_equations(seed):
    rng, order = np.random.default_rng(seed), 1 + seed % 4
    line = random_line(rng, order, types=2, terms=1)
    line = {"nu": [0.7, 0.2], "a": line["a"], "b": line["b"], "marks": MARKS}
    line["a"] = (0.999 / (hm.Model(**line).branching_ratio or 1) * np.array(line["a"])).tolist()
    bins, types = rng.integers(4, size=order), rng.integers(2, size=order)
    weights = np.zeros((2,) * order)
    weights[tuple(types)] = 1
    value, gradient = hm.Model(**line).bin_cumulant(bins, 0.5, grad=True, weights=weights)
    terms = zip(bins.tolist(), types.tolist(), strict=True)
    factors = [[{"begin": k / 2, "end": k / 2 + 0.5, "type": i}] for k, i in terms]
    line |= {"kind": "cumulant", "start": "stationary", "factors": factors}
    assert value[tuple(types)] == pytest.approx(float(value_and_scale(line)[0]), 1e-13, 1e-40)
    directions = {name: rng.random(np.shape(x)) for name, x in gradient._asdict().items()}
    found = sum(np.vdot(getattr(gradient, name), x) for name, x in directions.items())
    assert found == pytest.approx(float(slope(line, directions)), 1e-11, 1e-20)


@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize("decays", [(), (2,), (2, 1, 1), (1, 2, 1), (2, 2, 2)], ids=str)
def test_beside_the_solver(order, decays):
    rng = np.random.default_rng([order, *decays])
    marks = [MARKS, None] if order % 2 else None
    terms = 2 if order < 4 or decays in ((2,), (2, 2, 2)) else 1
    model = drawn(rng, 2, terms, decays, marks=marks)
    if order == 6 and decays == (1, 2, 1):  # its Jacobian takes ten seconds
        model = drawn(rng, 1, 2, (2,))
    bins = rng.choice([-2, 0, 1, 7, 30], (6 if order < 5 else 1, order))
    width = 2.0 ** rng.choice([-30, -2, 0, 3])
    expected, slopes = by_solver(model, bins, width, grad=True)
    assert_allclose(model.bin_cumulant(bins, width), expected, 1e-12, 1e-250)
    value, gradient = model.bin_cumulant(bins, width, grad=True)
    assert_allclose(value, expected, 1e-12, 1e-250)
    assert_gradient(gradient, slopes, expected)
    weights = rng.random(value.shape) / np.maximum(value, 1e-100)
    summed = [np.tensordot(weights, x, weights.ndim) for x in slopes]
    assert_gradient(model.bin_cumulant(bins, width, grad=True, weights=weights)[1], summed, 1)


@pytest.mark.parametrize("count", [1, 40])
def test_equal_decays_that_are_separate_parameters(count):
    model = hm.Model([1, 2, 3], np.arange(9).reshape(3, 3) / 20, np.full((3, 3), 2.0), marks=MARKS)
    bins = np.random.default_rng(0).integers(5, size=(count, 3))
    expected, slopes = by_solver(model, bins, 1.0, grad=True)
    assert_gradient(model.bin_cumulant(bins, 1.0, grad=True)[1], slopes, expected)


def test_inhibition():
    model = hm.Model([3, 2], [[0.9, -1.5], [1.2, -0.3]], [[1.0], [2.0]], inhibition=True)
    bins = list(product([0], range(4), range(4)))
    expected, slopes = by_solver(model, bins, 0.5, grad=True)
    value, gradient = model.bin_cumulant(bins, 0.5, grad=True)
    assert_allclose(value, expected, 0, 1e-13 * abs(expected).max())
    assert_gradient(gradient, slopes, abs(expected).max())


@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize("gap", [0.5, 1e-3, 1e-9])
def test_long_lags_near_criticality_beside_the_closed_kernels(order, gap):
    rates = 0.7, 1.3 * (1 - gap), 1.3
    bins = np.floor(np.random.default_rng(order).uniform(0, 300 / gap, (20, order)))
    bins[:5] %= 3
    expected, slopes = hm.bin_cumulant(bins, 0.3, *rates, grad=True)
    value, gradient = hm.Model(*rates).bin_cumulant(bins, 0.3, grad=True)
    assert_allclose(value.ravel(), expected, 1e-12)
    assert_allclose(np.reshape(gradient, (3, -1)).T, slopes, 1e-10)


@pytest.mark.parametrize("gap", [1e-3, 1e-8])
def test_several_types_near_criticality_beside_mpmath(gap):
    model = drawn(np.random.default_rng(0), 3, 1, (3, 1, 1), ratio=1 - gap)
    lags = [1, 50, int(3 / gap), int(200 / gap)]
    with mpmath.workdps(60):
        a, b = mpmath.matrix(model.a[..., 0].tolist()), mpmath.diag(model.b.ravel().tolist())
        rates = mpmath.diag(list((b - a) ** -1 * b * mpmath.matrix(model.nu.tolist())))
        drift, eye = a - b, np.eye(3, dtype=object)
        lyapunov = np.kron(np.array(drift.tolist()), eye) + np.kron(eye, np.array(drift.tolist()))
        steady = mpmath.matrix(lyapunov.tolist()) ** -1 * mpmath.matrix(list(-a * rates * a.T))
        seen = drift**-1 * (mpmath.expm(drift) - mpmath.eye(3))
        left = seen * (mpmath.matrix(np.reshape(list(steady), (3, 3)).tolist()) + a * rates)
        expected = [(seen * mpmath.expm(drift * (k - 1)) * left).tolist() for k in lags]
    assert_allclose(model.bin_covariance(lags, 1.0), np.array(expected, float), 1e-13)


@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_any_unit_of_time(unit):
    bins = list(product([0], range(3), range(3), range(2)))
    model = hm.Model(PAIR.nu * unit, PAIR.a * unit, PAIR.b * unit)
    assert_allclose(model.bin_cumulant(bins, 0.7 / unit), PAIR.bin_cumulant(bins, 0.7), 1e-13)


def test_a_long_chain_of_types_over_a_tiny_bin():
    model = hm.Model(np.eye(20)[0], np.eye(20, k=-1), 1.0)
    assert_allclose(model.bin_cumulant([0, 1], 2.0**-9), by_solver(model, [0, 1], 2.0**-9), 1e-12)


def test_tensors_that_are_too_large_go_to_the_solver():
    b = np.geomspace(1e-2, 10, 40)
    model = hm.Model([1, 2], np.array([[1, 2], [3, 1]])[..., None] * b / 250, b)
    bins = [[3, 0, 3, 0], [0, np.nan, 0, 0]]
    expected, slopes = by_solver(model, bins[0], 0.5, grad=True)
    value, gradient = model.bin_cumulant(bins, 0.5, grad=True)
    assert_allclose(value[0], expected, 1e-12)
    assert np.isnan(value[1]).all()
    assert_gradient([x[0] for x in gradient], slopes, expected)
    weights = np.arange(16.0).reshape(2, 2, 2, 2)
    summed = [np.tensordot(weights, x, 4) for x in slopes]
    assert_gradient(model.bin_cumulant(bins[0], 0.5, grad=True, weights=weights)[1], summed, 1)


def test_every_path_agrees(python):
    code = """
import numpy as np, hawkes_moments as hm
model = hm.Model(np.ones(7), np.arange(98).reshape(7, 7, 2) / [700, 9000], [1, 0.3])
weights = np.ones((2, 7, 7, 7))
value, gradient = model.bin_cumulant([[0, 1, 5], [2, 2, 0]], 1, grad=True, weights=weights)
print(hm.simd_path(), *value.ravel(), *gradient.a.ravel())
"""
    paths = "portable", "avx2", "avx512"
    printed = [python(code, environment={"HAWKES_MOMENTS_SIMD": x}).split() for x in paths]
    portable, narrow, wide = (np.array(words[1:], float) for words in printed)
    assert_allclose(portable, narrow, 1e-13)
    assert_array_equal(narrow, wide)


def test_a_covariance_is_a_cumulant_with_the_lag_first():
    lags, weights = np.array([[-3, 0], [1, 9]]), np.arange(16.0).reshape(2, 2, 2, 2)
    value, gradient = PAIR.bin_covariance(lags, 0.5, grad=True, weights=weights)
    expected, slopes = by_solver(
        PAIR, np.stack([lags, 0 * lags], -1), 0.5, grad=True, weights=weights
    )
    assert_allclose(value, expected, 1e-12)
    assert_gradient(gradient, slopes, 1)


def test_very_many_lags():
    lags = np.arange(70_000) % 50
    value, gradient = PAIR.bin_covariance(lags, 1, grad=True, weights=np.ones((70_000, 2, 2)))
    few, slopes = PAIR.bin_covariance(lags[:50], 1, grad=True)
    assert_array_equal(value[-50:], few)
    assert_allclose(gradient.a, 1400 * slopes.a.sum(axis=(0, 1, 2)), 1e-11)


def test_no_bins_no_width_and_nan():
    assert PAIR.bin_cumulant(np.empty((0, 3)), 1, grad=True)[1].b.shape == (0, 2, 2, 2, 2, 1)
    assert not np.any(
        PAIR.bin_cumulant(np.empty((0, 1)), 1, grad=True, weights=np.empty((0, 2)))[1].a
    )
    value, gradient = PAIR.bin_cumulant([0, 0], 0, grad=True)
    assert not value.any()
    assert not gradient.a.any()
    value, gradient = PAIR.bin_cumulant([[np.nan], [1]], 2, grad=True)
    assert_array_equal(value, [[np.nan] * 2, 2 * PAIR.bin_cumulant([0], 1)])
    assert np.isnan(gradient.a).all(axis=(1, 2, 3)).tolist() == [True, False]
    for weight in 0, 1:
        found = PAIR.bin_cumulant([[np.nan], [1]], 2, grad=True, weights=[[weight, 0], [1, 1]])[1]
        assert_allclose(found.nu, gradient.nu[1].sum(axis=0) * (np.nan if weight else 1), 1e-14)


@pytest.mark.parametrize(
    "model", [PAIR, hm.Model(1, 0.5, 1), hm.Model([1, 2], [0.2, 0.1], 1, edges=[1])]
)
@pytest.mark.parametrize("workers", [1, 2])
def test_weights_for_any_factors(model, workers):
    factors, weights = (Count(0, [1, 2, np.nan]), Count(0, [[3], [4]])), [[1, -2, 0], [3, 4, 0]]
    slopes = model.moment(*factors, grad=True)[1]
    found = model.moment(*factors, grad=True, weights=weights, workers=workers)[1]
    expected = [np.tensordot(np.array(weights)[:, :2], x[:, :2], 2) for x in slopes]
    assert_gradient(found, expected, 1)


@pytest.mark.parametrize("order", range(1, 7))
def test_the_gradient_of_integrated_cumulants(order):
    rng = np.random.default_rng(order)
    model = drawn(rng, 3, 2, (3, 1, 2), marks=MARKS if order % 3 else None)
    value, gradient = model.integrated_cumulant(order, grad=True)
    assert_array_equal(value, model.integrated_cumulant(order))
    types = rng.integers(3, size=order)
    slopes = model.cumulant(*(Count(0, 1e20, i) for i in types), grad=True)[1]
    own = [x[tuple(types)] for x in gradient]
    assert_gradient(own, [x / 1e20 for x in slopes], value[tuple(types)])
    weights = rng.random(value.shape)
    summed = [np.tensordot(weights, x, order) for x in gradient]
    assert_gradient(model.integrated_cumulant(order, grad=True, weights=weights)[1], summed, 0)


def test_the_long_run_is_of_the_last_baseline():
    gradient = hm.Model([5, 3], 0.5, 1, edges=[1]).integrated_cumulant(2, grad=True)[1]
    assert_allclose([*gradient.nu.ravel(), gradient.a.item(), gradient.b.item()], [0, 8, 144, -72])


def test_from_c():
    def structure(**fields):
        return type("Structure", (ctypes.Structure,), {"_fields_": list(fields.items())})

    whole, size, data = ctypes.c_int, ctypes.c_size_t, ctypes.c_void_p
    nu, a, b, bins = PAIR.nu, PAIR.a, np.array([[2.0, 2.0], [3.0, 3.0]]), np.array([0.0, 2.0])
    model = structure(d=whole, m=whole, nu=data, a=data, b=data, rest=size * 4)
    model = model(2, 1, *(x.ctypes.data for x in (nu, a, b)))
    outputs = np.empty((2, 2)), np.ones((2, 2)), np.empty(2), np.empty((2, 2)), np.empty((2, 2))
    query = structure(
        n=whole, count=size, bins=data, width=ctypes.c_double, out=data * 5, rest=size * 3
    )
    query = query(2, 1, bins.ctypes.data, 0.5, tuple(x.ctypes.data for x in outputs))
    function = ctypes.CDLL(_kernels.__file__).hawkes_model_bin_cumulant
    assert function(ctypes.byref(model), ctypes.byref(query)) == 0
    value, slopes = by_solver(hm.Model(nu, a, b), bins, 0.5, grad=True, weights=outputs[1])
    assert_allclose(outputs[0], value, 1e-12)
    assert_gradient(outputs[2:], slopes, 1)
    bins[1] = 0.5
    assert function(ctypes.byref(model), ctypes.byref(query)) == 1


def test_ctrl_c_stops_a_long_chain(interrupted):
    setup = "model = hm.Model(np.ones(600), np.full((600, 600), 1e-3), 1)"
    assert "KeyboardInterrupt" in interrupted("model.bin_covariance(5, 1)", after=1, setup=setup)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PAIR.bin_cumulant(3, 1), "bins must have the order"),
        (lambda: PAIR.bin_cumulant([0] * 7, 1), "bins must have the order"),
        (lambda: PAIR.bin_cumulant([0, 0.5], 1), "bins must be whole"),
        (lambda: PAIR.bin_cumulant([0, np.inf], 1), "bins must be whole"),
        (lambda: PAIR.bin_cumulant([0, -(2**53) - 1], 1), "bins must be whole"),
        (lambda: PAIR.bin_cumulant([0, 1], [1, 2]), "width must be a single"),
        (lambda: PAIR.bin_cumulant([0, 1], 1, weights=np.eye(2)), "need grad=True"),
        (lambda: PAIR.bin_covariance(0, 1, grad=True, weights=1), r"weights must have .* \(2, 2\)"),
        (lambda: hm.Model(1, 2, 1).bin_cumulant([0], 1), "bin_cumulant needs a stationary"),
        (lambda: hm.Model([1, 2], 0, 1, edges=[1]).bin_cumulant([0], 1), "constant baseline"),
        (lambda: hm.Model(1, 0.5, 1, marks=[1]).bin_cumulant([0, 1], 1), "too few moments"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
