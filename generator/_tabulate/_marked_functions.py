"""The interval's coefficients with marks, as sums of positive functions of ``x`` alone.

The marks and ``a`` enter only through the *jump moments* ``a**k * m_k``. With ``d = b - a * m1``
and ``x = d s``, a coefficient is the sum of ``weight * s**pole * g(x)``, where each *weight* is a
product of jump moments and each ``g`` is positive and entire. The closed form of a ``g`` is a sum
of terms ``c * x**p * exp(-r x)`` over ``x**pole``, and ``r`` is called a *rate*.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from sympy.polys.rings import PolyElement

from .._derive._integrals import as_fraction
from .._derive._interval import derive_interval
from .._derive._series import Index
from ._approximation import Entire
from ._functions import Family

Weight = tuple[int, ...]
"""The orders of the jump moments in a product, increasing."""

Parts = dict[Weight, Entire]
"""A coefficient, as the ``g`` that goes with each weight."""


def weight_of(exponents: Sequence[int]) -> Weight:
    """Turn the exponents of ``m1``, ``m2``, ... into a weight."""
    return tuple(k for k, exponent in enumerate(exponents, 1) for _ in range(exponent))


def _parts(formula: PolyElement, dimension: int) -> Parts:
    """Take apart a formula whose unit is a time to the power ``dimension``."""
    terms = defaultdict(list)
    for (_rho, p, r, _mark, *moment_exponents), c in sorted(formula.items()):
        terms[weight_of(moment_exponents)].append((p, r, as_fraction(c)))
    return {weight: Entire(tuple(row), sum(weight) + dimension) for weight, row in terms.items()}


@cache
def marked_catalogue(order: int) -> dict[tuple[Family, Index], Parts]:
    """Take apart every coefficient of ``alpha``, ``beta`` and ``gamma`` up to an order."""
    interval = derive_interval(order, moments=order)
    families: list[tuple[Family, dict[Index, PolyElement], int]] = [
        ("beta", interval.beta, 1),
        ("alpha", interval.alpha, 1),
        ("gamma", interval.gamma, 2),
    ]
    return {
        (family, (j, k)): _parts(formula, dimension - k)
        for family, coefficients, dimension in families
        for (j, k), formula in coefficients.items()
    }


@cache
def all_weights(order: int) -> list[Weight]:
    """List the weights that the functions up to an order have. A factor comes before a product."""
    weights = {weight for parts in marked_catalogue(order).values() for weight in parts}
    return sorted(weights, key=lambda weight: (len(weight), weight))


@cache
def slope(g: Entire) -> Entire:
    """Return minus the derivative, which is positive too. That of a constant has no terms."""
    sums: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for p, r, c in g.terms:
        sums[p, r] += c * (g.pole - p)
        sums[p + 1, r] += c * r
    return Entire(tuple((p, r, c) for (p, r), c in sorted(sums.items()) if c), g.pole + 1)


def mirrored(g: Entire, top: int) -> Entire:
    """Return ``g(-x) * exp(-top * x)``, whose rates count down from ``top``."""
    terms = ((p, top - r, c * (-1) ** (p + g.pole)) for p, r, c in g.terms)
    return Entire(tuple(sorted(terms)), g.pole)
