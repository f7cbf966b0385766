"""The highest orders that the generator takes on."""

from __future__ import annotations

from numbers import Real

DEFAULT_ORDER = 6

KERNEL_LIMIT = 10
"""The kernels grow as the fifth power of the order, and so does the time to build them."""

JOINT_LIMIT = 9
"""A joint formula grows sevenfold with each order: the tenth has tens of millions of terms."""


def checked_order(name: str, order: object, limit: int | None = None) -> int:
    """Return an order as an `int`, or raise an error that names the argument."""
    wanted = f"{name} must be a whole number from 1 {f'to {limit}' if limit else 'up'}, got {order!r}"
    if isinstance(order, bool) or not isinstance(order, Real):
        raise TypeError(wanted)
    number = float(order)
    if not number.is_integer() or not 1 <= number <= (limit or number):
        raise ValueError(wanted)
    return int(number)
