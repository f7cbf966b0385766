"""Derivatives in the marks' moments and in a model's start, inside JAX and PyTorch."""

import jax
import numpy as np
import pytest
import torch
from cases import marked_cases
from numpy.testing import assert_allclose
from scipy import stats

import hawkes_moments as hm
from hawkes_moments import Count, Intensity, jax_api, torch_api

jax.config.update("jax_enable_x64", True)
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

NU, A = np.array([0.5, 0.2]), np.array([[0.6, 0.8], [0.3, 0.6]])
MARKS = np.array([[1.0, 2, 6, 24], [0.5, 0.4, 0.5, 0.9]])
FACTORS = Count(0, [1, 2, 3], marked=True), Intensity(2)


def jacobians(library, function, *arguments):
    """Return the derivatives of ``function(api, *arguments)`` in each mode that a library has."""
    places = tuple(range(len(arguments)))
    arrays = [np.array(x, float) for x in arguments]
    if library == "jax":
        modes = jax.jacfwd, jax.jacrev
        return [jax.jit(f(lambda *x: function(jax_api, *x), places))(*arrays) for f in modes]
    tensors = map(torch.tensor, arrays)
    return [torch.func.jacrev(lambda *x: function(torch_api, *x), places)(*tensors)]


libraries = pytest.mark.parametrize("library", ["jax", "torch"])


@libraries
def test_reference_values(library):
    for case in [x for x in marked_cases()[15:] if x.gradient is not None][::9]:
        leading = case.arguments()[:-3]

        def value(api, nu, a, b, marks, case=case, leading=leading):
            return getattr(api, case.function)(*leading, nu, a, b, start=case.start, marks=marks)

        for slopes in jacobians(library, value, *case.rates, case.options["marks"]):
            case.check(case.value, np.hstack(slopes))


@libraries
def test_moments_broadcast_and_may_be_many(library):
    marks = np.cumprod(np.outer([1, 0.5], np.arange(1, 9)), axis=1)[:, None]
    expected = hm.cumulant([1, 2, 3], 2, 1, 0.5, 1, marks=marks, grad=True)[1][..., 3:]

    def total(api, marks):
        return api.cumulant(np.array([1, 2, 3]), 2, 1, 0.5, 1, marks=marks).sum()

    for (slope,) in jacobians(library, total, marks):
        assert_allclose(slope, expected.sum(axis=1, keepdims=True), 1e-14)


@pytest.mark.parametrize("api", [jax_api, torch_api])
def test_distributions_and_errors(api):
    expected = hm.joint_moment([1, 2], 1, 0.5, 1, marks=[1, 2])
    assert_allclose(api.joint_moment([1, 2], 1, 0.5, 1, marks=stats.expon()), expected, 1e-11)
    for marks, words in ([1], "too few"), ([1, 0.5], "impossible"), ([2, 5], "no stationary"):
        with pytest.raises(ValueError, match=words):
            api.cumulant(2, 1, 1, 0.5, 1, marks=marks, start="stationary")


def test_maps_and_compilers():
    expected = hm.bin_cumulant([0, 1, 1], 1, 1, 0.5, 1, marks=MARKS, grad=True)[1][:, 3:]

    def of(api):
        return lambda marks: api.bin_cumulant([0, 1, 1], 1, 1, 0.5, 1, marks=marks)

    assert_allclose(jax.vmap(jax.grad(of(jax_api)))(MARKS), expected, 1e-14)
    with jax.enable_x64(False):
        assert_allclose(jax.vmap(jax.grad(of(jax_api)))(MARKS), expected, 1e-5)
        constant = [0.1, 0.01, 0.001]
        plain = hm.bin_cumulant([0, 1, 1], 1, 1, 0.05, 1)
        assert_allclose(of(jax_api)(constant), plain, 1e-6)
        assert_allclose(jax.jit(of(jax_api))(np.float32(constant)), plain, 1e-6)
        with pytest.raises(ValueError, match="float32"):
            of(jax_api)([1e-20, 1e-40, 1e-60])
    marks = torch.tensor(MARKS, requires_grad=True)
    mapped = torch.func.vmap(torch.func.grad(of(torch_api)))(marks)
    assert_allclose(mapped.detach(), expected, 1e-14)
    torch.compile(of(torch_api), backend="aot_eager", fullgraph=True)(marks).sum().backward()
    assert_allclose(marks.grad, expected, 1e-14)


@libraries
@pytest.mark.parametrize(
    ("a", "marks", "start"),
    [(A, MARKS, A), (A, MARKS[0], np.multiply.outer([1, 2, 3], A)), (0.5, MARKS[1], 0.7)],
)
def test_a_model_s_marks_and_start(library, a, marks, start):
    nu = NU if np.ndim(a) else 1.0
    model = hm.Model(nu, a, 2, marks=marks)
    weights = np.array([1.0, -2, 3])
    gradient = model.moment(*FACTORS, start=start, grad=True, weights=weights)[1]

    def total(api, a, marks, start):
        values = api.model_moment(nu, a, 2, *FACTORS, marks=marks, start=start)
        return values[0] - 2 * values[1] + 3 * values[2]

    for slopes in jacobians(library, total, a, marks, start):
        for own, right in zip(slopes, (gradient.a, gradient.marks, gradient.start), strict=True):
            assert_allclose(own, right, 1e-11)


@libraries
@pytest.mark.parametrize("inhibition", [False, True])
@pytest.mark.parametrize("a", [A, 0.5], ids=["two types", "one"])
def test_stationary_statistics_with_moments_in_a_list(library, a, inhibition):
    nu, count = NU if np.ndim(a) else 1.0, Count(0, 2)
    model = hm.Model(nu, a, 2, marks=[1, 2, 6])
    of_bins = model.bin_cumulant([0, 0, 1], 0.5, grad=True)[1].marks[..., 1]
    of_count = model.cumulant(count, count, start="stationary", grad=True)[1].marks[1]

    def values(api, m2):
        options = {"marks": [1, m2, 6], "inhibition": inhibition}
        bins = api.model_bin_cumulant(nu, a, 2, [0, 0, 1], 0.5, **options)
        return bins + api.model_cumulant(nu, a, 2, count, count, start="stationary", **options)

    for (slope,) in jacobians(library, values, 2.0):
        assert_allclose(slope, of_bins + of_count, 1e-11)


@pytest.mark.parametrize("inhibition", [False, True])
def test_bad_traced_marks_and_starts_give_nan(inhibition):
    def values(marks):
        options = {"marks": marks, "inhibition": inhibition}
        return (
            jax_api.bin_cumulant([0, 0], 1, 1, 1, 2, marks=marks),
            jax_api.model_cumulant(NU, A, 2, *FACTORS, start="stationary", **options)[0],
            jax_api.model_bin_cumulant(NU, A, 2, [0, 0], 1, **options)[0, 0],
        )

    for result in jax.vmap(values)(np.array([[1, 2], [1, 0.5], [-1, 2], [9, 99]])):
        assert np.isnan(result).tolist() == [False, True, True, True]

    def mean(start):
        return jax_api.model_cumulant(1, 0.5, 1, Count(0, 1), start=start, inhibition=inhibition)

    assert np.isnan(jax.jit(mean)(-1.0)) != inhibition
    with pytest.raises(TypeError, match="marks must be one rectangular array"):
        jax.jit(lambda x: jax_api.model_cumulant(NU, A, 2, Count(0, 1), marks=[[x], None]))(1.0)
