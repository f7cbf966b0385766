"""The interval's coefficients as functions that floating point can evaluate.

Each is ``a**k * s**e * sum((a s)**m * g_m(x))`` with ``x = (b - a) s`` and every ``g_m``
entire and of one sign. This module takes out ``a**k`` and names what remains.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate
from typing import Literal

from sympy.polys.rings import PolyElement

from .._derive._integrals import as_fraction, collect
from .._derive._interval import RING, derive_interval
from .._derive._series import Index
from ._approximation import Entire

Family = Literal["alpha", "beta", "gamma"]


@dataclass(frozen=True)
class Function:
    """``formula(rho, x) / d**dimension``, where ``d = b - a`` and ``rho = a / d``.

    Functions with one formula are equal whatever their names, so each is tabulated once.
    """

    formula: PolyElement
    dimension: int
    order: int
    name: str = field(compare=False)

    @property
    def is_by_d(self) -> bool:
        """Whether this is another function's derivative in ``d``."""
        return self.name.endswith("_by_d")

    def by_d(self) -> Function:
        """Differentiate in ``d``, with ``a`` and ``s`` fixed."""
        terms = []
        for (m, p, r), c in self.formula.items():
            terms += [((m, p, r), c * (p - m - self.dimension)), ((m, p + 1, r), -c * r)]
        return Function(collect(RING, terms), self.dimension + 1, self.order, f"{self.name}_by_d")

    def parts(self) -> dict[int, Entire]:
        """Return each ``g_m``."""
        powers = sorted({m for m, _, _ in self.formula})
        return {m: entire(self.formula, m, m + self.dimension) for m in powers}


def entire(formula: PolyElement, m: int, pole: int) -> Entire:
    """Return the factor of ``rho**m`` in a formula, over ``x**pole``."""
    terms = ((p, r, c) for (power, p, r), c in sorted(formula.items()) if power == m)
    return Entire(tuple((p, r, as_fraction(c)) for p, r, c in terms), pole)


def in_relaxation(g: Entire) -> list[Fraction]:
    """Write a ``g`` without powers of ``x`` as ``((1 - z) / x)**pole`` times a polynomial in ``z``.

    Here ``z = exp(-x)``. These are the functions of an interval in which nothing is counted. The
    coefficients, from ``z**0`` up, are not negative, so the form suits every ``x``.
    """
    by_rate = {r: c for _, r, c in g.terms}
    coefficients = [by_rate.get(r, Fraction()) for r in range(max(by_rate) + 1)]
    for _ in range(g.pole):  # partial sums divide a polynomial by 1 - z
        *coefficients, remainder = accumulate(coefficients)
        assert not remainder, "the function is not entire"
    assert min(coefficients) >= 0, "the sum would cancel"
    return coefficients


Catalogue = dict[tuple[Family, Index], tuple[int, Function]]


def catalogue(order: int) -> Catalogue:
    """Map each coefficient that the kernels look up to its power of ``a`` and its function.

    The coefficients of ``beta`` in ``eta`` are absent: they follow from ``alpha``.
    """
    interval = derive_interval(order)
    families: list[tuple[Family, dict[Index, PolyElement], int]] = [
        ("beta", {(j, k): f for (j, k), f in interval.beta.items() if k == 0}, 1),
        ("alpha", interval.alpha, 1),
        ("gamma", interval.gamma, 2),
    ]
    first_named: dict[Function, Function] = {}
    entries: Catalogue = {}
    for family, coefficients, dimension in families:
        for (j, k), formula in coefficients.items():
            power = min(m for m, _, _ in formula)
            function = Function(
                formula.mul_monom((-power, 0, 0)), dimension - k + power, j + k, f"{family}_{j}_{k}"
            )
            entries[family, (j, k)] = power, first_named.setdefault(function, function)
    return entries
