"""Cumulants and moments of the count at one time, by Bell polynomials."""

from __future__ import annotations

from functools import cache
from math import factorial

from sympy.polys.rings import PolyElement

from ._interval import derive_interval
from ._recursion import joint_ring
from ._series import Index, compose, exp, indices
from ._starts import NU, Start, on_interval, start_series


@cache
def scaled_cumulants(
    order: int, start: Start, critical: bool, moments: int
) -> dict[Index, PolyElement]:
    """Return the cumulants up to an order over their factorials, in the ring with one time."""
    ring = joint_ring(1, moments)
    interval = derive_interval(order, eta=False, critical=critical, moments=moments)
    wanted, found = indices(order, eta=False), {}
    if start != "empty":
        beta = {index: on_interval(f, ring, 0) for index, f in interval.beta.items()}
        found = compose(start_series(start, order, ring), beta, wanted)
    nu = ring.zero if start == "excitation" else ring.gens[NU]
    return {i: nu * on_interval(f, ring, 0) + found.get(i, 0) for i, f in interval.alpha.items()}


def derive_cumulant(
    order: int, critical: bool, start: Start = "empty", moments: int = 0
) -> PolyElement:
    """Return a cumulant, in the ring of the joint formulas with one time."""
    return scaled_cumulants(order, start, critical, moments)[order, 0] * factorial(order)


def derive_moment(order: int, critical: bool, moments: int = 0) -> PolyElement:
    """Return a moment from an empty start, in the same ring."""
    cumulants = scaled_cumulants(order, "empty", critical, moments)
    return exp(cumulants, cumulants)[order, 0] * factorial(order)
