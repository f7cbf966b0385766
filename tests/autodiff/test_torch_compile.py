"""The evaluators and models under `torch.compile`, alone and around other transforms."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import torch
from torch.func import grad, jacrev, vmap

import hawkes_moments as hm
from hawkes_moments import torch_api

# PyTorch's compiler uses parts of PyTorch that are deprecated.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

JUMPS = np.array([0.2, 0.5])
VALUES, GRADIENTS = hm.cumulant(2, 1.1, 1, JUMPS, 1.3, grad=True)
SLOPES = GRADIENTS[:, 1]

# Every stage but the last, which compiles C++ and is slow.
traced = partial(torch.compile, backend="aot_eager")


@pytest.fixture(autouse=True)
def _forget_compiled_functions():
    torch.compiler.reset()


def variance(a, t=1.1):
    return torch_api.cumulant(2, t, 1, a, 1.3)


def test_the_default_backend_keeps_one_graph():
    def loss(nu, a, b):
        return torch_api.bin_cumulant([[0, 1], [0, 2]], 1.0, nu, a, b).log().sum()

    rates = [torch.tensor(x, dtype=torch.float64, requires_grad=True) for x in (1.0, 0.5, 1.0)]
    torch.compile(loss, fullgraph=True)(*rates).backward()
    value, gradient = hm.bin_cumulant([[0, 1], [0, 2]], 1.0, 1.0, 0.5, 1.0, grad=True)
    np.testing.assert_allclose([x.grad for x in rates], (1 / value) @ gradient, 1e-14)


def test_the_default_backend_refuses_a_second_backward_pass():
    a = torch.tensor(JUMPS, requires_grad=True)
    total = (torch.compile(variance)(a) + a**3).sum()
    (slopes,) = torch.autograd.grad(total, a, create_graph=True)
    with pytest.raises(RuntimeError, match="double backward"):
        torch.autograd.grad(slopes.sum(), a)


@pytest.mark.parametrize("requires_grad", [False, True])
@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (variance, VALUES),
        (vmap(variance), VALUES),
        (vmap(grad(variance)), SLOPES),
        (jacrev(vmap(variance)), np.diag(SLOPES)),
    ],
)
def test_transforms_inside_one_graph(function, expected, requires_grad):
    found = traced(function, fullgraph=True)(torch.tensor(JUMPS, requires_grad=requires_grad))
    np.testing.assert_array_equal(found.detach(), expected)


def test_a_single_value_is_not_taken_for_a_constant():
    function = traced(lambda a: a if variance(a) > 1.5 else -a)
    assert [function(a).item() for a in torch.tensor(JUMPS)] == list(np.sign(VALUES - 1.5) * JUMPS)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (grad(variance), "second"),
        (grad(grad(variance)), "second"),
        (grad(grad(grad(variance))), "second"),
        (lambda t: variance(0.5, t), "none in t"),
        (grad(grad(lambda t: variance(0.5, t))), "none in t|second"),
    ],
)
def test_a_missing_derivative_raises(function, words):
    with pytest.raises(NotImplementedError, match=words):
        traced(function)(torch.tensor(0.5, requires_grad=True)).backward()


@pytest.mark.parametrize("container", [list, np.array, np.ma.masked_array, pd.Series])
def test_constants_in_any_container(container):
    np.testing.assert_array_equal(
        traced(variance)(torch.tensor(JUMPS), container([1.1] * 2)), VALUES
    )


@pytest.mark.parametrize(
    ("t", "words"),
    [
        (np.array([1j, 2]), "t must hold real"),
        (np.ma.masked_array([1, 2], [0, 1]), "t must not be"),
    ],
)
def test_bad_constants_raise(t, words):
    with pytest.raises((TypeError, ValueError), match=words):
        traced(variance)(torch.tensor(JUMPS), t)


def test_nothing_inside_a_model_is_compiled():
    graphs = []

    def step(a):
        count = 2 * hm.Count(0, 1.1) - hm.Count(0, [1.1]) + 0 * hm.Intensity(1.0)
        torch_api.model_cumulant(1, a, 1.3, count, count).backward()

    a = torch.tensor(JUMPS[0], requires_grad=True)
    torch.compile(step, backend=lambda graph, _: graphs.append(graph) or graph)(a)
    assert not graphs
    assert a.grad.item() == pytest.approx(SLOPES[0], rel=1e-12)


def test_a_constant_may_change_before_the_backward_pass():
    a, t = torch.tensor(JUMPS, requires_grad=True), np.full(2, 1.1)
    total = traced(variance)(a, t).sum()
    t *= 2
    total.backward()
    np.testing.assert_array_equal(a.grad, SLOPES)
