"""What the evaluators' arguments may be, and what to say when they are not."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._input._marks._moments import check_count, check_possible
from .._input._numbers import Array, check_size, first_where, refuse
from .._kernels import MAX_ORDER

SEQUENCES = ("times", "bins", "marks")
"""The arguments whose last axis does not broadcast. It holds the order, or the marks' moments."""


def _higher_orders(order: float) -> str:
    """Return advice to append to an error, if the order is whole but beyond the kernels'."""
    if not MAX_ORDER < order < np.inf or order % 1:
        return ""
    return (
        f". Higher orders need kernels of their own: hawkes-generate --max-order {order:.0f} "
        "--directory DIR, or hawkes_generator.generate (up to order 10)"
    )


def check_sequence(name: str, shape: tuple[int, ...]) -> None:
    """Check that a last axis has the length of a valid order, or of some moments."""
    if name == "marks":
        if not shape:
            raise ValueError(
                "marks must have the raw moments E[M], E[M**2], ... on a last axis, or be a "
                "scipy.stats distribution; got a single number"
            )
        check_count(shape[-1])
    elif not shape or not 1 <= shape[-1] <= MAX_ORDER:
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
    points = arguments.get("times", arguments.get("bins"))
    if "marks" in arguments and points is not None:
        check_count(arguments["marks"].shape[-1], order=points.shape[-1])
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


def _check_stationary(a: Array, b: Array, marks: Array | None) -> None:
    advice = 'pass start="empty" or the intensity at time 0'
    if marks is None:
        if bad := first_where(np.greater_equal, a, b):
            raise ValueError(
                f"no stationary process exists for a >= b, got a={bad[0]!r} and b={bad[1]!r}; "
                f"{advice}"
            )
    elif bad := first_where(lambda a, b, mean: a * mean >= b, a, b, marks[..., 0]):
        raise ValueError(
            f"no stationary process exists for a * m1 >= b, got a={bad[0]!r}, b={bad[1]!r} and "
            f"marks with the mean m1={bad[2]!r}; {advice}"
        )


def _check_cluster(mu: Array, marks: Array) -> None:
    if bad := first_where(lambda mu, mean: mu * mean >= 1, mu, marks[..., 0]):
        raise ValueError(
            f"mu * m1 must be below 1, got mu={bad[0]!r} and marks with the mean m1={bad[1]!r}"
        )


def check_argument(name: str, array: Array) -> None:
    """Raise an error for the first value that is invalid whatever the other arguments are."""
    if name == "n":
        _check_orders(array)
    else:
        what = {"start": "an intensity that is ", "bins": "indices that are "}.get(name, "")
        check_size(name, array, what)
    if name == "bins" and array.dtype.kind == "f":
        refuse(name, array, lambda i: i > np.floor(i), "whole numbers, as they index bins")
    if name == "marks":
        check_sequence(name, array.shape)
        check_possible(array)


def check_values(arguments: Mapping[str, Array], stationary: bool = False) -> None:
    """Raise an error for the first value outside its domain. NaN passes, except as an order."""
    marks = arguments.get("marks")
    if "mu" in arguments and marks is None:
        refuse("mu", arguments["mu"], lambda mu: (mu < 0) | (mu >= 1), "in [0, 1)")
    for name, array in arguments.items():
        check_argument(name, array)
    if marks is not None and "n" in arguments:
        check_count(marks.shape[-1], int(arguments["n"].max(initial=1)))
    if marks is not None and "mu" in arguments:
        _check_cluster(arguments["mu"], marks)
    if stationary:
        _check_stationary(arguments["a"], arguments["b"], marks)


def derivative_count(arguments: Mapping[str, Any]) -> int:
    """Return the length of a gradient's last axis."""
    return 3 + (int(arguments["marks"].shape[-1]) if "marks" in arguments else 0)


def derivative_names(count: int) -> list[str]:
    """Name the entries of a gradient's last axis."""
    return ["nu", "a", "b", *(f"m{k}" for k in range(1, count - 2))]


def start_kind(start: Any) -> str:
    """Return ``"empty"``, ``"stationary"`` or, for an intensity, ``"given"``."""
    if start is not None and not isinstance(start, str | bytes):
        return "given"
    if start not in ("empty", "stationary"):
        raise ValueError(
            f'start must be "empty", "stationary" or the intensity at time 0, got {start!r}'
        )
    return str(start)
