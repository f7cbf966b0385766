"""A model's statistics inside JAX."""

from types import SimpleNamespace

import jax
import numpy as np
import pytest
from jax.test_util import check_grads
from model_cases import errors, factors_of, reference_lines
from numpy.testing import assert_allclose, assert_array_equal

import hawkes_moments as hm
from hawkes_moments import Count, Intensity, jax_api
from hawkes_moments._callers import _jax_model

jax.config.update("jax_enable_x64", True)

MODEL = np.array([0.5, 0.2]), np.array([[0.6, 0.8], [0.3, 0.6]]), np.array([[2.0], [3.0]])
FACTORS = Count(0, [1.0, 4.0], 0) - Count(0, 1, 1), Intensity(2.0, 1)
WIDE = Count(0, np.ones(10**5)), Count(0, np.ones((10**5, 1)))


def of_rates(*factors, kind="cumulant", **options):
    return lambda *rates: getattr(jax_api, f"model_{kind}")(*rates, *factors, **options)


def test_reference_values_under_jit():
    for line in reference_lines()[::3]:
        options = {
            x: line[x] for x in ("kind", "start", "marks", "edges", "inhibition") if x in line
        }
        function = jax.value_and_grad(of_rates(*factors_of(line), **options), (0, 1, 2))
        value, (nu, a, b) = jax.jit(function)(*(np.array(line[x], float) for x in ("nu", "a", "b")))
        of_value, of_gradient = errors(line, value, SimpleNamespace(nu=nu, a=a, b=b))
        assert of_value < 1e-12, line
        assert of_gradient < 1e-10, line


@pytest.mark.parametrize("kind", ["cumulant", "moment"])
@pytest.mark.parametrize("start", ["stationary", np.arange(12.0).reshape(3, 1, 2, 2)])
def test_gradients_pass_jax_s_check(kind, start):
    check_grads(jax.jit(of_rates(*FACTORS, kind=kind, start=start)), MODEL, order=1, eps=1e-6)


def test_nested_vmap_of_jacfwd():
    nu, a, b = MODEL
    slope = jax.jacfwd(of_rates(*FACTORS, start="stationary"), 2)
    grid = jax.vmap(jax.vmap(lambda x, y: slope(x * nu, y * a, b), (None, 0)), (0, None))
    baselines, jumps = np.array([1.0, 2.0, 3.0]), np.array([0.5, 1.0])
    expected = [
        [
            hm.Model(x * nu, y * a, b).cumulant(*FACTORS, start="stationary", grad=True)[1].b
            for y in jumps
        ]
        for x in baselines
    ]
    assert_allclose(grid(baselines, jumps), expected, 1e-14)
    assert grid(baselines[:0], jumps).shape == (0, 2, 2, 2, 1)


@pytest.mark.parametrize("rates", [MODEL, (1.0, 0.5, 1.0)])
@pytest.mark.parametrize("size", [0, 1, 3])
def test_float32_rates_leave_the_times_whole(rates, size):
    """In float32 these times would be 1e6 or 0.0625 more."""
    factors = Intensity(1e6), Intensity(1e6 + 0.02 * np.arange(1, size + 1))
    rates = [np.float32(x) for x in rates]
    with jax.enable_x64(False):
        function = of_rates(*factors)
        found, slopes = jax.jit(function)(*rates), jax.jacfwd(function, 1)(*rates)
    value, gradient = hm.Model(*rates).cumulant(*factors, grad=True)
    assert_array_equal(found, value.astype(np.float32), strict=True)
    assert_array_equal(slopes, gradient.a.astype(np.float32), strict=True)


def test_one_exponential_runs_on_the_closed_kernels():
    times = np.linspace(0, 5, 7)
    function = jax.jit(of_rates(Count(0, times, [[0], [0]]), -2 * Count(0, 3.0), kind="moment"))
    rates = np.ones(1), np.full((1, 1), 0.5), 1.0
    expected = -2 * hm.joint_moment(np.column_stack([times, np.full(7, 3)]), 1, 0.5, 1)
    assert_array_equal(function(*rates), [expected] * 2)
    check_grads(function, rates, order=1, eps=1e-6)


