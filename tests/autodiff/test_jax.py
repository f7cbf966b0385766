"""The evaluators inside JAX."""

import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cases import ROOT, reference_cases
from jax.test_util import check_grads

import hawkes_moments as hm
from hawkes_moments import jax_api

jax.config.update("jax_enable_x64", True)

HEADS = {
    "cumulant": ([2, 5], 1.5),
    "moment": (3, [[0.5], [2.0]]),
    "joint_cumulant": ([1.0, 2.0, 0.5],),
    "joint_moment": ([[1.0, 2.0], [3.0, 1.0]],),
    "intensity_cumulant": ([1.0, 2.0],),
    "intensity_moment": ([1.0, 2.0, 2.0],),
    "bin_cumulant": ([0, 3], 0.5),
    "bin_moment": ([0, 1, 1], 2.0),
}


def test_reference_values_under_jit():
    for case in list(reference_cases())[::23]:
        *head, nu, a, b = case.arguments()

        def value(rates, head=head, case=case):
            return getattr(jax_api, case.function)(*head, *rates, start=case.start)

        found, gradient = jax.jit(jax.value_and_grad(value))(jnp.array([nu, a, b]))
        case.check(np.asarray(found), np.asarray(gradient))


@pytest.mark.parametrize("name", HEADS)
@pytest.mark.parametrize("start", ["empty", "stationary", 2.5])
def test_gradients_pass_jax_s_check(name, start):
    def value(*rates):
        return getattr(jax_api, name)(*HEADS[name], *rates, start=start)

    check_grads(value, (1.0, jnp.array([0.3, 0.6]), 1.2), order=1, eps=1e-6)


@pytest.mark.parametrize("name", HEADS)
def test_vmap_and_jacfwd(name):
    rates = np.random.default_rng(0).uniform(0.2, 2, (5, 3))
    found = jax.vmap(jax.jacfwd(lambda x: getattr(jax_api, name)(*HEADS[name], *x)[...], 0))
    rates[:, 2] += rates[:, 1]
    expected = [getattr(hm, name)(*HEADS[name], *x, grad=True)[1] for x in rates]
    np.testing.assert_array_equal(found(rates), expected)


@pytest.mark.parametrize("size", [0, 1, 200])
def test_float32_is_computed_in_float64(size):
    times = np.random.default_rng(1).uniform(0, 1e-3, (size, 6)).astype(np.float32)
    rates = np.float32([1, 0.99999, 1])
    with jax.enable_x64(False):
        found = jax_api.joint_cumulant(times, *rates)
        slopes = jax.jacfwd(lambda x: jax_api.joint_cumulant(times, *x))(rates)
    expected = hm.joint_cumulant(times, *rates, grad=True)
    np.testing.assert_array_equal(found, expected[0].astype(np.float32), strict=True)
    np.testing.assert_array_equal(slopes, expected[1].astype(np.float32), strict=True)


@pytest.mark.parametrize(
    ("derivative", "words"),
    [
        (jax.grad(lambda t: jax_api.cumulant(2, t, 1, 0.5, 1)), "none in t"),
        (jax.jacfwd(lambda t: jax_api.joint_moment([t, 1.0], 1, 0.5, 1)), "none in times"),
        (jax.grad(lambda x: jax_api.bin_moment([0], x, 1, 0.5, 2)), "none in width"),
        (jax.grad(lambda x: jax_api.moment(2, 1, 1, 0.5, 1, start=x)), "none in start"),
        (jax.hessian(lambda a: jax_api.cumulant(2, 1, 1, a, 1)), "second"),
        (jax.grad(jax.grad(lambda a: jax_api.cumulant(2, 1, 1, a, 1))), "second"),
        (jax.hessian(lambda a: jax_api.model_moment(1, a, 2, hm.Count(0, 1))), "second"),
    ],
)
def test_a_missing_derivative_raises(derivative, words):
    with pytest.raises(NotImplementedError, match=words):
        derivative(1.0)


def test_bad_values_raise_if_known_and_are_nan_if_traced():
    with pytest.raises(ValueError, match="nu"):
        jax_api.cumulant(2, 1, -1, 0.5, 1)
    with pytest.raises(ValueError, match="times"):
        jax.jit(lambda x: jax_api.joint_cumulant(x, 1, 0.5, 1))(np.ones(40))
    assert np.isnan(jax.jit(lambda nu: jax_api.cumulant(2, 1, nu, 0.5, 1))(-1.0))
    assert np.isnan(jax.jit(lambda nu: jax_api.model_moment(nu, 0.5, 1, hm.Count(0, 1)))(-1.0))
    with pytest.raises(TypeError):
        jax.grad(lambda t: jax_api.model_moment(1, 0.5, 1, hm.Count(0, t)))(1.0)


@pytest.mark.parametrize(("wide", "last"), [(False, 2**24), (True, 2**53)])
def test_bins_are_never_rounded_into_each_other(wide, last):
    def covariance(bins):
        return jax_api.bin_cumulant(bins, 1.0, 1.0, 0.5, 1.0)

    bins = np.array([[last - 1, last], [last, last + 1]])
    with jax.enable_x64(wide):
        expected = [hm.bin_cumulant([0, 1], 1.0, 1.0, 0.5, 1.0), np.nan]
        np.testing.assert_allclose(jax.jit(covariance)(bins), expected, 1e-7)
        with pytest.raises(ValueError, match="bins must be at most"):
            covariance(bins)


def test_the_numpyro_example(run):
    printed = run(sys.executable, ROOT / "examples/numpyro_posterior.py")
    truth, mean, spread = np.loadtxt(printed.splitlines()[1:], usecols=(1, 2, 3)).T
    assert np.all(abs(mean - truth) < 3.5 * spread)
    assert np.all(spread < 0.1 * truth)
