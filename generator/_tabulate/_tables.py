"""Coefficient tables for the interval functions.

A function has three pieces: its closed form, and a polynomial on each side of ``x = 0``.
A piece is a sum of rows, each a polynomial in ``rho`` times a basis function of ``x``. The
polynomials depend on ``a`` and ``b`` alone, so the kernels fold them once for all the
intervals of a point, and once for a whole array when ``a`` and ``b`` are scalars.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction

from ._approximation import WORST_CONDITION, fit, switch_point
from ._functions import Function

GROUP_ROWS = 4
"""Rows folded together: with two vectors of points, enough to fill two FMA pipelines."""

_GOOD_CONDITION = 24

Coefficient = Fraction | float
Basis = tuple[int, int]
"""``(p, r)``, for ``x**p * exp(-r * x)``."""


@dataclass(frozen=True)
class Group:
    """`GROUP_ROWS` rows; ``columns[i]`` holds their coefficients of ``rho**(first + i)``."""

    first: int
    columns: tuple[tuple[Coefficient, ...], ...]
    basis: tuple[Basis, ...]


@dataclass(frozen=True)
class Piece:
    """Groups of rows, whose sum is to be multiplied by ``exp(-shift * x)``."""

    groups: tuple[Group, ...]
    shift: int = 0

    @property
    def coefficients(self) -> int:
        """The size of the table, padding included."""
        return GROUP_ROWS * sum(len(group.columns) for group in self.groups)


@dataclass(frozen=True)
class Table:
    """The pieces of a function. The polynomials serve from ``reach[1]`` to ``reach[0]``."""

    closed: Piece
    positive: Piece
    negative: Piece
    reach: tuple[Fraction, Fraction]

    @property
    def pieces(self) -> dict[str, Piece]:
        """The pieces by name, in the sequence that the kernels apply them."""
        return {"closed": self.closed, "positive": self.positive, "negative": self.negative}


def _groups(rows: list[tuple[Basis, dict[int, Coefficient]]]) -> list[Group]:
    rows = rows + [(rows[-1][0], {})] * (-len(rows) % GROUP_ROWS)
    groups = []
    for start in range(0, len(rows), GROUP_ROWS):
        basis, members = zip(*rows[start : start + GROUP_ROWS], strict=True)
        powers = [m for row in members for m in row]
        span = range(min(powers), max(powers) + 1)
        columns = tuple(tuple(row.get(m, 0.0) for row in members) for m in span)
        groups.append(Group(span.start, columns, basis))
    return groups


def _closed_piece(function: Function) -> Piece:
    rows: dict[Basis, dict[int, Coefficient]] = {}
    for m, g in function.parts().items():
        for p, r, c in g.terms:
            rows.setdefault((p, r), {})[m] = c
    # Rows with like powers of rho share a group, which keeps the padding small.
    ordered = sorted(rows.items(), key=lambda row: (min(row[1]), -max(row[1]), row[0]))
    return Piece(tuple(_groups(ordered)))


def _polynomial_piece(function: Function, end: Fraction) -> Piece:
    parts = function.parts()

    def cost(shift: int) -> tuple[bool, float, int]:
        fits = [fit(parts[m], end, shift) for m in (min(parts), max(parts))]
        condition = max(f.condition for f in fits)
        size = sum(len(f.exact) for f in fits)
        return condition > _GOOD_CONDITION, max(condition, WORST_CONDITION), size

    # Taking out an exponential from the middle of the spectrum lowers the degree.
    shift = min(range(function.order + 1), key=cost)
    rows: dict[int, dict[int, Coefficient]] = {}
    for m, g in parts.items():
        for i, c in enumerate(fit(g, end, shift).coefficients):
            rows.setdefault(m + i, {})[m] = c  # (a s)**m is rho**m * x**m
    groups = _groups([((n, 0), rows.get(n, {})) for n in range(max(rows) + 1)])
    return Piece(tuple(reversed(groups)), shift)


def tabulate(
    functions: Iterable[Function], progress: Callable[[str], None]
) -> dict[Function, Table]:
    """Tabulate functions and their derivatives in ``d``, with one switch point an order."""
    by_order: dict[int, list[Function]] = {}
    for function in dict.fromkeys(functions):
        by_order.setdefault(function.order, []).append(function)
    tables = {}
    for order, members in sorted(by_order.items()):
        progress(f"fitting the interval functions of order {order}")
        parts = [g for function in members for g in function.parts().values()]
        above, below = (switch_point(parts, sign) for sign in (1, -1))
        for function in members + [function.by_d() for function in members]:
            tables[function] = Table(
                _closed_piece(function),
                _polynomial_piece(function, above),
                _polynomial_piece(function, below),
                (above, below),
            )
    return tables
