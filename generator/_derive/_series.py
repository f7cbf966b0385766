"""Truncated power series in two variables, ``theta`` and ``eta``, over any ring.

A series maps ``(j, k)`` to the Taylor coefficient of ``theta**j * eta**k``; a missing
entry is zero. The derivation uses them over exact polynomials, the kernels over graphs.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

Index = tuple[int, int]
Series = Mapping[Index, Any]


def indices(order: int, *, theta: bool = True, eta: bool = True) -> list[Index]:
    """List the indices up to a total order, lowest first, in the variables asked for."""
    every = ((n - k, k) for n in range(order + 1) for k in range(n + 1))
    return [(j, k) for j, k in every if (theta or j == 0) and (eta or k == 0)]


def _convolution(left: Series, right: Series, index: Index, total: Any = 0) -> Any:
    for (j, k), coefficient in left.items():
        other = (index[0] - j, index[1] - k)
        if other in right:
            total = total + coefficient * right[other]
    return total


def product(left: Series, right: Series, wanted: Iterable[Index]) -> dict[Index, Any]:
    """Multiply two series."""
    return {index: _convolution(left, right, index) for index in wanted}


def bell_remainder(exponent: Series, exponential: Series, index: Index) -> Any:
    """Return one coefficient of ``exp(exponent)``, less the exponent's own.

    This is the sum over set partitions into two or more blocks (the partial Bell
    polynomials from the second on), grouped by the block that holds the first element.
    ``exponential`` must hold every lower coefficient.
    """
    axis = 0 if index[0] else 1
    weighted = {i: c * i[axis] for i, c in exponent.items() if i[axis] and i != index}
    return _convolution(weighted, exponential, index) * Fraction(1, index[axis])


def exp(exponent: Series, wanted: Iterable[Index]) -> dict[Index, Any]:
    """Exponentiate a series with no constant term: the complete Bell polynomials."""
    result: dict[Index, Any] = {(0, 0): 1}
    for index in wanted:
        if index != (0, 0):
            result[index] = bell_remainder(exponent, result, index) + exponent.get(index, 0)
    return result


def compose(outer: Series, inner: Series, wanted: list[Index]) -> dict[Index, Any]:
    """Put ``inner``, which has no constant term, for ``eta`` in ``outer``, by Horner's rule."""
    order = max(map(sum, wanted))
    result: dict[Index, Any] = {}
    for power in range(order, -1, -1):
        result = {
            (j, k): _convolution(inner, result, (j, k), 0 if k else outer.get((j, power), 0))
            for j, k in wanted
            if j + k <= order - power
        }
    return result


def powers(series: Series, wanted: list[Index]) -> list[Series]:
    """Return the powers of a series with no constant term, from the first up to the order."""
    result = [series]
    for k in range(2, max(map(sum, wanted)) + 1):
        halves = result[k // 2 - 1], result[k - k // 2 - 1]
        result.append(product(*halves, [index for index in wanted if sum(index) >= k]))
    return result


def by_theta(series: Series) -> dict[Index, Any]:
    """Differentiate in ``theta``."""
    return {(j - 1, k): c * j for (j, k), c in series.items() if j}


def by_eta(series: Series) -> dict[Index, Any]:
    """Differentiate in ``eta``."""
    return {(j, k - 1): c * k for (j, k), c in series.items() if k}
