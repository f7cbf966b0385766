"""Exact integrals of sums of ``c * rho**m * x**p * exp(-r * x)``.

Every function in Privault's recursion is such a sum, once time is measured in units of
``1 / (b - a)`` and ``rho = a / (b - a)``. They are sparse SymPy polynomials whose first
three generators are ``rho``, the variable of integration ``x``, and ``exp(-x)``. The power
of an exponential may be negative. In the critical case ``a = b`` the unit of time is
``1 / a`` and no exponential appears.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from math import perm
from typing import Any

from sympy import QQ
from sympy.polys.rings import PolyElement, PolyRing

Monomial = tuple[int, ...]


def as_fraction(coefficient: Any) -> Fraction:
    """Convert a polynomial's coefficient, whose type depends on SymPy's back end."""
    return Fraction(int(coefficient.numerator), int(coefficient.denominator))


def collect(ring: PolyRing, terms: Iterable[tuple[Monomial, Any]]) -> PolyElement:
    """Sum terms whose monomials may repeat."""
    total = ring.zero
    for monomial, coefficient in terms:
        total[monomial] = total[monomial] + coefficient if monomial in total else coefficient
    total.strip_zero()
    return total


@cache
def _by_parts(power: int, rate: int) -> tuple[tuple[int, Any], ...]:
    """Return the polynomial ``P`` with ``(P * exp(-rate x))' = x**power * exp(-rate x)``."""
    if rate == 0:
        return ((power + 1, QQ(1, power + 1)),)
    return tuple((power - i, QQ(-perm(power, i), rate ** (i + 1))) for i in range(power + 1))


def antiderivative(f: PolyElement) -> PolyElement:
    """Integrate in ``x``, term by term."""
    return collect(
        f.ring,
        (
            ((m, power, r, *rest), coefficient * factor)
            for (m, p, r, *rest), coefficient in f.items()
            for power, factor in _by_parts(p, r)
        ),
    )


def at_zero(f: PolyElement) -> PolyElement:
    """Set ``x = 0``."""
    return collect(f.ring, (((m, 0, 0, *rest), c) for (m, p, _, *rest), c in f.items() if p == 0))


def integral_from_zero(f: PolyElement) -> PolyElement:
    """Integrate from 0 to ``x``."""
    primitive = antiderivative(f)
    return primitive - at_zero(primitive)


def decayed(f: PolyElement, rate: int) -> PolyElement:
    """Multiply by ``exp(-rate * x)``."""
    return f.mul_monom((0, 0, rate) + (0,) * (f.ring.ngens - 3))
