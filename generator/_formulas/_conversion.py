"""Joint moments from joint cumulants and back, by sums over set partitions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from math import factorial
from numbers import Number
from typing import Any

from sympy import Add, Basic, Expr, Function, Mul, Symbol, Tuple, sympify
from sympy.utilities.iterables import multiset_partitions

from .._limits import JOINT_LIMIT

Statistic = Callable[[tuple[Any, ...]], Any]


def _as_argument(label: Any) -> Basic:
    """Make a symbol of all but numbers and SymPy's own objects. SymPy would run text as code."""
    if isinstance(label, Basic | Number):
        return sympify(label)
    if isinstance(label, tuple | list):
        return Tuple(*map(_as_argument, label))
    return Symbol(str(label))


def _over_partitions(
    variables: Iterable[Any], name: str, statistic: Statistic | None, weight: Callable[[int], int]
) -> Expr:
    if isinstance(variables, str) or not isinstance(variables, Iterable):
        raise TypeError(f"variables must be a sequence, got {variables!r}")
    members = tuple(variables)
    if not 1 <= len(members) <= JOINT_LIMIT:
        raise ValueError(f"variables must have 1 to {JOINT_LIMIT} members, got {len(members)}")
    if statistic is not None and not callable(statistic):
        raise TypeError(f"{name} must be a function of a tuple of variables, got {statistic!r}")

    @cache
    def of_block(block: tuple[int, ...]) -> Any:
        chosen = tuple(members[i] for i in block)
        if statistic is None:
            return Function(name)(*map(_as_argument, chosen))
        value = statistic(chosen)
        if isinstance(value, str):
            raise TypeError(f"{name} must return a number or an expression, got {value!r}")
        return value

    return Add(
        *(
            Mul(weight(len(partition)), *(of_block(tuple(block)) for block in partition))
            for partition in multiset_partitions(len(members))
        )
    )


def moment_from_cumulants(variables: Iterable[Any], cumulant: Statistic | None = None) -> Expr:
    """Express the joint moment of some variables by their joint cumulants.

    Parameters
    ----------
    variables : sequence
        One to nine symbols, times or other labels. Repeats are allowed. Text becomes a symbol of
        that very name.
    cumulant : callable, optional
        Gives the joint cumulant of a tuple of the variables, which keep their sequence.
        By default it is an undefined function named ``cumulant``.

    Examples
    --------
    >>> from sympy.abc import x, y
    >>> moment_from_cumulants([x, y])
    cumulant(x)*cumulant(y) + cumulant(x, y)
    """
    return _over_partitions(variables, "cumulant", cumulant, lambda _: 1)


def cumulant_from_moments(variables: Iterable[Any], moment: Statistic | None = None) -> Expr:
    """Express the joint cumulant of some variables by their joint moments.

    The inverse of `moment_from_cumulants`, with like arguments.

    Examples
    --------
    >>> from sympy.abc import x, y
    >>> cumulant_from_moments([x, y])
    -moment(x)*moment(y) + moment(x, y)
    """
    return _over_partitions(
        variables, "moment", moment, lambda blocks: (-1) ** (blocks - 1) * factorial(blocks - 1)
    )
