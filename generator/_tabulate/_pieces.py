"""Polynomials for the seeds on pieces of their reach.

With marks, the closed forms of order six cancel up to ``x = 25``. One polynomial over so wide a
range would cancel too, so the range is cut into pieces. On each, a seed is interpolated at
Chebyshev's nodes. All arithmetic is in mpmath, so the constants are the same on every machine.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import ceil
from typing import Any

import mpmath

from ._approximation import DIGIT_BITS, WORST_CONDITION, Centred, Entire, bits_for, shortened
from ._seeds import SeedSums

_WIDEST = Fraction(17, 2)
"""A whole shift leaves a rate of up to 1/2, so the terms cancel by about ``exp(width / 2)``."""

_NODES = 40

_mp = mpmath.mp.clone()
_mp.prec = 1500  # at the node nearest to 0, the last seed of order ten cancels 800 bits


@dataclass(frozen=True)
class Piece:
    """A polynomial for each seed, which serves from the end of the piece before to ``end``."""

    end: Fraction
    fits: tuple[Centred, ...]


def _rounded(x: Any) -> Fraction:
    """Return a fraction with far more bits than a double has, and far fewer than ``x``."""
    mantissa, exponent = _mp.frexp(x)
    return Fraction(int(_mp.ldexp(mantissa, 128)), 2**128) * Fraction(2) ** int(exponent)


def _as_mpf(x: Fraction) -> Any:
    return _mp.mpf(x.numerator) / x.denominator


@cache
def _cosines(degree: int) -> list[Any]:
    """Return a Chebyshev polynomial's values at the nodes."""
    return [_mp.cospi(_mp.mpf(degree * (2 * i + 1)) / (2 * _NODES)) for i in range(_NODES)]


@cache
def _chebyshev(degree: int) -> list[int]:
    """Return a Chebyshev polynomial on [-1, 1], from its constant term up."""
    if degree < 2:
        return [0] * degree + [1]
    pairs = zip([0, *_chebyshev(degree - 1)], [*_chebyshev(degree - 2), 0, 0], strict=True)
    return [2 * raised - older for raised, older in pairs]


@cache
def _at_nodes(begin: Fraction, end: Fraction, power: int, rate: int) -> list[Any]:
    """Return ``x**power * exp(-rate * x)`` at a piece's nodes, which run from its end down."""
    if power and rate:
        pairs = zip(_at_nodes(begin, end, power, 0), _at_nodes(begin, end, 0, rate), strict=True)
        return [first * second for first, second in pairs]
    nodes = [_as_mpf(begin) + _as_mpf(end - begin) * (1 + u) / 2 for u in _cosines(1)]
    return [x**power * _mp.exp(-rate * x) for x in nodes]


def _flattened(g: Entire, begin: Fraction, end: Fraction) -> tuple[int, list[Any]]:
    """Return the shift that makes ``g(x) * exp(shift * x)`` flattest, and that at the nodes."""
    coefficients = [_as_mpf(c) for _, _, c in g.terms]
    columns = [_at_nodes(begin, end, p, r) for p, r, _ in g.terms]
    numerators = [_mp.fdot(coefficients, row) for row in zip(*columns, strict=True)]
    poles = _at_nodes(begin, end, g.pole, 0)
    values = [numerator / pole for numerator, pole in zip(numerators, poles, strict=True)]
    shift = int(_mp.nint(_mp.log(values[-1] / values[0]) / _as_mpf(end - begin)))
    decays = _at_nodes(begin, end, 0, shift)
    return shift, [value / decay for value, decay in zip(values, decays, strict=True)]


def _piece_fit(g: Entire, begin: Fraction, end: Fraction, weight: float) -> Centred:
    """Fit ``g`` on a piece, to half an ulp of a sum in which it has at most some weight."""
    shift, values = _flattened(g, begin, end)
    least = min(values)
    series = [_mp.fdot(values, _cosines(n)) * (2 if n else 1) / _NODES for n in range(_NODES)]
    allowance = least / 2 ** bits_for(weight)
    while abs(series[-1]) < allowance:
        allowance -= abs(series.pop())
    assert len(series) < _NODES - 2, "the nodes are too few"
    by_power = [
        _mp.fsum(series[n] * _chebyshev(n)[power] for n in range(power, len(series), 2))
        for power in range(len(series))
    ]
    condition = _mp.fsum(by_power, absolute=True) / least
    assert condition * weight < 2 * WORST_CONDITION, "the polynomial would cancel"
    radius = (end - begin) / 2
    error = _rounded(least) / 2**DIGIT_BITS
    coefficients = (
        shortened(_rounded(c) / radius**power, error / radius**power)
        for power, c in enumerate(by_power)
    )
    return Centred(tuple(coefficients), begin + radius, shift)


def pieces_of(sums: SeedSums) -> tuple[Piece, ...]:
    """Cut the seeds' reach into pieces of nearly equal width, and fit every seed on each."""
    count = ceil(sums.reach / _WIDEST)
    ends = [Fraction(round(8 * sums.reach * i / count), 8) for i in range(count + 1)]
    pieces = []
    for begin, end in pairwise(ends):
        weighted = zip(sums.seeds, sums.weights(begin, end), strict=True)
        pieces.append(Piece(end, tuple(_piece_fit(g, begin, end, w) for g, w in weighted)))
    return tuple(pieces)
