"""The expanded formula, compiled by SymEngine, `sympy.lambdify` and Numba.

Each peer gets the formula in powers of ``a / d`` and ``d t``, where ``d = b - a``, grouped by
exponential and by powers of time, with Horner's rule in ``a / d`` and common subexpressions
eliminated. Moments are built from the cumulants, which is far shorter than expanding them.
SymPy's two peers also take one exponential a time and form the others as products; SymEngine
folds such products back into exponentials. The times come sorted, in each peer's best layout.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import numba
import numpy as np
import symengine
import sympy
from timing import Floats, Workload

from hawkes_generator import moment_from_cumulants
from hawkes_generator._derive._one_time import derive_cumulant
from hawkes_generator._derive._recursion import LEADING, derive_joint_cumulant

NU, A, B, RHO, SCALE = sympy.symbols("nu a b rho scale")
TIMES, XS, DECAYS = (sympy.symbols(f"{name}0:6") for name in ("t", "x", "e"))


def _cumulant(formula: Any, block: Sequence[int]) -> sympy.Expr:
    """Write a derived cumulant in the symbols above. ``e_i`` is the decay since time i - 1."""
    groups: dict[tuple[int, ...], dict[tuple[int, ...], dict[int, float]]] = {}
    for monomial, c in formula.items():
        powers, rates = monomial[LEADING::2], monomial[LEADING + 1 :: 2]
        groups.setdefault(rates, {}).setdefault(powers, {})[monomial[0]] = float(c)
    terms = []
    for rates, by_powers in groups.items():
        by_time = dict(zip(block, rates, strict=True))
        since = list(accumulate(by_time.get(i, 0) for i in range(max(block), -1, -1)))[::-1]
        inner = []
        for powers, coefficients in by_powers.items():
            horner = sympy.S.Zero
            for m in range(max(coefficients), min(coefficients) - 1, -1):
                horner = horner * RHO + coefficients.get(m, 0)
            monomials = (XS[i] ** p for i, p in zip(block, powers, strict=True))
            inner.append(sympy.Mul(horner, RHO ** min(coefficients), *monomials))
        terms.append(sympy.Mul(sympy.Add(*inner), *map(pow, DECAYS, since)))
    return SCALE * sympy.Add(*terms)


def expanded(statistic: str, order: int) -> sympy.Expr:
    """Return the expanded form of one of the four statistics of counts."""
    joint = statistic.startswith("joint")

    def of_block(block: Sequence[int]) -> sympy.Expr:
        if joint:
            return _cumulant(derive_joint_cumulant(len(block), False), block)
        return _cumulant(derive_cumulant(len(block), False), [0])

    if statistic.endswith("cumulant"):
        return of_block(range(order))
    return moment_from_cumulants(range(order), of_block)


def _definitions(count: int) -> list[tuple[sympy.Symbol, sympy.Expr]]:
    per_d = sympy.Symbol("per_d")
    pairs = [(per_d, 1 / (B - A)), (RHO, A * per_d), (SCALE, NU * per_d)]
    pairs += [(x, (B - A) * t) for x, t in zip(XS[:count], TIMES, strict=False)]
    earlier = (0, *XS)
    return pairs + [(DECAYS[i], sympy.exp(earlier[i] - XS[i])) for i in range(count)]


def with_symengine(formula: sympy.Expr, work: Workload) -> Callable[[], Floats]:
    """Compile with SymEngine's LLVM back end."""
    count = work.times.shape[1]
    whole = symengine.sympify(formula)
    for symbol, value in reversed(_definitions(count)):
        whole = whole.xreplace({symengine.sympify(symbol): symengine.sympify(value)})
    function = symengine.Lambdify([*TIMES[:count], NU, A, B], [whole], backend="llvm", cse=True)
    rows = np.column_stack([work.times, *work.rates])
    return lambda: function(rows).ravel()


def _lambdified(formula: sympy.Expr, count: int, modules: Any) -> Callable[..., Any]:
    def eliminate(expression: sympy.Expr) -> tuple[list[Any], sympy.Expr]:
        shared, (reduced,) = sympy.cse(expression, sympy.numbered_symbols("c"), order="none")
        return _definitions(count) + shared, reduced

    return sympy.lambdify(
        [*TIMES[:count], NU, A, B], formula, modules, cse=eliminate, docstring_limit=0
    )


def with_lambdify(formula: sympy.Expr, work: Workload) -> Callable[[], Floats]:
    """Compile to NumPy calls."""
    function = _lambdified(formula, work.times.shape[1], "numpy")
    columns = np.ascontiguousarray(work.times.T)
    return lambda: function(*columns, *work.rates)


def with_numba(formula: sympy.Expr, work: Workload) -> Callable[[], Floats]:
    """Compile to a Numba ufunc, with fast-math."""
    count = work.times.shape[1]
    scalar = _lambdified(formula, count, [{"exp": math.exp}, "math"])
    function = numba.vectorize([numba.float64(*[numba.float64] * (count + 3))], fastmath=True)(
        scalar
    )
    columns = np.ascontiguousarray(work.times.T)
    return lambda: function(*columns, *work.rates)
