"""The paper's formulas as SymPy expressions, in plain symbols without assumptions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import sympy
from sympy import Add, Expr, Mul, Symbol
from sympy.polys.rings import PolyElement

from .._derive._interval import derive_borel
from .._derive._one_time import derive_cumulant, derive_moment
from .._derive._recursion import LEADING, derive_cluster_cumulant, derive_joint_cumulant
from .._limits import BOREL_LIMIT, JOINT_LIMIT, ONE_TIME_LIMIT, checked_order
from ._conversion import moment_from_cumulants

_NU, _A, _B, _T, _Z, _MU = sympy.symbols("nu a b t z mu")


def _times(order: int) -> tuple[Symbol, ...]:
    return tuple(sympy.symbols(f"t1:{order + 1}"))


def _expression(f: PolyElement, times: Sequence[Symbol], critical: bool) -> Expr:
    """Restore the units, and gather the terms by exponential and by powers of time."""
    variables = (_Z, *times)
    gathered: dict[tuple[int, ...], dict[tuple[int, ...], list[Expr]]] = {}

    @cache
    def rates(m: int, degree: int) -> Expr:
        return _A**degree if critical else _A**m * (_B - _A) ** (degree - m)

    for monomial, c in f.items():
        m, z_power, z_rate, nu_power = monomial[:LEADING]
        powers, decays = (z_power, *monomial[LEADING::2]), (z_rate, *monomial[LEADING + 1 :: 2])
        term = sympy.QQ.to_sympy(c) * rates(m, sum(powers) - nu_power)
        gathered.setdefault(decays, {}).setdefault((nu_power, *powers), []).append(term)

    def polynomial(terms: dict[tuple[int, ...], list[Expr]]) -> Expr:
        symbols = (_NU, *variables)
        return Add(*(Mul(Add(*c), *map(pow, symbols, powers)) for powers, c in terms.items()))

    def exponential(decays: tuple[int, ...]) -> Expr:
        if not any(decays):
            return sympy.S.One
        # There is nothing to evaluate, and SymPy takes milliseconds to find that out.
        return sympy.exp((_A - _B) * Add(*map(Mul, decays, variables)), evaluate=False)

    return Add(*(exponential(decays) * polynomial(terms) for decays, terms in gathered.items()))


def cumulant(n: int, *, critical: bool = False) -> Expr:
    """Return the ``n``-th cumulant of the count ``X_t``, from an empty start.

    Parameters
    ----------
    n : int
        The order, from 1 to 30.
    critical : bool, optional
        Give the formula for ``a = b``, in which ``b`` does not appear.

    Returns
    -------
    sympy.Expr
        An expression in ``nu``, ``a``, ``b`` and ``t``.

    Examples
    --------
    >>> cumulant(1, critical=True)
    a*nu*t**2/2 + nu*t
    """
    return _expression(
        derive_cumulant(checked_order("n", n, ONE_TIME_LIMIT), critical), [_T], critical
    )


def moment(n: int, *, critical: bool = False) -> Expr:
    """Return the ``n``-th moment of the count ``X_t``. The arguments are those of `cumulant`.

    Examples
    --------
    >>> moment(2, critical=True).subs({"nu": 1, "a": 1, "t": 2})
    92/3
    """
    return _expression(
        derive_moment(checked_order("n", n, ONE_TIME_LIMIT), critical), [_T], critical
    )


def joint_cumulant(n: int, *, critical: bool = False) -> Expr:
    """Return the joint cumulant of ``X_t1, ..., X_tn``, for ``t1 <= ... <= tn``.

    Parameters
    ----------
    n : int
        The order, from 1 to 9. Each order takes about seven times as long as the last.
    critical : bool, optional
        Give the formula for ``a = b``, in which ``b`` does not appear.

    Returns
    -------
    sympy.Expr
        An expression in ``nu``, ``a``, ``b`` and ``t1`` to ``tn``.

    Examples
    --------
    >>> joint_cumulant(2, critical=True).subs({"nu": 1, "a": 1, "t1": 2, "t2": 2})
    44/3
    """
    order = checked_order("n", n, JOINT_LIMIT)
    return _expression(derive_joint_cumulant(order, critical), _times(order), critical)


def joint_moment(n: int, *, critical: bool = False) -> Expr:
    """Return ``E[X_t1 ... X_tn]`` as a sum of products of cumulants, for sorted times.

    The arguments are those of `joint_cumulant`.

    Examples
    --------
    >>> joint_moment(2, critical=True).subs({"nu": 1, "a": 1, "t1": 2, "t2": 2})
    92/3
    """
    return moment_from_cumulants(
        _times(checked_order("n", n, JOINT_LIMIT)),
        lambda block: _expression(derive_joint_cumulant(len(block), critical), block, critical),
    )


def cluster_cumulant(n: int, *, critical: bool = False) -> Expr:
    """Return the paper's ``kappa_z``, for ``z <= t1 <= ... <= tn``.

    It is the joint cumulant of the counts at ``t1, ..., tn`` in the cluster of one ancestor
    at time ``z``, the ancestor included. The arguments are those of `joint_cumulant`.

    Examples
    --------
    >>> cluster_cumulant(1, critical=True)
    a*t1 - a*z + 1
    """
    order = checked_order("n", n, JOINT_LIMIT)
    return _expression(derive_cluster_cumulant(order, critical), _times(order), critical)


def _in_mu(f: PolyElement) -> Expr:
    """Write a polynomial in ``mu / (1 - mu)`` over a common denominator."""
    degree, mu = f.degree(), sympy.Poly(_MU, domain=sympy.QQ)
    numerator = sum((mu**m * (1 - mu) ** (degree - m) * c for (m, _, _), c in f.items()), 0 * mu)
    return sympy.factor_terms(numerator.as_expr()) / (1 - _MU) ** degree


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
