"""A model's cumulants of bins inside JAX and PyTorch."""

import jax
import numpy as np
import pytest
import torch
from jax.test_util import check_grads
from numpy.testing import assert_allclose

import hawkes_moments as hm
from hawkes_moments import jax_api, torch_api
from hawkes_moments._callers import _torch, _torch_model
from hawkes_moments._models._statistics import _stationary

jax.config.update("jax_enable_x64", True)
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

NU, A = np.array([0.5, 0.2]), np.array([[0.6, 0.8], [0.3, 0.6]])
BINS = [[0, 1, 1], [4, 0, 2]]
models = pytest.mark.parametrize(
    ("rates", "options"),
    [
        ((NU, A, 2.0), {"marks": [1, 2, 6]}),
        ((NU, A * [1, -1], np.array([[2.0, 2.0], [3.0, 2.5]])), {"inhibition": True}),
        ((1.0, np.array([0.5, 0.01]), np.array([2.0, 0.1])), {}),
        ((1.0, np.geomspace(1e-3, 1e-1, 30), np.geomspace(0.1, 10, 30)), {}),
    ],
)


def leaves(values):
    return [torch.tensor(x, dtype=torch.float64, requires_grad=True) for x in values]


@models
def test_jax_in_both_modes(rates, options):
    def value(*rates):
        return jax_api.model_bin_cumulant(*rates, BINS, 0.5, **options)

    expected, gradient = hm.Model(*rates, **options).bin_cumulant(BINS, 0.5, grad=True)
    assert_allclose([value(*rates), jax.jit(value)(*rates)], [expected] * 2, 1e-13)
    check_grads(value, rates, order=1, eps=1e-7)
    for jacobian in jax.jacfwd, jax.jacrev:
        for own, right in zip(jax.jit(jacobian(value, (0, 1, 2)))(*rates), gradient, strict=True):
            assert_allclose(own, right, 1e-10, 1e-14)


def total(scale):
    return jax_api.model_bin_cumulant(NU, scale * A, 2.0, BINS, 0.5).sum()


def slope_of(scale):
    return np.sum(hm.Model(NU, scale * A, 2).bin_cumulant(BINS, 0.5, grad=True)[1].a * A)


def test_jax_maps_and_gives_nan_for_bad_rates():
    scales, expected = np.array([0.5, 1.0, 9.0, -1.0]), [slope_of(0.5), slope_of(1), np.nan, np.nan]
    assert_allclose(jax.vmap(jax.grad(total))(scales), expected, 1e-12)
    assert_allclose(jax.grad(lambda x: jax.vmap(total)(x).sum())(scales), expected, 1e-12)
    with jax.enable_x64(False):
        assert_allclose(jax.grad(total)(0.5), expected[0], 1e-5)
    with pytest.raises(NotImplementedError, match="second"):
        jax.hessian(total)(0.5)
    with pytest.raises(TypeError, match="width must be a constant"):
        jax.grad(lambda x: jax_api.model_bin_cumulant(1, 0.5, 1, [0], x).sum())(1.0)


@models
def test_pytorch(rates, options):
    def value(*rates):
        return torch_api.model_bin_cumulant(*rates, BINS, 0.5, **options)

    gradient = hm.Model(*rates, **options).bin_cumulant(BINS, 0.5, grad=True)[1]
    assert torch.autograd.gradcheck(value, leaves(rates), eps=1e-7)
    found = torch.func.jacrev(value, (0, 1, 2))(*leaves(rates))
    for own, right in zip(found, gradient, strict=True):
        assert_allclose(own.detach(), right, 1e-10, 1e-14)


def test_pytorch_maps_and_refuses():
    def summed(scale):
        return torch_api.model_bin_cumulant(NU, scale * torch.tensor(A), 2.0, BINS, 0.5).sum()

    (scales,), expected = leaves([[0.5, 1.0]]), [slope_of(0.5), slope_of(1)]
    assert_allclose(torch.func.vmap(torch.func.grad(summed))(scales).detach(), expected, 1e-12)
    torch.func.vmap(summed)(scales).sum().backward()
    assert_allclose(scales.grad, expected, 1e-12)
    with pytest.raises(NotImplementedError, match="second"):
        torch.func.grad(summed)(*leaves([0.5])).backward()
    with pytest.raises(NotImplementedError, match="none in width"):
        torch_api.model_bin_cumulant(1, 0.5, 1, [0], *leaves([1.0])).sum().backward()


def test_a_backward_pass_repeats_no_work(monkeypatch):
    (a,), count = leaves([0.5]), hm.Count(0, 2)
    values = (
        torch_api.cumulant(1, 2, 1, a, 1),
        torch_api.model_cumulant(1, a, 1, count),
        torch_api.model_bin_cumulant(1, a, 1, [0], 2).sum(),
    )
    for module, name in (_torch, "_evaluators"), (_torch_model, "evaluate"), (_stationary, "Chain"):
        monkeypatch.setattr(module, name, None)
    slopes = [torch.autograd.grad(value, a)[0] for value in values]
    from_empty = hm.cumulant(1, 2, 1, 0.5, 1, grad=True)[1][1]
    assert_allclose(slopes, [from_empty, from_empty, 8], 1e-13)