@pytest.mark.parametrize("inhibition", [False, True])
def test_nan_just_where_a_model_refuses(inhibition):
    rng, options = (
        np.random.default_rng(0),
        {"marks": [[2, 5], None, [0.5, 1]], "inhibition": inhibition},
    )
    nu, b = rng.uniform(-0.02, 1, (300, 3)), np.maximum(rng.uniform(-0.02, 2, (300, 3, 1, 2)), 0)
    a = rng.uniform(-0.25 if inhibition else -0.001, 0.14, (300, 3, 3, 2))
    a[0, 0, 0, 0], b[1, 0, 0, 0], nu[2, 0], b[3:9, 0, 0, 0] = np.nan, -1, np.inf, np.inf

    def plain(*rates):
        try:
            return hm.Model(*rates, **options).cumulant(*FACTORS, start="stationary")
        except ValueError:
            return [np.nan] * 2

    expected = np.array(list(map(plain, nu, a, b)))
    assert 0.2 < np.isnan(expected).mean() < 0.8
    function = jax.vmap(of_rates(*FACTORS, start="stationary", **options))
    assert_array_equal(jax.jit(function)(nu, a, b), expected)
    slopes = jax.grad(lambda nu: function(nu, a, b).sum())(nu)
    assert_array_equal(np.isnan(slopes).all(axis=1), np.isnan(expected[:, 0]))


@pytest.mark.parametrize("x64", [False, True])
@pytest.mark.parametrize(
    ("a", "callbacks", "stable"),
    [
        ([[0.6, -0.3], [0.3, 0.6]], 0, True),
        ([[0.0, -1.9], [1.9, 0.0]], 0, True),
        ([[1.2, -1.0], [1.0, 1.2]], 1, True),
        ([[2.0, 0.0], [0.0, -0.1]], 1, False),
        ([[3.0, -0.1], [0.1, 3.0]], 1, False),
    ],
)
def test_python_judges_only_a_doubtful_inhibition(a, callbacks, stable, x64, monkeypatch):
    calls, judge = [], _jax_model._is_stable
    monkeypatch.setattr(_jax_model, "_is_stable", lambda *x: calls.append(x) or judge(*x))
    _jax_model._solved.clear_cache()
    function = jax.jit(of_rates(Count(0, 1), start="stationary", inhibition=True))
    with jax.enable_x64(x64):
        found = float(function(np.ones(2), np.array(a), 2.0))
    _jax_model._solved.clear_cache()
    mean_rate = np.linalg.solve(np.eye(2) - np.array(a) / 2, np.ones(2))[0] if stable else np.nan
    assert_allclose(found, mean_rate, 1e-13 if x64 else 1e-5)
    assert len(calls) == callbacks


def test_a_critical_model_has_no_stationary_start():
    function = jax.jit(of_rates(Count(0, 1), start="stationary"))
    assert np.isnan(function(np.ones(3), np.full((3, 3), 1 / 3), 1.0))
    assert_allclose(function(np.ones(3), np.full((3, 3), 0.333), 1.0), 1000, 1e-11)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda a: of_rates(*FACTORS)([-1, 1], a, 2), "nu must be 0 or more"),
        (lambda a: of_rates(*FACTORS)([1, 1, 1], a, 2), "nu must have shape"),
        (lambda a: of_rates(*FACTORS, start="stationary")([1, 1], a, 0), "b holds 0"),
        (lambda a: of_rates(*FACTORS, marks=[1])([1, 1], a, 2), "marks has too few"),
        (lambda a: of_rates(*WIDE)([1, 1], a, 2), "the factors would make a result"),
        (lambda a: of_rates(Count(0, 1, 2))([1, 1], a, 2), "type must be"),
        (lambda a: of_rates(*FACTORS, edges=a[0])([1, 1], a, 2), "edges must be a constant"),
    ],
)
def test_what_is_known_to_be_wrong_raises_while_tracing(function, words):
    with pytest.raises((ValueError, TypeError), match=words):
        jax.jit(function)(MODEL[1])
