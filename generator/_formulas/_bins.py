"""The formulas of counts in bins."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from functools import partial
from itertools import combinations, groupby
from numbers import Real
from typing import Any

import sympy
from sympy import Expr

from .._derive._stretches import Stretch, derive_stretches
from .._limits import JOINT_LIMIT, WITH_MARKS
from ._conversion import moment_from_cumulants
from ._expressions import WIDTH, Case, mark_symbols

_TAKEN = {"nu", "a", "b", "width", "intensity"}


def _read_bin(entry: Any, reserved: set[str]) -> Expr:
    if isinstance(entry, Expr) and entry.free_symbols:
        if taken := reserved & set(map(str, entry.free_symbols)):
            raise ValueError(f"bins must not hold {min(taken)}, which names another quantity")
        return entry
    if isinstance(entry, bool) or not isinstance(entry, Real):
        raise TypeError(f"bins must hold whole numbers or SymPy symbols, got {reprlib.repr(entry)}")
    if entry < 0 or not entry < 2**63 or entry % 1:
        raise ValueError(f"bins must hold whole numbers from 0 up, got {reprlib.repr(entry)}")
    return sympy.Integer(int(entry))  # type: ignore[call-overload]


def _read_bins(bins: Any, case: Case) -> list[Expr]:
    try:
        entries = list(bins)
    except TypeError:
        raise TypeError(f"bins must be a list, as in [0, k]; got {reprlib.repr(bins)}") from None
    limit = WITH_MARKS[JOINT_LIMIT] if case.marks else JOINT_LIMIT
    if not 1 <= len(entries) <= limit:
        raise ValueError(f"bins must have from 1 to {limit} entries, got {len(entries):,}")
    reserved = _TAKEN | set(map(str, mark_symbols(case.moments(len(entries)))))
    entries = [_read_bin(entry, reserved) for entry in entries]
    distinct = [entry for entry, _ in groupby(entries)]
    for (i, early), (j, late) in combinations(enumerate(distinct), 2):
        if (late - early - (j - i)).is_negative or (late == 0 and j):
            raise ValueError(f"bins must be in increasing order, got {entries}")
    return entries


def _cumulant(case: Case, bins: Sequence[Expr]) -> Expr:
    """A gap of whole bins is a multiple of the width. One with symbols is a time of its own."""
    stretches, times = [], [WIDTH]
    end = bins[0] if case.start == "stationary" else sympy.S.Zero
    for place, points in groupby(bins):
        if not (gap := place - end).is_Integer:
            stretches.append(Stretch(len(times)))
            times.append(gap * WIDTH)
        elif gap:
            stretches.append(Stretch(0, int(gap)))
        stretches.append(Stretch(0, counts=len(list(points))))
        end = place + 1
    return case.cumulant(partial(derive_stretches, tuple(stretches)), len(bins), times)


def bin_cumulant(
    bins: Sequence[Any], *, start: str = "stationary", critical: bool = False, marks: bool = False
) -> Expr:
    """Return the joint cumulant of the counts in some bins.

    Parameters
    ----------
    bins : sequence of int or sympy.Symbol
        Up to nine, or seven with marks, in increasing order. Equal entries are the same bin, and
        unequal ones are at least 1 apart. Bin ``i`` is ``(i * width, (i + 1) * width]``.
    start, critical, marks : optional
        As in `cumulant`, but the start is stationary by default.

    Returns
    -------
    sympy.Expr
        An expression in ``nu``, ``a``, ``b``, ``width`` and the symbols of the bins.

    Examples
    --------
    >>> k = sympy.Symbol("k")
    >>> autocovariance = bin_cumulant([0, k])
    >>> sympy.factor(autocovariance.subs({"nu": 1, "a": 1, "b": 2, "width": sympy.log(2), k: 3}))
    3/16
    """
    case = Case(start, critical, marks)
    return _cumulant(case, _read_bins(bins, case))


def bin_moment(
    bins: Sequence[Any], *, start: str = "stationary", critical: bool = False, marks: bool = False
) -> Expr:
    """Return the mean product of the counts in some bins, as a sum of products of cumulants.

    The arguments are those of `bin_cumulant`.

    Examples
    --------
    >>> sympy.factor(bin_moment([0]))
    -b*nu*width/(a - b)
    """
    case = Case(start, critical, marks)
    return moment_from_cumulants(_read_bins(bins, case), partial(_cumulant, case))
