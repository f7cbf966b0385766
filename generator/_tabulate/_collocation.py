"""The constants of Radau collocation on [0, 1], in mpmath so that every machine gets the same."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from math import comb, factorial
from typing import Any

import mpmath

_mp = mpmath.mp.clone()
_mp.prec = 256

Rows = list[list[float]]


@dataclass(frozen=True)
class Collocation:
    """``integral[i][j]`` integrates the j-th Lagrange polynomial up to node i.

    It is ``vectors @ diag(values) @ inverse``. Of each conjugate pair of eigenvalues only the
    first is kept, so a real vector has as many real coordinates: real parts, then imaginary.
    ``tails`` give the two highest Legendre coefficients of the interpolant.
    """

    nodes: list[float]
    integral: Rows
    values: list[float]
    vectors: Rows
    inverse: Rows
    tails: Rows


def _legendre(degree: int) -> list[int]:
    """Return the polynomial on [0, 1], from its constant term up."""
    return [(-1) ** (degree + k) * comb(degree, k) * comb(degree + k, k) for k in range(degree + 1)]


def _roots(coefficients: list[Any]) -> list[Any]:
    return list(_mp.polyroots(coefficients[::-1], maxsteps=500, extraprec=256))


def _rows(matrix: Any) -> Rows:
    return [[float(x) for x in row] for row in matrix.tolist()]


@cache
def radau(n: int) -> Collocation:
    """Return the method of ``n`` nodes whose last is 1, so that it damps what it cannot follow."""
    radau = [x - y for x, y in zip(_legendre(n), [*_legendre(n - 1), 0], strict=True)]
    nodes = sorted(root.real for root in _roots(radau))
    lagrange = _mp.matrix([[c**k for k in range(n)] for c in nodes]) ** -1
    integral = _mp.matrix([[c ** (k + 1) / (k + 1) for k in range(n)] for c in nodes]) * lagrange

    # The eigenvalues are the reciprocals of the poles of a Padé approximant to exp.
    poles = _roots([(-1) ** k * comb(n, k) * factorial(2 * n - 1 - k) for k in range(n + 1)])
    values = sorted((1 / z for z in poles if z.imag < 0), key=lambda z: z.real)
    vectors = _mp.matrix(n, n)
    for k, value in enumerate(values):
        shifted = integral - value * _mp.eye(n)
        vector = [*_mp.lu_solve(shifted[:-1, :-1], -shifted[:-1, n - 1]), _mp.mpc(1)]
        for i, x in enumerate(vector):
            vectors[i, k], vectors[i, n // 2 + k] = x.real, -x.imag

    basis = _mp.matrix([[_mp.polyval(_legendre(k)[::-1], c) for k in range(n)] for c in nodes])
    return Collocation(
        nodes=[float(c) for c in nodes],
        integral=_rows(integral),
        values=[float(z.real) for z in values] + [float(z.imag) for z in values],
        vectors=_rows(vectors),
        inverse=_rows(vectors**-1),
        tails=_rows(basis**-1)[-2:],
    )
