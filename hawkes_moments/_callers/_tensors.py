"""Take arguments into PyTorch's tensors, and results back, whether or not Dynamo is tracing."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._extras import require
from .._input._numbers import as_real

if TYPE_CHECKING:
    import torch as torch
else:
    torch = require("torch", "torch")


def _holds_tensors(value: Any) -> bool:
    nested = isinstance(value, list | tuple) and any(map(_holds_tensors, value))
    return nested or isinstance(value, torch.Tensor)


def _is_literal(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_literal, value))
    return isinstance(value, float) or (isinstance(value, int) and value <= 2**53)


@torch.compiler.disable
def _read(name: str, value: Any) -> Any:
    return torch.as_tensor(as_real(name, value).astype(float))


def as_tensor(name: str, value: Any) -> Any:
    """Return an argument in float64, tied to any tensors that it holds. Integers may stay exact."""
    if isinstance(value, list | tuple) and any(map(_holds_tensors, value)):
        members = [as_tensor(name, member) for member in value]
        if any(member.shape != members[0].shape for member in members):
            raise ValueError(f"{name} must be rectangular")
        return torch.stack(members)
    if torch.compiler.is_compiling():  # where `_read` would break the graph
        if _is_literal(value):
            return torch.as_tensor(value, dtype=torch.float64)
        value = torch.as_tensor(value) if type(value) is np.ndarray else value
    if not isinstance(value, torch.Tensor):
        return _read(name, value)
    if value.is_complex():
        raise TypeError(f"{name} must hold real numbers, got {value.dtype}")
    return value.to(torch.float64) if value.is_floating_point() else value


def _device(operands: Sequence[Any]) -> Any:
    devices = [x.device for x in operands if x.device.type != "cpu"]
    return devices[0] if devices else "cpu"


def to_torch(array: Any, like: Sequence[Any]) -> Any:
    """Return a result on the device of the arguments. The kernels themselves run on the host."""
    return torch.as_tensor(array, device=_device(like))


def placeholder(shape: tuple[int, ...], like: Sequence[Any]) -> Any:
    """Describe a result to the compiler, which takes a constant's `new_empty` for a value."""
    return torch.empty(shape, dtype=torch.float64, device=_device(like))


def wants_gradient(operands: Sequence[Any]) -> bool:
    """Tell whether a backward pass may follow, so that the forward pass should keep its work."""
    return bool(torch.is_grad_enabled() and any(x.requires_grad for x in operands))
