"""The evaluators and models inside PyTorch."""

import numpy as np
import pytest
import torch
from cases import FUNCTIONS, reference_cases
from torch.fx.experimental.proxy_tensor import make_fx

import hawkes_moments as hm
from hawkes_moments import torch_api

# PyTorch's compiler and forward mode use parts of PyTorch that are deprecated.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

MODEL = [0.5, 0.2], [[0.6, 0.8], [0.3, 0.6]], [[2.0], [3.0]]
FACTORS = hm.Count(0, [1.0, 4.0], 0) - hm.Count(0, 1, 1), hm.Intensity(2.0, 1)
ONE = hm.Count(0, 2)


def leaves(*values):
    return [torch.tensor(x, dtype=torch.float64, requires_grad=True) for x in values]


def head(name):
    return (3, [0.5, 2]) if "_" not in name else ([[0, 2], [1, 1]], 0.5)[: 1 + ("bin" in name)]


def test_reference_values():
    for case in list(reference_cases())[::7]:
        rates = leaves(*case.rates)
        value = getattr(torch_api, case.function)(*case.arguments()[:-3], *rates, start=case.start)
        value.backward()
        case.check(value.detach().numpy(), np.array([x.grad for x in rates]))


@pytest.mark.parametrize("name", [*FUNCTIONS, "cumulant", "moment"])
@pytest.mark.parametrize("start", ["empty", "stationary", 2.5])
def test_gradcheck_and_vmap(name, start):
    def value(*rates):
        return getattr(torch_api, name)(*head(name), *rates, start=start)

    assert torch.autograd.gradcheck(value, leaves(1.0, [[0.3], [0.6]], [1.2, 2.0]))
    jumps = np.array([0.1, 0.2, 0.7])
    found = torch.func.vmap(torch.func.jacrev(lambda a: value(1, a, 1)))(torch.tensor(jumps))
    expected = getattr(hm, name)(*head(name), 1, jumps[:, None], 1, start=start, grad=True)[1]
    np.testing.assert_array_equal(found, expected[..., 1])


def test_float32_is_computed_in_float64():
    a = torch.tensor(0.99999, requires_grad=True)
    value = torch_api.cumulant(6, torch.tensor(1e-3), 1, a, 1)
    value.backward()
    expected, gradient = hm.cumulant(6, np.float32(1e-3), 1, a.item(), 1, grad=True)
    assert (value.item(), a.grad.item()) == (expected, np.float32(gradient[1]))


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (lambda t: torch_api.cumulant(2, t, 1, 0.5, 1), "none in t"),
        (lambda t: torch_api.joint_moment([t, 1.0], 1, 0.5, 1), "none in times"),
        (lambda x: torch_api.moment(2, 1, 1, 0.5, 1, start=x), "none in start"),
        (
            lambda x: torch_api.model_moment([1, 1], [[0, 0]] * 2, 1, ONE, marks=[[x], None]),
            "none in marks",
        ),
        (lambda t: torch_api.model_moment([1, 2], 0.5, 1, ONE, edges=(t,)), "none in edges"),
        (torch.func.grad(lambda a: torch_api.cumulant(2, 1, 1, a, 1)), "second"),
        (torch.func.grad(lambda a: torch_api.model_moment(1, a, 2, hm.Count(0, 1))), "second"),
    ],
)
def test_a_missing_derivative_raises(value, words):
    with pytest.raises(NotImplementedError, match=words):
        value(*leaves(1.0)).backward()


@pytest.mark.parametrize(
    "value",
    [
        lambda a: torch_api.cumulant(2, 1, 1, a, 1),
        lambda x: torch_api.model_moment(1, 0.5, 1, ONE, start=x),
        lambda x: torch_api.model_moment(1, 0.5, 1, ONE, marks=[x]),
        lambda t: torch_api.model_moment(1, 0.5, 1, hm.Count(0, [t])),
        lambda x: torch_api.model_moment(1, 0.5, 1, ONE / x),
    ],
)
def test_forward_mode_raises(value):
    x, forward, errors = (
        torch.tensor(0.5),
        torch.autograd.forward_ad,
        (NotImplementedError, TypeError),
    )
    with pytest.raises(errors, match=r"forward mode|constant"):
        torch.func.jacfwd(value)(x)
    with forward.dual_level(), pytest.raises(errors, match=r"forward mode|constant"):
        value(forward.make_dual(x, x))


def test_vmap_over_a_models_start():
    def mean(start):
        return torch_api.model_cumulant(1, [0.5], 1, ONE, start=[start])

    starts = np.array([0.0, 3.0])
    expected = 4 + 2 * (starts - 1) * (1 - np.exp(-1))
    np.testing.assert_allclose(torch.func.vmap(mean)(torch.tensor(starts)), expected, 1e-14)
    with pytest.raises(ValueError, match="not empty"):
        torch.func.vmap(mean)(torch.ones(0))


def test_bad_values_raise():
    with pytest.raises(ValueError, match="times must be rectangular"):
        torch_api.joint_cumulant([torch.tensor(1.0), [2, 3]], 1, 0.5, 1)
    with pytest.raises(ValueError, match="bins must be at most"):
        torch_api.bin_cumulant(torch.tensor([2**53, 2**53 + 1]), 1, 1, 0.5, 1)
    with pytest.raises(ValueError, match="nu"):
        torch_api.cumulant(2, 1, torch.tensor(-1.0), 0.5, 1)
    with pytest.raises(TypeError, match="end"):
        hm.Count(0, *leaves(1.0))


@pytest.mark.parametrize("kind", ["cumulant", "moment"])
def test_models(kind):
    def value(*rates):
        return getattr(torch_api, f"model_{kind}")(*rates, *FACTORS, start="stationary")

    nu, a, b = leaves(*MODEL)
    assert torch.autograd.gradcheck(value, (nu, a, b))
    expected = getattr(hm.Model(*MODEL), kind)(*FACTORS, start="stationary")
    compiled = torch.compile(value, backend="aot_eager")(nu, a, b)
    np.testing.assert_array_equal(compiled.detach(), expected)
    mapped = torch.func.vmap(lambda x: value(nu, x, b))(torch.stack([a / 2, a]))
    np.testing.assert_array_equal(mapped[1].detach(), expected)


def test_constants_may_change_before_the_backward_pass():
    def constants():
        return {"start": np.ones(1), "marks": [np.array([1.0, 3.0])], "edges": np.ones(1)}

    given, (a,) = constants(), leaves([0.5])
    value = torch_api.model_cumulant([1, 2], a, 1, ONE, ONE, **given)
    for array in given["start"], given["marks"][0], given["edges"]:
        array *= 1.5
    value.backward()
    fresh = constants()
    start = fresh.pop("start")
    expected = hm.Model([1, 2], [0.5], 1, **fresh).cumulant(ONE, ONE, start=start, grad=True)[1]
    np.testing.assert_allclose(a.grad, expected.a, 1e-14)


def test_make_fx_never_freezes_a_value():
    graph = make_fx(lambda a: torch_api.cumulant(2, 2, 1, a, 1))(torch.tensor(0.25))
    assert graph(torch.tensor(0.5)).item() == hm.cumulant(2, 2, 1, 0.5, 1)
    with pytest.raises(NotImplementedError, match="make_fx"):
        make_fx(lambda a: torch_api.model_cumulant(1, a, 1, ONE))(torch.tensor(0.25))
