"""What the evaluators' arguments may be, and what to say when they are not."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._input._numbers import Array, check_size, first_where, refuse
from .._kernels import MAX_ORDER

SEQUENCES = ("times", "bins")
"""The arguments that hold the order on their last axis."""


def _higher_orders(order: float) -> str:
    if not MAX_ORDER < order < np.inf or order % 1:
        return ""
    return (
        f". Higher orders need kernels of their own: hawkes-generate --max-order {order:.0f} "
        "--directory DIR, or hawkes_generator.generate (up to order 10)"
    )


def check_sequence(name: str, shape: tuple[int, ...]) -> None:
    """Check that a last axis has the length of a valid order."""
    if not shape or not 1 <= shape[-1] <= MAX_ORDER:
        raise ValueError(
            f"{name} must have a last axis whose length, the order, is 1 to {MAX_ORDER}, "
            f"got shape {shape}{_higher_orders(shape[-1]) if shape else ''}"
        )


def batch_shape(arguments: Mapping[str, Any]) -> tuple[int, ...]:
    """Return the shape that the arguments broadcast to."""
    shapes = []
    for name, array in arguments.items():
        if name in SEQUENCES:
            check_sequence(name, array.shape)
        shapes.append(array.shape[:-1] if name in SEQUENCES else array.shape)
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(
            f"{name} {array.shape}" + (" without its last axis" if name in SEQUENCES else "")
            for name, array in arguments.items()
            if array.shape
        )
        raise ValueError(f"the shapes do not broadcast: {listed}") from None


def _check_orders(orders: Array) -> None:
    for n in first_where(lambda n: (n < 1) | (n > MAX_ORDER) | (n != np.floor(n)), orders):
        raise ValueError(
            f"n must be an order: a whole number from 1 to {MAX_ORDER}, "
            f"got {int(n) if orders.dtype.kind in 'iu' else n!r}{_higher_orders(n)}"
        )


def check_values(arguments: Mapping[str, Array], stationary: bool = False) -> None:
    """Raise an error for the first value outside its domain. NaN passes, except as an order."""
    for name, array in arguments.items():
        if name == "n":
            _check_orders(array)
        elif name == "mu":
            refuse(name, array, lambda mu: (mu < 0) | (mu >= 1), "in [0, 1)")
        else:
            what = {"start": "an intensity that is ", "bins": "indices that are "}.get(name, "")
            check_size(name, array, what)
        if name == "bins" and array.dtype.kind == "f":
            refuse(name, array, lambda i: i > np.floor(i), "whole numbers, as they index bins")
    if stationary and (rates := first_where(np.greater_equal, arguments["a"], arguments["b"])):
        raise ValueError(
            f"no stationary process exists for a >= b, got a={rates[0]!r} and b={rates[1]!r}; "
            'pass start="empty" or the intensity at time 0'
        )


def start_kind(start: Any) -> str:
    """Return ``"empty"``, ``"stationary"`` or, for an intensity, ``"given"``."""
    if start is not None and not isinstance(start, str | bytes):
        return "given"
    if start not in ("empty", "stationary"):
        raise ValueError(
            f'start must be "empty", "stationary" or the intensity at time 0, got {start!r}'
        )
    return str(start)
