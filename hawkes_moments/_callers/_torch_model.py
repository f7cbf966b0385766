"""Call a model's statistics from PyTorch."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from inspect import isfunction
from typing import Any

import numpy as np

from .._models import Model
from .._models._factors import Count, Factor, Intensity
from ._derivatives import RATES, no_derivative, no_second_derivative
from ._tensors import as_tensor, to_torch, torch

# Where a compiled function builds factors, Dynamo would compile each of their checks in NumPy.
for _class in Factor, Count, Intensity:
    for _name, _method in list(vars(_class).items()):
        if isfunction(_method):
            setattr(_class, _name, torch.compiler.disable(_method))


def _with_tensors(replace: Callable[[Any], Any], value: Any) -> Any:
    """Replace the tensors in an argument, however deep in lists they lie."""
    if isinstance(value, list | tuple):
        return [_with_tensors(replace, member) for member in value]
    return replace(value) if isinstance(value, torch.Tensor) else value


def _snapshot(value: Any) -> Any:
    """Copy a constant, which the backward pass reads again. PyTorch guards its own tensors."""
    if isinstance(value, list | tuple):
        return list(map(_snapshot, value))
    is_array = hasattr(value, "__array__") or isinstance(value, Sequence)
    return deepcopy(value) if is_array and not isinstance(value, torch.Tensor) else value


@dataclass(frozen=True)
class _Statistic:
    """What is asked of a model. Its ``constants`` are the start, the marks and so on, by name."""

    kind: str
    factors: tuple[Any, ...]
    constants: dict[str, Any]

    def tensors(self) -> list[tuple[str, Any]]:
        """List the tensors among the constants, each after its argument's name."""
        named: list[tuple[str, Any]] = []
        for name, value in self.constants.items():
            found: list[Any] = []
            _with_tensors(found.append, value)
            named += [(name, tensor) for tensor in found]
        return named

    def __call__(self, grad: bool, nu: Any, a: Any, b: Any, *arrays: Any) -> Any:
        """Return the value alone, or its three derivatives, with arrays in the tensors' places."""
        each = iter(arrays)
        options = {k: _with_tensors(lambda _: next(each), x) for k, x in self.constants.items()}
        start = options.pop("start")
        method = getattr(Model(nu, a, b, **options), self.kind)
        found = method(*self.factors, start=start, grad=grad)
        return found[1] if grad else [found]


class _Evaluation(torch.autograd.Function):
    """Evaluate a `_Statistic`. Its tensors follow the rates, so no derivative passes unseen."""

    @staticmethod
    def forward(statistic: _Statistic, grad: bool, *operands: Any) -> Any:
        found = statistic(grad, *(x.numpy(force=True) for x in operands))
        return tuple(to_torch(np.asarray(x), operands) for x in found)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, _: Any) -> None:
        ctx.statistic, ctx.grad = inputs[:2]
        ctx.save_for_backward(*inputs[2:])

    @staticmethod
    @torch.compiler.disable
    def backward(ctx: Any, *by_results: Any) -> Any:
        if ctx.grad:
            raise no_second_derivative()
        wanted = ctx.needs_input_grad[2 + len(RATES) :]
        for (name, _), needed in zip(ctx.statistic.tensors(), wanted, strict=True):
            if needed:
                raise no_derivative(name)
        slopes = _Evaluation.apply(ctx.statistic, True, *ctx.saved_tensors)
        by_rates = (torch.tensordot(by_results[0], x, by_results[0].ndim) for x in slopes)
        return None, None, *by_rates, *[None] * len(wanted)

    @staticmethod
    def vmap(info: Any, axes: Any, statistic: _Statistic, grad: bool, *operands: Any) -> Any:
        if not info.batch_size:
            raise ValueError("vmap of a model's statistic needs an axis that is not empty")

        def one(i: int) -> Any:
            pairs = zip(operands, axes[2:], strict=True)
            own = (x if k is None else x.select(k, i) for x, k in pairs)
            return _Evaluation.apply(statistic, grad, *own)

        results = tuple(map(torch.stack, zip(*map(one, range(info.batch_size)), strict=True)))
        return results, (0,) * len(results)


@torch.compiler.disable
def evaluate_model(
    kind: str, rates: tuple[Any, ...], factors: tuple[Any, ...], start: Any, options: dict[str, Any]
) -> Any:
    """Evaluate a model's statistic. `torch.compile` breaks its graph around this call."""
    if torch.fx.experimental.proxy_tensor.get_proxy_mode() is not None:
        raise NotImplementedError(
            "a model's statistic cannot be traced by make_fx or torch.export, which would record "
            "its value as a constant; torch.compile works"
        )
    constants = {name: _snapshot(value) for name, value in {"start": start, **options}.items()}
    statistic = _Statistic(kind, factors, constants)
    others = (tensor for _, tensor in statistic.tensors())
    return _Evaluation.apply(statistic, False, *map(as_tensor, RATES, rates), *others)[0]
