"""Coefficient tables for the interval functions with marks, on an interval that is counted.

A *sheet* is the table of some functions that kernels want together. A function is a sum of rows,
each a weight times one ``g``, and a ``g`` is a sum of `_windows`. One sheet therefore serves both
signs of ``x``, near zero and far from it. A second table holds its `slope`s, for gradients.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import NamedTuple

from .._derive._series import Index, indices
from ._approximation import Entire
from ._functions import Family
from ._marked_functions import Weight, marked_catalogue, mirrored, slope
from ._pieces import Piece, pieces_of
from ._seeds import SeedSums, rates_of
from ._tables import GROUP_ROWS, Coefficient
from ._windows import Rates, window, window_coordinates

Columns = tuple[tuple[Coefficient, ...], ...]


class Sheet(NamedTuple):
    """Functions of an interval of some order that are wanted together.

    Its ``part`` is the ``"highest"`` power of ``theta`` alone, the ``"lower"`` ones, or the
    ``"mixed"`` terms, which have ``eta`` too.
    """

    family: Family
    order: int
    part: str

    @property
    def name(self) -> str:
        """A name that no other sheet has."""
        return f"{self.family}_{self.order}_{self.part}"

    @property
    def members(self) -> list[Index]:
        """The indices of its functions. No count needs the highest power of ``eta`` alone."""
        counts = indices(self.order, eta=False)[1:]
        mixed = [(j, k) for j, k in indices(self.order) if 0 < k < self.order]
        return {"highest": counts[-1:], "lower": counts[:-1], "mixed": mixed}[self.part]


def sheets_of(family: Family, order: int) -> list[Sheet]:
    """List the sheets that have functions."""
    sheets = [Sheet(family, order, part) for part in ("highest", "lower", "mixed")]
    return [sheet for sheet in sheets if sheet.members]


class Row(NamedTuple):
    """A part of a sheet's function, which has the place ``member`` there."""

    member: int
    weight: Weight
    g: Entire


@dataclass(frozen=True)
class RowGroup:
    """Up to `GROUP_ROWS` rows; ``columns[i]`` holds their factors of window ``first + i``."""

    pole: int
    first: int
    rows: tuple[Row, ...]
    columns: Columns


@dataclass(frozen=True)
class PieceTable:
    """The seeds' polynomials up to ``end``, in groups of `GROUP_ROWS`.

    Each is in powers of ``|x| - centre``, from the highest, and ``exp(-shift * x)`` multiplies it.
    """

    centre: Fraction
    end: Fraction
    shifts: tuple[int, ...]
    polynomials: tuple[Columns, ...]


@dataclass(frozen=True)
class Side:
    """The seeds for one sign of ``x``, as functions of its magnitude.

    Seed ``k`` is the window of ``rates[: k + 1]``, which fall if ``x >= 0`` and else rise. Past the
    last piece, the closed forms serve. Their column ``i`` multiplies ``|x|**p * exp(-rates[i] x)``,
    where ``p`` counts the earlier repeats of that rate.
    """

    rates: Rates
    pieces: tuple[PieceTable, ...]
    closed_forms: tuple[Columns, ...]


@dataclass(frozen=True)
class OrderTables:
    """All the sheets of an order, or all their slopes, with the seeds of their windows."""

    name: str
    sides: tuple[Side, Side]
    sheets: dict[Sheet, tuple[RowGroup, ...]]


def _rows(sheet: Sheet, max_order: int, slopes: bool) -> Iterator[Row]:
    for member, index in enumerate(sheet.members):
        for weight, g in marked_catalogue(max_order)[sheet.family, index].items():
            row = Row(member, weight, slope(g) if slopes else g)
            if row.g.terms:
                yield row


def _columns(rows: Sequence[Sequence[Coefficient]]) -> Columns:
    """Turn rows of one length into columns of `GROUP_ROWS` numbers."""
    padding = [[0.0] * len(rows[0])] * (GROUP_ROWS - len(rows))
    return tuple(zip(*rows, *padding, strict=True))


def _row_groups(rows: Sequence[Row], rates: Rates) -> Iterator[RowGroup]:
    """Group rows by pole, from the highest. Those with like windows keep the padding small."""

    def place(row: Row) -> tuple[int, int, int]:
        windows = window_coordinates(row.g, rates)
        return -row.g.pole, min(windows), max(windows)

    for pole, same_pole in groupby(sorted(rows, key=place), lambda row: row.g.pole):
        ordered = list(same_pole)
        for begin in range(0, len(ordered), GROUP_ROWS):
            members = tuple(ordered[begin : begin + GROUP_ROWS])
            coordinates = [window_coordinates(row.g, rates) for row in members]
            span = range(min(map(min, coordinates)), max(map(max, coordinates)) + 1)
            table = [[row.get(first, 0.0) for first in span] for row in coordinates]
            yield RowGroup(pole, span.start, members, _columns(table))


def _piece_table(piece: Piece, true_rate: Callable[[int], int]) -> PieceTable:
    polynomials = []
    for begin in range(0, len(piece.fits), GROUP_ROWS):
        fits = [fit.coefficients for fit in piece.fits[begin : begin + GROUP_ROWS]]
        length = max(map(len, fits))
        polynomials.append(_columns([[0.0] * (length - len(c)) + list(c[::-1]) for c in fits]))
    shifts = tuple(true_rate(fit.shift) for fit in piece.fits)
    return PieceTable(piece.fits[0].centre, piece.end, shifts, tuple(polynomials))


def _side(sums: SeedSums, true_rate: Callable[[int], int]) -> Side:
    rates = sums.rates
    basis = [(rates[:place].count(rate), rate) for place, rate in enumerate(rates)]
    closed_forms = []
    for begin in range(0, len(rates), GROUP_ROWS):
        end = begin + GROUP_ROWS
        terms = [{(p, r): c for p, r, c in g.terms} for g in sums.seeds[begin:end]]
        closed_forms.append(_columns([[row.get(i, 0.0) for i in basis[:end]] for row in terms]))
    pieces = tuple(_piece_table(piece, true_rate) for piece in pieces_of(sums))
    return Side(tuple(map(true_rate, rates)), pieces, tuple(closed_forms))


@cache
def order_tables(order: int, max_order: int, slopes: bool) -> OrderTables:
    """Tabulate the functions of an interval, or minus their derivatives in ``d``."""
    families: tuple[Family, ...] = "beta", "alpha", "gamma"
    rows = {
        sheet: list(_rows(sheet, max_order, slopes))
        for family in families
        for sheet in sheets_of(family, order)
    }
    functions = dict.fromkeys(row.g for members in rows.values() for row in members)
    rates = rates_of(functions)
    # If every window in use keeps its digits, so does every positive sum of them.
    used = dict.fromkeys(
        window(rates, first, g.pole) for g in functions for first in window_coordinates(g, rates)
    )
    # For x < 0, taking out exp(-order * x) leaves the same kind of functions of |x|.
    mirror_rates = tuple(order - rate for rate in reversed(rates))
    mirror_sums = SeedSums(mirror_rates, [mirrored(g, order) for g in used])
    return OrderTables(
        f"{'slopes' if slopes else 'values'}_{order}",
        (
            _side(SeedSums(rates, used), lambda rate: rate),
            _side(mirror_sums, lambda rate: order - rate),
        ),
        {sheet: tuple(_row_groups(members, rates)) for sheet, members in rows.items()},
    )
