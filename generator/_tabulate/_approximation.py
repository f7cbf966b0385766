"""Polynomials for entire functions whose closed forms cancel near zero.

All arithmetic is exact or in mpmath, so the constants are the same on every machine.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import mpmath

WORST_CONDITION = 100
"""The most that the terms of a closed form or of a polynomial may cancel."""

_FIT_BITS = 53
_FIXED_POINT = 2**448
_SWITCH_STEP = Fraction(1, 8)
_SAMPLES = 8

_mp = mpmath.mp.clone()
_mp.prec = 400


@dataclass(frozen=True)
class Entire:
    """The sum of ``c * x**p * exp(-r * x)`` over ``terms = (p, r, c)``, over ``x**pole``."""

    terms: tuple[tuple[int, int, Fraction], ...]
    pole: int


@dataclass(frozen=True)
class Fit:
    """Coefficients from ``x**0`` up, and the worst cancellation among their terms."""

    coefficients: tuple[float, ...]
    condition: float


@cache
def _basis(x: Fraction, power: int, rate: int) -> Any:
    point = _mp.mpf(x.numerator) / x.denominator
    return point**power * _mp.exp(-rate * point)


def _condition(g: Entire, x: Fraction) -> Any:
    terms = [_basis(x, p, r) * c.numerator / c.denominator for p, r, c in g.terms]
    return _mp.fsum(terms, absolute=True) / abs(_mp.fsum(terms))


def switch_point(functions: Collection[Entire], sign: int) -> Fraction:
    """Find the nearest ``x`` of a sign from which no closed form cancels too much."""
    x = sign * _SWITCH_STEP
    for g in functions:
        while _condition(g, x) > WORST_CONDITION:
            x += sign * _SWITCH_STEP
    return x


@cache
def _exponential_series(exponent: Fraction, length: int) -> tuple[int, ...]:
    series = [_FIXED_POINT]
    for k in range(1, length):
        series.append(series[-1] * exponent.numerator // (k * exponent.denominator))
    return tuple(series)


def _taylor(g: Entire, end: Fraction, shift: int) -> list[int]:
    """Expand ``g(x) * exp(shift * x)`` in ``x / end``, in fixed point."""
    length = int(4 * max(abs((shift - r) * end) for _, r, _ in g.terms)) + 32
    series = [0] * length
    for p, r, c in g.terms:
        scale = c * end ** (p - g.pole)
        top, bottom = scale.numerator, scale.denominator
        exponential = (0,) * p + _exponential_series((shift - r) * end, length + g.pole)
        series = [
            s + e * top // bottom for s, e in zip(series, exponential[g.pole :], strict=False)
        ]
    return series


@cache
def _chebyshev(degree: int) -> tuple[int, ...]:
    """Return the Chebyshev polynomial on [0, 1], from its constant term up."""
    if degree < 2:
        return (-1, 2) if degree else (1,)
    last, before = _chebyshev(degree - 1), _chebyshev(degree - 2)
    rows = zip((0, *last), (*last, 0), (*before, 0, 0), strict=True)
    return tuple(4 * raised - 2 * same - older for raised, same, older in rows)


def _samples(series: list[int]) -> list[int]:
    values = [0] * (_SAMPLES + 1)
    for coefficient in reversed(series):
        values = [value * i // _SAMPLES + coefficient for i, value in enumerate(values)]
    return [abs(value) for value in values]


@cache
def fit(g: Entire, end: Fraction, shift: int) -> Fit:
    """Fit ``g(x) * exp(shift * x)`` from 0 to ``end``, to half an ulp, by economisation.

    Each Chebyshev polynomial that lowers the degree adds terms of alternating sign, so the
    degree stays higher where they would cancel beyond `WORST_CONDITION`.
    """
    series = _taylor(g, end, shift)
    values = _samples(series)
    allowance = min(values) >> _FIT_BITS
    while abs(series[-1]) < allowance >> 10:
        allowance -= abs(series.pop())
    ceiling = max(WORST_CONDITION * values[-1], 2 * sum(map(abs, series)))
    while True:
        chebyshev = _chebyshev(len(series) - 1)
        amplitude = series[-1] // chebyshev[-1]
        allowance -= abs(amplitude)
        lower = [c - amplitude * t for c, t in zip(series[:-1], chebyshev, strict=False)]
        if allowance < 0 or sum(map(abs, lower)) > ceiling:
            break
        series = lower
    magnitudes = _samples([abs(c) for c in series])
    return Fit(
        tuple(float(Fraction(c, _FIXED_POINT) / end**i) for i, c in enumerate(series)),
        max(magnitude / value for magnitude, value in zip(magnitudes, values, strict=True)),
    )


def exponential_fit() -> tuple[float, ...]:
    """Fit ``(exp(x) - 1 - x) / x**2`` for ``|x| <= log(2) / 2``, highest power first."""
    reach = _mp.log(2) / 2
    coefficients = _mp.chebyfit(lambda x: (_mp.expm1(x) - x) / x**2, [-reach, reach], 10)
    return tuple(float(c) for c in coefficients)
