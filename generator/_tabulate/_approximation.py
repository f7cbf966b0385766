"""Polynomials for entire functions whose closed forms cancel near zero.

All arithmetic is exact or in mpmath, so the constants are the same on every machine.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from itertools import count
from math import inf
from typing import Any

import mpmath

WORST_CONDITION = 100
"""The most that the terms of a closed form or of a polynomial may cancel."""

_FIT_BITS = 53
DIGIT_BITS = 59
"""Dropping a coefficient's last digits may cost this small a share of the least value."""

_FIXED_POINT = 2**448
_SWITCH_STEP = Fraction(1, 8)
_SAMPLES = 8
_MILD_CONDITION = 8

_mp = mpmath.mp.clone()
_mp.prec = 400


@dataclass(frozen=True)
class Entire:
    """The sum of ``c * x**p * exp(-r * x)`` over ``terms = (p, r, c)``, over ``x**pole``."""

    terms: tuple[tuple[int, int, Fraction], ...]
    pole: int


@dataclass(frozen=True)
class Fit:
    """Coefficients from ``x**0`` up, and the worst cancellation among their terms.

    Rounding a term may cost up to ``slack``, as far as ``reach`` from zero.
    """

    exact: tuple[Fraction, ...]
    slack: Fraction
    reach: Fraction
    condition: float

    @property
    def coefficients(self) -> list[float]:
        """The coefficients as floats."""
        return [shortened(c, self.slack / self.reach**i) for i, c in enumerate(self.exact)]


@dataclass(frozen=True)
class Centred:
    """Coefficients from ``(x - centre)**0`` up, of a sum that ``exp(-shift * x)`` multiplies."""

    coefficients: tuple[float, ...]
    centre: Fraction
    shift: int


def as_precise(x: Fraction) -> Any:
    """Return a number of mpmath, with the precision at which all fits are made."""
    return _mp.mpf(x.numerator) / x.denominator


@cache
def _basis(x: Fraction, power: int, rate: int) -> Any:
    point = as_precise(x)
    return point**power * _mp.exp(-rate * point)


@cache
def magnitudes(g: Entire, x: Fraction) -> tuple[float, float]:
    """Return the magnitude of ``x**pole * g(x)``, and the sum of its terms' magnitudes."""
    terms = [_basis(x, p, r) * c.numerator / c.denominator for p, r, c in g.terms]
    return float(abs(_mp.fsum(terms))), float(_mp.fsum(terms, absolute=True))


def first_step(
    condition: Callable[[Fraction], float], x: Fraction = _SWITCH_STEP, sign: int = 1
) -> Fraction:
    """Step away from zero until terms no longer cancel too much."""
    while condition(x) > WORST_CONDITION:
        x += sign * _SWITCH_STEP
    return x


def _condition(g: Entire, x: Fraction) -> float:
    value, spread = magnitudes(g, x)
    return spread / value


def switch_point(functions: Collection[Entire], sign: int) -> Fraction:
    """Find the nearest ``x`` of a sign from which no closed form cancels too much."""
    x = sign * _SWITCH_STEP
    for g in functions:
        x = first_step(partial(_condition, g), x, sign)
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


def _economised(series: list[int], allowance: int, condition: float) -> list[int]:
    """Lower a series' degree by Chebyshev polynomials, within an error.

    Each adds terms of alternating sign, so the degree stays higher where they would cancel
    beyond a condition.
    """
    series, end = list(series), abs(sum(series))
    while abs(series[-1]) < allowance >> 10:
        allowance -= abs(series.pop())
    ceiling = inf if condition == inf else max(int(condition) * end, 2 * sum(map(abs, series)))
    while True:
        chebyshev = _chebyshev(len(series) - 1)
        amplitude = series[-1] // chebyshev[-1]
        allowance -= abs(amplitude)
        lower = [c - amplitude * t for c, t in zip(series[:-1], chebyshev, strict=False)]
        if allowance < 0 or sum(map(abs, lower)) > ceiling:
            return series
        series = lower


def shortened(coefficient: Fraction, error: Fraction) -> float:
    """Return a float of few digits. Most coefficients need far fewer than a double has."""
    exact = float(coefficient)
    rounded = (float(f"{exact:.{digits}e}") for digits in range(16))
    return next((x for x in rounded if abs(Fraction(x) - coefficient) <= error), exact)


