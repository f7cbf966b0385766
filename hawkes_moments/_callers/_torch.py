"""Call the closed kernels from PyTorch, as custom operators."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from .._evaluating import _evaluators
from .._evaluating._domain import SEQUENCES, batch_shape, start_kind
from .._evaluating._mark_laws import moments_for
from .._input._marks._moments import is_distribution
from .._kernels import STARTS, STATISTICS
from ._derivatives import RATES, named_operands, no_derivative, no_second_derivative, operand_names
from ._tensors import as_tensor, placeholder, to_torch, torch, wants_gradient

_CALLS = tuple(product(STATISTICS, STARTS))


def _names(statistic: str, start: str, operands: Sequence[Any]) -> tuple[str, ...]:
    """Name the operands, whose number tells whether there are marks."""
    return operand_names(statistic, start, True)[: len(operands)]


@torch.library.custom_op("hawkes_moments::_evaluate", mutates_args=())
def _operator(
    statistic: str, start: str, grad: bool, operands: list[torch.Tensor]
) -> tuple[torch.Tensor, torch.Tensor]:
    """Return the value and its gradient, whose last axis is empty unless it is asked for."""
    arrays = (x.numpy(force=True) for x in operands)
    named = {"start": start} | dict(zip(_names(statistic, start, operands), arrays, strict=True))
    found = getattr(_evaluators, statistic)(**named, grad=grad)
    value, slopes = found if grad else (found, np.empty((*np.shape(found), 0)))
    return to_torch(value, operands).contiguous(), to_torch(slopes, operands).contiguous()


@_operator.register_fake
def _(statistic: str, start: str, grad: bool, operands: list[Any]) -> Any:
    names = _names(statistic, start, operands)
    shapes = (x.shape[: x.ndim - (k in SEQUENCES)] for k, x in zip(names, operands, strict=True))
    shape = tuple(torch.broadcast_shapes(*shapes))
    derivatives = 3 + (operands[-1].shape[-1] if "marks" in names else 0)
    return placeholder(shape, operands), placeholder((*shape, derivatives if grad else 0), operands)


def _mapped_first(statistic: str, start: str, operands: Sequence[Any], axes: Any) -> list[Any]:
    """Put each mapped axis before all that broadcast."""
    rows = list(zip(_names(statistic, start, operands), operands, axes, strict=True))
    ranks = [x.ndim - (name in SEQUENCES) - (axis is not None) for name, x, axis in rows]
    return [
        x if axis is None else x.movedim(axis, 0)[(slice(None), *[None] * (max(ranks) - rank))]
        for (_, x, axis), rank in zip(rows, ranks, strict=True)
    ]


@_operator.register_vmap
def _(_: Any, axes: Any, statistic: str, start: str, grad: bool, operands: list[Any]) -> Any:
    moved = _mapped_first(statistic, start, operands, axes[3])
    axis = 0 if any(axis is not None for axis in axes[3]) else None
    return _operator(statistic, start, grad, moved), (axis, axis)


@torch.library.custom_op("hawkes_moments::_after", mutates_args=())
def _after(slopes: torch.Tensor, others: list[torch.Tensor]) -> torch.Tensor:
    """Return the slopes, as if they were made of some other tensors.

    The compiler then saves the operands for the backward pass, without which it would not notice
    a second derivative.
    """
    return slopes.clone()


_after.register_fake(lambda slopes, _: torch.empty_like(slopes))
_after.register_vmap(lambda _, axes, slopes, others: (_after(slopes, others), axes[0]))


@torch.library.custom_op("hawkes_moments::_refuse", mutates_args=())
def _refusal(name: str | None, by_result: torch.Tensor) -> torch.Tensor:
    """Raise when run, and not when traced: the compiler traces passes that may never run."""
    raise no_second_derivative() if name is None else no_derivative(name)


_refusal.register_fake(lambda _, by_result: placeholder((), [by_result]))
_refusal.register_vmap(lambda _, __, *arguments: (_refusal(*arguments), None))


def _missing(name: str | None, by_result: Any, operands: Sequence[Any]) -> Any:
    """Stand for the derivative in a named operand, or else for a second one."""
    return _final(_refusal(name, by_result.detach()), [by_result, *operands])


class _Final(torch.autograd.Function):
    """Tie a gradient to what it depends on, so that differentiating it is refused, not zero."""

    generate_vmap_rule = True

    @staticmethod
    def forward(gradient: Any, *_: Any) -> Any:
        return gradient.clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, _: Any) -> None:
        ctx.save_for_backward(*inputs)

    @staticmethod
    @torch.compiler.disable
    def backward(ctx: Any, by_gradient: Any) -> Any:
        operands = ctx.saved_tensors
        return tuple(map(_missing(None, by_gradient, operands).expand_as, operands))


def _final(gradient: Any, operands: Sequence[Any]) -> Any:
    return _Final.apply(gradient, *operands) if torch.is_grad_enabled() else gradient


class _Evaluation(torch.autograd.Function):
    """The forward pass keeps the gradient, if it can tell that one is wanted."""

    @staticmethod
    def forward(statistic: str, start: str, grad: bool, *operands: Any) -> Any:
        return _operator(statistic, start, grad, list(operands))

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, outputs: Any) -> None:
        ctx.statistic, ctx.start, ctx.has_slopes = inputs[:3]
        ctx.mark_non_differentiable(outputs[1])
        ctx.save_for_backward(outputs[1], *inputs[3:])

    @staticmethod
    def vmap(_: Any, axes: Any, statistic: str, start: str, grad: bool, *operands: Any) -> Any:
        moved = _mapped_first(statistic, start, operands, axes[3:])
        return _Evaluation.apply(statistic, start, grad or wants_gradient(moved), *moved), (0, 0)

    @staticmethod
    @torch.compiler.disable
    def backward(ctx: Any, by_value: Any, _: Any) -> Any:
        slopes, *operands = ctx.saved_tensors
        with torch.no_grad():
            if not ctx.has_slopes:
                slopes = _operator(ctx.statistic, ctx.start, True, operands)[1]
            slopes = _after(slopes, [by_value, *operands])
        slopes, results = _final(slopes, operands), []
        for i, name in enumerate(_names(ctx.statistic, ctx.start, operands)):
            if name in RATES:
                share = by_value * slopes[..., RATES.index(name)]
                results.append(share.sum_to_size(operands[i].shape))
            elif name == "marks":
                share = by_value[..., None] * slopes[..., 3:]
                results.append(share.sum_to_size(operands[i].shape))
            elif ctx.needs_input_grad[3 + i]:
                results.append(_missing(name, by_value, operands).expand_as(operands[i]))
            else:
                results.append(None)
        return None, None, None, *results


@torch.compiler.disable
def _apply(call: int, *operands: Any) -> Any:
    """Dynamo's copy of a `Function` would lack `vmap`, and have zero for a second derivative."""
    return _Evaluation.apply(*_CALLS[call], wants_gradient(operands), *operands)[0]


@torch.compiler.allow_in_graph
def _node(call: int, *operands: Any) -> Any:
    """Enter Dynamo's graph whole, for the next stage to trace. Text may not be passed to it."""
    return _apply(call, *operands)


@torch.compiler.disable
def _moments_of_law(law: Any, tensors: dict[str, Any]) -> Any:
    return as_tensor("marks", moments_for(law, tensors))


def evaluate(statistic: str, operands: tuple[Any, ...], start: Any, marks: Any) -> Any:
    """Evaluate a closed kernel."""
    kind = start_kind(start)
    is_law = marks is not None and is_distribution(marks)
    given = named_operands(statistic, operands, start, None if is_law else marks)
    tensors = {name: as_tensor(name, value) for name, value in given.items()}
    if is_law:
        tensors["marks"] = _moments_of_law(marks, tensors)
    if not torch.compiler.is_compiling():
        batch_shape(tensors)
    return _node(_CALLS.index((statistic, kind)), *tensors.values())
