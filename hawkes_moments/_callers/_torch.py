"""Call the closed kernels from PyTorch, as custom operators."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._evaluating import _evaluators
from .._evaluating._domain import SEQUENCES, batch_shape, start_kind
from .._extras import require
from .._input._numbers import as_real
from ._derivatives import RATES, no_derivative, no_second_derivative, operand_names

if TYPE_CHECKING:
    import torch as torch
else:
    torch = require("torch", "torch")


def as_tensor(name: str, value: Any) -> Any:
    """Return an argument in float64, still tied to any tensors that it holds."""
    if isinstance(value, list | tuple) and any(map(_holds_tensors, value)):
        return torch.stack([as_tensor(name, member) for member in value])
    if isinstance(value, torch.Tensor):
        if value.is_complex():
            raise TypeError(f"{name} must hold real numbers, got {value.dtype}")
        return value.to(torch.float64)
    if not torch.compiler.is_compiling():
        value = as_real(name, value).astype(float)
    return torch.as_tensor(value, dtype=torch.float64)


def _holds_tensors(value: Any) -> bool:
    nested = isinstance(value, list | tuple) and any(map(_holds_tensors, value))
    return nested or isinstance(value, torch.Tensor)


def to_torch(array: Any, like: Sequence[Any]) -> Any:
    """Return a result on the device of the arguments. The kernels themselves run on the host."""
    devices = [x.device for x in like if x.device.type != "cpu"]
    return torch.as_tensor(array, device=devices[0] if devices else "cpu")


@torch.library.custom_op("hawkes_moments::_evaluate", mutates_args=())
def _operator(statistic: str, start: str, grad: bool, operands: list[torch.Tensor]) -> torch.Tensor:
    """Return the value, or the gradient."""
    arrays = [x.numpy(force=True) for x in operands]
    state = arrays.pop() if start == "given" else start
    found = getattr(_evaluators, statistic)(*arrays, start=state, grad=grad)
    return to_torch(found[1] if grad else found, operands).contiguous()


@_operator.register_fake
def _(statistic: str, start: str, grad: bool, operands: list[Any]) -> Any:
    names = operand_names(statistic, start)
    shapes = (x.shape[: x.ndim - (k in SEQUENCES)] for k, x in zip(names, operands, strict=True))
    return operands[0].new_empty((*torch.broadcast_shapes(*shapes), *[3] * grad))


@_operator.register_vmap
def _(_: Any, axes: Any, statistic: str, start: str, grad: bool, operands: list[Any]) -> Any:
    """Put each mapped axis before all that broadcast."""
    rows = list(zip(operand_names(statistic, start), operands, axes[3], strict=True))
    ranks = [x.ndim - (name in SEQUENCES) - (axis is not None) for name, x, axis in rows]
    moved = [
        x if axis is None else x.movedim(axis, 0)[(slice(None), *[None] * (max(ranks) - rank))]
        for (_, x, axis), rank in zip(rows, ranks, strict=True)
    ]
    return _operator(statistic, start, grad, moved), 0


class _Final(torch.autograd.Function):
    """Tie a gradient to what it depends on, so that differentiating it is refused, not zero."""

    generate_vmap_rule = True

    @staticmethod
    def forward(gradient: Any, *_: Any) -> Any:
        return gradient.clone()

    @staticmethod
    def setup_context(*_: Any) -> None:
        pass

    @staticmethod
    def backward(*_: Any) -> Any:
        raise no_second_derivative()


def _final(gradient: Any, operands: Sequence[Any]) -> Any:
    return _Final.apply(gradient, *operands) if torch.is_grad_enabled() else gradient


class _Evaluation(torch.autograd.Function):
    generate_vmap_rule = True

    @staticmethod
    def forward(statistic: str, start: str, *operands: Any) -> Any:
        return _operator(statistic, start, False, list(operands))

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, _: Any) -> None:
        ctx.statistic, ctx.start = inputs[:2]
        ctx.save_for_backward(*inputs[2:])

    @staticmethod
    def backward(ctx: Any, by_value: Any) -> Any:
        operands = ctx.saved_tensors
        slopes = _operator(ctx.statistic, ctx.start, True, [x.detach() for x in operands])
        slopes, results = _final(slopes, operands), []
        for i, name in enumerate(operand_names(ctx.statistic, ctx.start)):
            if name in RATES:
                share = by_value * slopes[..., RATES.index(name)]
                results.append(share.sum_to_size(operands[i].shape))
            elif ctx.needs_input_grad[2 + i]:
                raise no_derivative(name)
            else:
                results.append(None)
        return None, None, *results


def evaluate(statistic: str, operands: tuple[Any, ...], start: Any) -> Any:
    """Evaluate a closed kernel."""
    kind = start_kind(start)
    given = dict(zip(operand_names(statistic, kind), (*operands, start), strict=False))
    tensors = {name: as_tensor(name, value) for name, value in given.items()}
    if not torch.compiler.is_compiling():
        batch_shape(tensors)
    return _Evaluation.apply(statistic, kind, *tensors.values())
