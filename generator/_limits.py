"""The highest orders that the generator takes on."""

from __future__ import annotations

import reprlib
from numbers import Real

DEFAULT_ORDER = 6

KERNEL_LIMIT = 10
"""The kernels grow as the fifth power of the order, and so does the time to build them."""

JOINT_LIMIT = 9
"""A joint formula grows sevenfold with each order: the tenth has tens of millions of terms."""

ONE_TIME_LIMIT = 30
"""The one-time formulas take time as the eighth power of the order."""

BOREL_LIMIT = 100

WITH_MARKS = {JOINT_LIMIT: 7, ONE_TIME_LIMIT: 12, BOREL_LIMIT: 16}
"""What each limit becomes with marks, which bring a term for each partition of the order."""


def checked_order(name: str, order: object, limit: int) -> int:
    """Return an order as an `int`, or raise an error that names the argument."""
    wanted = f"{name} must be a whole number from 1 to {limit}, got {reprlib.repr(order)}"
    if isinstance(order, bool) or not isinstance(order, Real):
        raise TypeError(wanted)
    if order not in range(1, limit + 1):
        raise ValueError(wanted)
    return int(float(order))