def _about_a_half(series: list[int]) -> list[Fraction]:
    """Rewrite a polynomial in powers of ``x - 1 / 2``, by Horner's rule on whole numbers."""
    degree = len(series) - 1
    scaled = [c << degree - n for n, c in enumerate(series)]
    for done in range(degree):
        for n in range(degree - 1, done - 1, -1):
            scaled[n] += scaled[n + 1]
    return [Fraction(c, 2 ** (degree - n)) for n, c in enumerate(scaled)]


def bits_for(weight: float) -> int:
    """Return the bits that a fit needs, if it has at most some weight in a sum."""
    return _FIT_BITS - max(int(1 / max(weight, 2.0**-40)).bit_length() - 2, 0)


@cache
def centred_fit(g: Entire, end: Fraction, weight: float = 1.0) -> Centred:
    """Fit ``g`` from 0 to ``end``, to half an ulp of a sum in which it has at most some weight.

    Taking out an exponential from the middle of the spectrum lowers the degree.
    """
    candidates = []
    for shift in range(max(r for _, r, _ in g.terms) + 1):
        series = _taylor(g, end, shift)
        least = min(_samples(series))
        series = _economised(series, least >> bits_for(weight), inf)
        moved = _about_a_half(series)
        condition = sum(abs(c) / 2**i for i, c in enumerate(moved)) / least
        cost = max(condition, _MILD_CONDITION), len(series) + bool(shift)
        candidates.append((cost, shift, moved, Fraction(least >> DIGIT_BITS, _FIXED_POINT)))
    _, shift, moved, error = min(candidates)
    coefficients = (
        shortened(Fraction(c, _FIXED_POINT) / end**i, error / (end / 2) ** i)
        for i, c in enumerate(moved)
    )
    return Centred(tuple(coefficients), end / 2, shift)


def interpolated(function: Callable[[Any], Any], end: Fraction, least: Fraction) -> Centred:
    """Fit a function of mpmath's numbers from 0 to ``end``, to half an ulp of its least value."""
    centre = as_precise(end / 2)
    for length in count(2):
        highest_first, error = _mp.chebyfit(
            lambda t: function(centre + t), [-centre, centre], length, error=True
        )
        if error < float(least) / 2**_FIT_BITS:
            break
    slack = least / 2**DIGIT_BITS
    coefficients = (
        shortened(Fraction(int(c * _FIXED_POINT), _FIXED_POINT), slack / (end / 2) ** i)
        for i, c in enumerate(reversed(highest_first))
    )
    return Centred(tuple(coefficients), end / 2, 0)


@cache
def fit(g: Entire, end: Fraction, shift: int) -> Fit:
    """Fit ``g(x) * exp(shift * x)`` from 0 to ``end``, to half an ulp, in powers of ``x``."""
    series = _taylor(g, end, shift)
    values = _samples(series)
    series = _economised(series, min(values) >> _FIT_BITS, WORST_CONDITION)
    spreads = _samples([abs(c) for c in series])
    return Fit(
        tuple(Fraction(c, _FIXED_POINT) / end**i for i, c in enumerate(series)),
        Fraction(min(values) >> DIGIT_BITS, _FIXED_POINT),
        abs(end),
        max(spread / value for spread, value in zip(spreads, values, strict=True)),
    )


def taylor_fit(g: Entire, reach: Fraction) -> tuple[float, ...]:
    """Return enough of the Taylor series of ``g`` for half an ulp, up to a small ``|x|``."""
    series = _taylor(g, reach, 0)
    while abs(series[-1]) < abs(series[0]) >> _FIT_BITS + 1:
        series.pop()
    return tuple(float(Fraction(c, _FIXED_POINT) / reach**i) for i, c in enumerate(series))


def exponential_fit() -> tuple[float, ...]:
    """Fit ``(exp(x) - 1 - x) / x**2`` for ``|x| <= log(2) / 2``, highest power first."""
    reach = _mp.log(2) / 2
    coefficients = _mp.chebyfit(lambda x: (_mp.expm1(x) - x) / x**2, [-reach, reach], 10)
    return tuple(float(c) for c in coefficients)
