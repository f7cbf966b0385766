"""Call a model's statistics from PyTorch."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._models import Model
from ._derivatives import RATES, no_derivative, no_second_derivative
from ._torch import as_tensor, to_torch, torch

Statistic = Callable[..., Any]
"""From ``grad, nu, a, b`` to the value alone, or to its three derivatives."""


class _Evaluation(torch.autograd.Function):
    """Return the value, or its three derivatives."""

    @staticmethod
    def forward(statistic: Statistic, grad: bool, *rates: Any) -> Any:
        found = statistic(grad, *(x.numpy(force=True) for x in rates))
        return tuple(to_torch(np.asarray(x), rates) for x in found)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, _: Any) -> None:
        ctx.statistic, ctx.grad = inputs[:2]
        ctx.save_for_backward(*inputs[2:])

    @staticmethod
    def backward(ctx: Any, *by_results: Any) -> Any:
        if ctx.grad:
            raise no_second_derivative()
        slopes = _Evaluation.apply(ctx.statistic, True, *ctx.saved_tensors)
        return None, None, *(torch.tensordot(by_results[0], x, by_results[0].ndim) for x in slopes)

    @staticmethod
    def vmap(info: Any, axes: Any, statistic: Statistic, grad: bool, *rates: Any) -> Any:
        def one(i: int) -> Any:
            own = (x if k is None else x.select(k, i) for x, k in zip(rates, axes[2:], strict=True))
            return _Evaluation.apply(statistic, grad, *own)

        results = tuple(map(torch.stack, zip(*map(one, range(info.batch_size)), strict=True)))
        return results, (0,) * len(results)


@torch.compiler.disable
def evaluate_model(
    kind: str, rates: tuple[Any, ...], factors: tuple[Any, ...], start: Any, options: dict[str, Any]
) -> Any:
    """Evaluate a model's statistic. `torch.compile` breaks its graph around this call."""
    for name, value in {"start": start, **options}.items():
        if getattr(value, "requires_grad", False):
            raise no_derivative(name)

    def statistic(grad: bool, *arrays: Any) -> Any:
        found = getattr(Model(*arrays, **options), kind)(*factors, start=start, grad=grad)
        return found[1] if grad else [found]

    return _Evaluation.apply(statistic, False, *map(as_tensor, RATES, rates))[0]
