"""Closed forms that are linear in ``x``, rewritten so that only one remainder needs branches.

With ``r = 1 - exp(-x)``, ``x`` is the series ``r + r**2 / 2 + r**3 / 3 + ...``. Its *remainder*
``k`` is what that series has from ``r**k`` on, over ``r**k``. Put the first terms and a remainder
for ``x`` in a closed form, and its low powers of ``r`` cancel exactly, before any rounding.

Each remainder gives the one before it by a positive sum. So only the last needs a polynomial near
0, and the form is the same on both branches. This serves every function up to order two.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

from sympy import QQ
from sympy.polys.rings import PolyElement, ring

from .._derive._integrals import as_fraction
from ._approximation import Centred, Entire, as_precise, first_step, interpolated

_CANCELLATION_AT_ZERO = 4
"""The most that a function's terms may cancel at ``x = 0``. Elsewhere it is then under 8."""

_AMPLIFICATION = 4
"""About how much a function enlarges its remainder's error, which `remainder_reach` allows for."""

_, _R = ring("r", QQ)
_Z = 1 - _R

Polynomial = dict[int, Fraction]


@dataclass(frozen=True)
class WithRemainder:
    """``g * (x / r)**pole``, written as ``z**shift * (P + r**(index - pole) * Q * remainder)``.

    Here ``z = exp(-x)``, and ``index`` numbers the remainder. ``plain`` holds the coefficients of
    ``P`` by the powers of ``r``. ``Q`` is ``z**factor_shift`` times the polynomial in ``factor``.
    """

    shift: int
    plain: Polynomial
    factor: Polynomial
    factor_shift: int
    index: int


def has_x(g: Entire) -> bool:
    """Tell whether a closed form has any power of ``x``, and so needs a remainder."""
    return any(p for p, _, _ in g.terms)


def is_linear_in_x(g: Entire) -> bool:
    """Tell whether a closed form has no power of ``x`` above the first."""
    return all(p <= 1 for p, _, _ in g.terms)


def _by_power(f: PolyElement) -> Polynomial:
    return {power: as_fraction(c) for (power,), c in f.items()}


def _with_remainder(g: Entire, index: int) -> WithRemainder:
    shift = min(rate for _, rate, _ in g.terms)
    factor_shift = min(rate for p, rate, _ in g.terms if p) - shift
    first_terms = sum(_R**j / j for j in range(1, index))
    plain: PolyElement = sum(c * first_terms**p * _Z ** (rate - shift) for p, rate, c in g.terms)
    factor = sum(c * _Z ** (rate - shift - factor_shift) for p, rate, c in g.terms if p)
    lowered = plain.exquo(_R**g.pole)
    return WithRemainder(shift, _by_power(lowered), _by_power(factor), factor_shift, index)


@cache
def with_remainder(g: Entire) -> WithRemainder:
    """Rewrite ``g`` with remainder number ``g.pole``, or the next if that would cancel at 0."""
    form = _with_remainder(g, g.pole)
    constant = form.plain.get(0, Fraction())
    product = form.factor[0] / g.pole  # remainder k is 1 / k at 0
    if abs(constant) + abs(product) <= _CANCELLATION_AT_ZERO * abs(constant + product):
        return form
    return _with_remainder(g, g.pole + 1)


def _rise(x: Any) -> Any:
    return -x.context.expm1(-x)


def _first_terms(x: Any, index: int) -> Any:
    return sum(_rise(x) ** j / j for j in range(1, index))


@cache
def remainder_reach(index: int) -> Fraction:
    """Return the ``x`` from which ``x`` less the first terms keeps enough of its digits."""

    def condition(x: Fraction) -> float:
        whole = as_precise(x)
        first_terms = _first_terms(whole, index)
        return float(_AMPLIFICATION * (whole + first_terms) / (whole - first_terms))

    return first_step(condition)


@cache
def remainder_fit(index: int) -> Centred:
    """Fit a remainder, as a function of ``x`` up to its reach."""

    def remainder(x: Any) -> Any:
        return (x - _first_terms(x, index)) / _rise(x) ** index

    return interpolated(remainder, remainder_reach(index), least=Fraction(1, index))
