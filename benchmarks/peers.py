"""The expanded formula, compiled by SymEngine, `sympy.lambdify` and Numba.

Each peer gets the formula in powers of ``a / d`` and ``d t``, where ``d = b - a``, grouped by
exponential and by powers of time, with Horner's rule in ``a / d`` and common subexpressions
eliminated. Moments are built from the cumulants, which is far shorter than expanding them.
SymPy's two peers also take one exponential a time and form the others as products; SymEngine
folds such products back into exponentials. The times come sorted, in each peer's best layout.

With marks, the peers first scale them to a mean of 1, which takes ``m1`` out of the formula.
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
MOMENTS, SCALED_MOMENTS = (sympy.symbols(f"{name}1:7") for name in ("m", "scaled_m"))


def _cumulant(formula: Any, block: Sequence[int]) -> sympy.Expr:
    """Write a derived cumulant in the symbols above. ``e_i`` is the decay since time i - 1."""
    groups: dict[tuple[int, ...], dict[tuple[int, ...], dict[int, sympy.Expr]]] = {}
    end = LEADING + 2 * len(block)  # the mark and its moments follow the times
    for monomial, c in formula.items():
        powers, rates = monomial[LEADING:end:2], monomial[LEADING + 1 : end : 2]
        term = sympy.Mul(float(c), *map(pow, SCALED_MOMENTS[1:], monomial[end + 2 :]))
        by_rho = groups.setdefault(rates, {}).setdefault(powers, {})
        by_rho[monomial[0]] = by_rho.get(monomial[0], 0) + term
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


def expanded(statistic: str, order: int, marked: bool = False) -> sympy.Expr:
    """Return the expanded form of one of the four statistics of counts."""
    joint = statistic.startswith("joint")

    def of_block(block: Sequence[int]) -> sympy.Expr:
        moments = len(block) if marked else 0
        if joint:
            return _cumulant(derive_joint_cumulant(len(block), False, moments), block)
        return _cumulant(derive_cumulant(len(block), False, "empty", moments), [0])

    if statistic.endswith("cumulant"):
        return of_block(range(order))
    return moment_from_cumulants(range(order), of_block)


def _arguments(work: Workload) -> list[sympy.Symbol]:
    return [*TIMES[: work.times.shape[1]], NU, A, B, *MOMENTS[: len(work.moments)]]


def _definitions(work: Workload) -> list[tuple[sympy.Symbol, sympy.Expr]]:
    count = work.times.shape[1]
    per_d, per_mean = sympy.symbols("per_d per_mean")
    jump = A * MOMENTS[0] if work.moments else A
    pairs = [(per_d, 1 / (B - jump)), (RHO, jump * per_d), (SCALE, NU * per_d)]
    if work.moments:
        pairs.append((per_mean, 1 / MOMENTS[0]))
    for k in range(1, len(work.moments)):
        pairs.append((SCALED_MOMENTS[k], MOMENTS[k] * per_mean ** (k + 1)))
    pairs += [(x, (B - jump) * t) for x, t in zip(XS[:count], TIMES, strict=False)]
    earlier = (0, *XS)
    return pairs + [(DECAYS[i], sympy.exp(earlier[i] - XS[i])) for i in range(count)]


def with_symengine(formula: sympy.Expr, work: Workload) -> Callable[[], Floats]:
    """Compile with SymEngine's LLVM back end."""
    whole = symengine.sympify(formula)
    for symbol, value in reversed(_definitions(work)):
        whole = whole.xreplace({symengine.sympify(symbol): symengine.sympify(value)})
    function = symengine.Lambdify(_arguments(work), [whole], backend="llvm", cse=True)
    rows = np.column_stack([work.times, *work.rates, *work.moments])
    return lambda: function(rows).ravel()


def _lambdified(formula: sympy.Expr, work: Workload, modules: Any) -> Callable[..., Any]:
    def eliminate(expression: sympy.Expr) -> tuple[list[Any], sympy.Expr]:
        shared, (reduced,) = sympy.cse(expression, sympy.numbered_symbols("c"), order="none")
        return _definitions(work) + shared, reduced

    return sympy.lambdify(_arguments(work), formula, modules, cse=eliminate, docstring_limit=0)


def with_lambdify(formula: sympy.Expr, work: Workload) -> Callable[[], Floats]:
    """Compile to NumPy calls."""
    function = _lambdified(formula, work, "numpy")
    columns = np.ascontiguousarray(work.times.T)
    return lambda: function(*columns, *work.rates, *work.moments)


def scalar_formula(formula: sympy.Expr, work: Workload) -> Callable[..., float]:
    """Return a Python function of one point's times, rates and any moments."""
    return _lambdified(formula, work, [{"exp": math.exp}, "math"])


def with_numba(formula: sympy.Expr, work: Workload) -> Callable[[], Floats]:
    """Compile to a Numba ufunc, with fast-math."""
    return as_ufunc(scalar_formula(formula, work), work)


def as_ufunc(scalar: Callable[..., float], work: Workload) -> Callable[[], Floats]:
    """Compile a function of one point's times, rates and any moments."""
    columns = [*np.ascontiguousarray(work.times.T), *work.rates, *work.moments]
    signature = numba.float64(*[numba.float64] * len(columns))
    function = numba.vectorize([signature], fastmath=True)(scalar)
    return lambda: function(*columns)
