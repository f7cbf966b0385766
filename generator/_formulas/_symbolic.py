"""The formulas of counts, of the intensity and of clusters."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from math import factorial, prod

import sympy
from sympy import Add, Expr, Mul, Symbol
from sympy.polys.rings import PolyElement, PolyRing
from sympy.utilities.iterables import partitions

from .._derive._interval import derive_borel
from .._derive._marks import moment_count
from .._derive._one_time import derive_cumulant, derive_moment
from .._derive._recursion import derive_cluster_cumulant, derive_from_start
from .._derive._starts import Start
from .._derive._stretches import Stretch, derive_stretches
from .._limits import BOREL_LIMIT, JOINT_LIMIT, ONE_TIME_LIMIT, WITH_MARKS, checked_order
from ._conversion import moment_from_cumulants
from ._expressions import MU, Case, T, check_marks, expression, mark_symbols, time_symbols


def _order(n: int, limit: int, marks: bool) -> int:
    check_marks(marks)
    if marks:
        return checked_order("n, with marks,", n, WITH_MARKS[limit])
    return checked_order("n", n, limit)


def _at_one_time(case: Case, order: int) -> Expr:
    def derive(start: Start, critical: bool, moments: int) -> PolyElement:
        return derive_cumulant(order, critical, start, moments)

    return case.cumulant(derive, order, [T])


def _of_counts(case: Case, times: Sequence[Symbol]) -> Expr:
    return case.cumulant(partial(derive_from_start, len(times)), len(times), times)


def _of_intensities(case: Case, times: Sequence[Symbol]) -> Expr:
    stretches = tuple(Stretch(place, intensities=1) for place in range(len(times)))
    gaps = [late - early for early, late in zip([0, *times], times, strict=False)]
    return case.cumulant(partial(derive_stretches, stretches), len(times), gaps, len(times))


def cumulant(n: int, *, start: str = "empty", critical: bool = False, marks: bool = False) -> Expr:
    """Return the ``n``-th cumulant of the count ``X_t``.

    Parameters
    ----------
    n : int
        The order, from 1 to 30, or to 12 with marks.
    start : {"empty", "stationary", "given"}, optional
        No events before time 0, the stationary process, or the symbol ``intensity`` for the whole
        intensity at time 0.
    critical : bool, optional
        Give the formula for ``a = b``, in which ``b`` does not appear. It has no stationary start.
    marks : bool, optional
        Let an event with mark ``M`` add ``M * a * exp(-b * age)``. The symbols ``m1``, ``m2``, ...
        are the raw moments of ``M``, and the critical case is ``a * m1 = b``.

    Returns
    -------
    sympy.Expr
        An expression in ``nu``, ``a``, ``b`` and ``t``.

    Examples
    --------
    >>> cumulant(1, critical=True)
    a*nu*t**2/2 + nu*t
    >>> cumulant(1, critical=True, marks=True)
    a*m1*nu*t**2/2 + nu*t
    """
    return _at_one_time(Case(start, critical, marks), _order(n, ONE_TIME_LIMIT, marks))


def moment(n: int, *, start: str = "empty", critical: bool = False, marks: bool = False) -> Expr:
    """Return the ``n``-th moment of the count ``X_t``. The arguments are those of `cumulant`.

    Examples
    --------
    >>> moment(2, critical=True).subs({"nu": 1, "a": 1, "t": 2})
    92/3
    """
    case, order = Case(start, critical, marks), _order(n, ONE_TIME_LIMIT, marks)
    if start == "empty":
        return expression(derive_moment(order, critical, case.moments(order)), [T], critical)
    # Bell's polynomial, by the number of blocks of each size.
    cumulants, terms = {k: _at_one_time(case, k) for k in range(1, order + 1)}, []
    for blocks in partitions(order):
        alike = prod(factorial(size) ** count * factorial(count) for size, count in blocks.items())
        powers = (cumulants[size] ** count for size, count in blocks.items())
        terms.append(Mul(factorial(order) // alike, *powers))
    return Add(*terms)


def joint_cumulant(
    n: int, *, start: str = "empty", critical: bool = False, marks: bool = False
) -> Expr:
    """Return the joint cumulant of ``X_t1, ..., X_tn``, for ``t1 <= ... <= tn``.

    Parameters
    ----------
    n : int
        The order, from 1 to 9, or to 7 with marks. Each order takes about seven times as long as
        the last.
    start, critical, marks : optional
        As in `cumulant`.

    Returns
    -------
    sympy.Expr
        An expression in ``nu``, ``a``, ``b`` and ``t1`` to ``tn``.

    Examples
    --------
    >>> joint_cumulant(2, critical=True).subs({"nu": 1, "a": 1, "t1": 2, "t2": 2})
    44/3
    """
    return _of_counts(Case(start, critical, marks), time_symbols(_order(n, JOINT_LIMIT, marks)))


def joint_moment(
    n: int, *, start: str = "empty", critical: bool = False, marks: bool = False
) -> Expr:
    """Return ``E[X_t1 ... X_tn]`` as a sum of products of cumulants, for sorted times.

    The arguments are those of `joint_cumulant`.

    Examples
    --------
    >>> joint_moment(2, critical=True).subs({"nu": 1, "a": 1, "t1": 2, "t2": 2})
    92/3
    """
    times = time_symbols(_order(n, JOINT_LIMIT, marks))
    return moment_from_cumulants(times, partial(_of_counts, Case(start, critical, marks)))


def intensity_cumulant(
    n: int, *, start: str = "empty", critical: bool = False, marks: bool = False
) -> Expr:
    """Return the joint cumulant of the intensity at ``t1 <= ... <= tn``.

    The arguments are those of `joint_cumulant`.

    Examples
    --------
    >>> intensity_cumulant(1, start="given", critical=True)
    a*nu*t1 + intensity
    """
    return _of_intensities(
        Case(start, critical, marks), time_symbols(_order(n, JOINT_LIMIT, marks))
    )


def intensity_moment(
    n: int, *, start: str = "empty", critical: bool = False, marks: bool = False
) -> Expr:
    """Return the mean product of the intensity at sorted times, as a sum of products of cumulants.

    The arguments are those of `joint_cumulant`.

    Examples
    --------
    >>> intensity_moment(2, start="stationary").subs({"nu": 1, "a": 1, "b": 2, "t1": 0, "t2": 0})
    5
    """
    times = time_symbols(_order(n, JOINT_LIMIT, marks))
    return moment_from_cumulants(times, partial(_of_intensities, Case(start, critical, marks)))


def cluster_cumulant(n: int, *, critical: bool = False, marks: bool = False) -> Expr:
    """Return the paper's ``kappa_z``, for ``z <= t1 <= ... <= tn``.

    It is the joint cumulant of the counts at ``t1, ..., tn`` in the cluster of one ancestor
    at time ``z``, the ancestor included. The arguments are as in `joint_cumulant`. With marks,
    the ancestor's own is random too.

    Examples
    --------
    >>> cluster_cumulant(1, critical=True)
    a*t1 - a*z + 1
    """
    order = _order(n, JOINT_LIMIT, marks)
    formula = derive_cluster_cumulant(order, critical, order if marks else 0)
    return expression(formula, time_symbols(order), critical)


def _in_mu(f: PolyElement) -> Expr:
    """Write a polynomial in ``mu / (1 - mu * m1)`` over a common denominator."""
    marks = mark_symbols(moment_count(f.ring))
    ring = PolyRing([MU, *marks], sympy.QQ)
    mu = ring.gens[0]
    denominator = 1 - (mu * ring.gens[1] if marks else mu)
    degree = f.degree()
    by_power: dict[int, dict[tuple[int, ...], object]] = {}
    for monomial, c in f.items():
        by_power.setdefault(monomial[0], {})[monomial[0], *monomial[4:]] = c
    numerator = sum(ring(terms) * denominator ** (degree - m) for m, terms in by_power.items())
    return sympy.factor_terms(ring(numerator).as_expr()) / denominator.as_expr() ** degree


def _borel(n: int, moment: bool, marks: bool) -> Expr:
    order = _order(n, BOREL_LIMIT, marks)
    return _in_mu(derive_borel(order, moment=moment, moments=order if marks else 0))


def borel_cumulant(n: int, *, marks: bool = False) -> Expr:
    """Return the ``n``-th cumulant of a cluster's total size, in the branching ratio ``mu``.

    Parameters
    ----------
    n : int
        The order, from 1 to 100, or to 16 with marks.
    marks : bool, optional
        Give an event with mark ``M`` a Poisson number of children with mean ``mu * M``. The
        symbols ``m1``, ``m2``, ... are the raw moments of ``M``.

    Examples
    --------
    >>> borel_cumulant(3)
    mu*(2*mu + 1)/(1 - mu)**5
    """
    return _borel(n, False, marks)


def borel_moment(n: int, *, marks: bool = False) -> Expr:
    """Return the ``n``-th moment of a cluster's total size, in the branching ratio ``mu``.

    The arguments are those of `borel_cumulant`.

    Examples
    --------
    >>> borel_moment(2)
    (1 - mu)**(-3)
    """
    return _borel(n, True, marks)
