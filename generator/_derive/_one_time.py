"""Cumulants and moments of the count at one time, by Bell polynomials."""

from __future__ import annotations

from math import factorial

from sympy.polys.rings import PolyElement

from ._interval import derive_interval
from ._recursion import joint_ring
from ._series import exp


def _scaled_cumulants(order: int, critical: bool) -> dict[tuple[int, int], PolyElement]:
    alpha = derive_interval(order, eta=False, critical=critical).alpha
    return {
        index: joint_ring(1).dtype([((m, 0, 0, 1, p, r), c) for (m, p, r), c in f.items()])
        for index, f in alpha.items()
    }


def derive_cumulant(order: int, critical: bool) -> PolyElement:
    """Return a cumulant, in the ring of the joint formulas with one time."""
    return _scaled_cumulants(order, critical)[order, 0] * factorial(order)


def derive_moment(order: int, critical: bool) -> PolyElement:
    """Return a moment, in the same ring."""
    cumulants = _scaled_cumulants(order, critical)
    return exp(cumulants, cumulants)[order, 0] * factorial(order)
