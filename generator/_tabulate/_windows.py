"""A basis in which every ``g`` of an interval is a positive sum, for either sign of ``x``.

List the rates from the highest down, with their repeats. A *window* is the convolution of
``exp(-r x)`` over ``pole + 1`` rates that follow each other there, over ``x**pole``. It is the
Laplace transform of a B-spline with those knots. Any other choice of the rates is a positive sum
of windows, by knot insertion.

Only the windows at one end, which are the `_seeds`, need polynomials and closed forms. The others
follow by a recurrence with positive terms, from the high end if ``x >= 0`` and else from the low::

    window(first + 1, pole) = window(first, pole) + gap * x * window(first, pole + 1)

where ``gap = rates[first] - rates[first + pole + 1]``.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache

from .._derive._integrals import decayed, integral_from_zero
from .._derive._interval import RING
from ._approximation import Entire
from ._functions import entire

Rates = tuple[int, ...]


@cache
def _convolution(rates: Rates) -> Entire:
    formula = decayed(RING.one, rates[0])
    for rate in rates[1:]:
        formula = decayed(integral_from_zero(decayed(formula, -rate)), rate)
    return entire(formula, 0, len(rates) - 1)


def window(rates: Rates, first: int, pole: int) -> Entire:
    """Return the window that begins at some place in the rates."""
    return _convolution(rates[first : first + pole + 1])


@cache
def window_coordinates(g: Entire, rates: Rates) -> dict[int, Fraction]:
    """Return the factor in ``g`` of each window with its pole, by the window's first place."""
    rest = {(p, r): c for p, r, c in g.terms}
    factors = {}
    for first in range(len(rates) - g.pole):
        # No later window has this one's highest power of x at its highest rate.
        leading = rates[first : first + g.pole + 1].count(rates[first]) - 1, rates[first]
        if not rest.get(leading):
            continue
        terms = {(p, r): c for p, r, c in window(rates, first, g.pole).terms}
        factors[first] = rest[leading] / terms[leading]
        for index, c in terms.items():
            rest[index] = rest.get(index, 0) - factors[first] * c
    assert not any(rest.values()), "the windows do not span the function"
    assert min(factors.values()) > 0 or max(factors.values()) < 0, "the sum would cancel"
    return factors
