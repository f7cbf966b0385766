"""The formulas of counts, of the intensity and of clusters."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from math import factorial, prod

import sympy
from sympy import Add, Expr, Mul, Symbol
from sympy.polys.rings import PolyElement
from sympy.utilities.iterables import partitions

from .._derive._interval import derive_borel
from .._derive._one_time import derive_cumulant, derive_moment
from .._derive._recursion import derive_cluster_cumulant, derive_from_start
from .._derive._stretches import Stretch, derive_stretches
from .._limits import BOREL_LIMIT, JOINT_LIMIT, ONE_TIME_LIMIT, checked_order
from ._conversion import moment_from_cumulants
from ._expressions import MU, Case, T, expression, time_symbols


def _at_one_time(case: Case, order: int) -> Expr:
    return case.cumulant(lambda start, critical: derive_cumulant(order, critical, start), [T])


def _of_counts(case: Case, times: Sequence[Symbol]) -> Expr:
    return case.cumulant(partial(derive_from_start, len(times)), times)


def _of_intensities(case: Case, times: Sequence[Symbol]) -> Expr:
    stretches = tuple(Stretch(place, intensities=1) for place in range(len(times)))
    gaps = [late - early for early, late in zip([0, *times], times, strict=False)]
    return case.cumulant(partial(derive_stretches, stretches), gaps, len(times))


def cumulant(n: int, *, start: str = "empty", critical: bool = False) -> Expr:
    """Return the ``n``-th cumulant of the count ``X_t``.

    Parameters
    ----------
    n : int
        The order, from 1 to 30.
    start : {"empty", "stationary", "given"}, optional
        No events before time 0, the stationary process, or the symbol ``intensity`` for the whole
        intensity at time 0.
    critical : bool, optional
        Give the formula for ``a = b``, in which ``b`` does not appear. It has no stationary start.

    Returns
    -------
    sympy.Expr
        An expression in ``nu``, ``a``, ``b`` and ``t``.

    Examples
    --------
    >>> cumulant(1, critical=True)
    a*nu*t**2/2 + nu*t
    """
    return _at_one_time(Case(start, critical), checked_order("n", n, ONE_TIME_LIMIT))


def moment(n: int, *, start: str = "empty", critical: bool = False) -> Expr:
    """Return the ``n``-th moment of the count ``X_t``. The arguments are those of `cumulant`.

    Examples
    --------
    >>> moment(2, critical=True).subs({"nu": 1, "a": 1, "t": 2})
    92/3
    """
    case, order = Case(start, critical), checked_order("n", n, ONE_TIME_LIMIT)
    if start == "empty":
        return expression(derive_moment(order, critical), [T], critical)
    # Bell's polynomial, by the number of blocks of each size.
    cumulants, terms = {k: _at_one_time(case, k) for k in range(1, order + 1)}, []
    for blocks in partitions(order):
        alike = prod(factorial(size) ** count * factorial(count) for size, count in blocks.items())
        powers = (cumulants[size] ** count for size, count in blocks.items())
        terms.append(Mul(factorial(order) // alike, *powers))
    return Add(*terms)


def joint_cumulant(n: int, *, start: str = "empty", critical: bool = False) -> Expr:
    """Return the joint cumulant of ``X_t1, ..., X_tn``, for ``t1 <= ... <= tn``.

    Parameters
    ----------
    n : int
        The order, from 1 to 9. Each order takes about seven times as long as the last.
    start, critical : optional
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
    return _of_counts(Case(start, critical), time_symbols(checked_order("n", n, JOINT_LIMIT)))


def joint_moment(n: int, *, start: str = "empty", critical: bool = False) -> Expr:
    """Return ``E[X_t1 ... X_tn]`` as a sum of products of cumulants, for sorted times.

    The arguments are those of `joint_cumulant`.

    Examples
    --------
    >>> joint_moment(2, critical=True).subs({"nu": 1, "a": 1, "t1": 2, "t2": 2})
    92/3
    """
    times = time_symbols(checked_order("n", n, JOINT_LIMIT))
    return moment_from_cumulants(times, partial(_of_counts, Case(start, critical)))


def intensity_cumulant(n: int, *, start: str = "empty", critical: bool = False) -> Expr:
    """Return the joint cumulant of the intensity at ``t1 <= ... <= tn``.

    The arguments are those of `joint_cumulant`.

    Examples
    --------
    >>> intensity_cumulant(1, start="given", critical=True)
    a*nu*t1 + intensity
    """
    return _of_intensities(Case(start, critical), time_symbols(checked_order("n", n, JOINT_LIMIT)))


def intensity_moment(n: int, *, start: str = "empty", critical: bool = False) -> Expr:
    """Return the mean product of the intensity at sorted times, as a sum of products of cumulants.

    The arguments are those of `joint_cumulant`.

    Examples
    --------
    >>> intensity_moment(2, start="stationary").subs({"nu": 1, "a": 1, "b": 2, "t1": 0, "t2": 0})
    5
    """
    times = time_symbols(checked_order("n", n, JOINT_LIMIT))
    return moment_from_cumulants(times, partial(_of_intensities, Case(start, critical)))


def cluster_cumulant(n: int, *, critical: bool = False) -> Expr:
    """Return the paper's ``kappa_z``, for ``z <= t1 <= ... <= tn``.

    It is the joint cumulant of the counts at ``t1, ..., tn`` in the cluster of one ancestor
    at time ``z``, the ancestor included. ``n`` and ``critical`` are as in `joint_cumulant`.

    Examples
    --------
    >>> cluster_cumulant(1, critical=True)
    a*t1 - a*z + 1
    """
    order = checked_order("n", n, JOINT_LIMIT)
    return expression(derive_cluster_cumulant(order, critical), time_symbols(order), critical)


def _in_mu(f: PolyElement) -> Expr:
    """Write a polynomial in ``mu / (1 - mu)`` over a common denominator."""
    degree, mu = f.degree(), sympy.Poly(MU, domain=sympy.QQ)
    numerator = sum((mu**m * (1 - mu) ** (degree - m) * c for (m, _, _), c in f.items()), 0 * mu)
    return sympy.factor_terms(numerator.as_expr()) / (1 - MU) ** degree


def borel_cumulant(n: int) -> Expr:
    """Return the ``n``-th cumulant of a cluster's total size, in the branching ratio ``mu``.

    Examples
    --------
    >>> borel_cumulant(3)
    mu*(2*mu + 1)/(1 - mu)**5
    """
    return _in_mu(derive_borel(checked_order("n", n, BOREL_LIMIT), moment=False))


def borel_moment(n: int) -> Expr:
    """Return the ``n``-th moment of a cluster's total size, in the branching ratio ``mu``.

    Examples
    --------
    >>> borel_moment(2)
    (1 - mu)**(-3)
    """
    return _in_mu(derive_borel(checked_order("n", n, BOREL_LIMIT), moment=True))
