"""From exact polynomials to SymPy expressions, in plain symbols without assumptions."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cache

import sympy
from sympy import Add, Expr, Mul, Symbol
from sympy.polys.rings import PolyElement

from .._derive._marks import moment_count
from .._derive._recursion import LEADING
from .._derive._starts import Start

NU, A, B, T, Z, MU, WIDTH, INTENSITY = sympy.symbols("nu a b t z mu width intensity")
STARTS = "empty", "stationary", "given"


def time_symbols(order: int) -> tuple[Symbol, ...]:
    """Return ``t1`` to ``tn``."""
    return tuple(sympy.symbols(f"t1:{order + 1}"))


def mark_symbols(moments: int) -> tuple[Symbol, ...]:
    """Return ``m1``, ``m2``, ..., the raw moments of the marks."""
    return tuple(Symbol(f"m{k}") for k in range(1, moments + 1))


def expression(
    f: PolyElement, times: Sequence[Expr], critical: bool, rates: int = 0, nu: Symbol = NU
) -> Expr:
    """Restore the units, and gather the terms by exponential and by powers of time.

    The result has the unit of a product of so many ``rates``.
    """
    variables = (Z, *times)
    marks = mark_symbols(moment_count(f.ring))
    mean_jump = A * marks[0] if marks else A
    end = LEADING + 2 * len(times)
    gathered: dict[tuple[int, ...], dict[tuple[int, ...], list[Expr]]] = {}

    @cache
    def in_rates(m: int, degree: int) -> Expr:
        return A**degree if critical else A**m * (B - mean_jump) ** (degree - m)

    @cache
    def in_marks(powers: tuple[int, ...]) -> Expr:
        return Mul(*map(pow, marks, powers))

    for monomial, c in f.items():
        m, z_power, z_rate, nu_power = monomial[:LEADING]
        powers = z_power, *monomial[LEADING:end:2]
        decays = z_rate, *monomial[LEADING + 1 : end : 2]
        term = sympy.QQ.to_sympy(c) * in_rates(m, sum(powers) - nu_power + rates)
        if marks:
            term *= in_marks(monomial[end + 1 :])
        gathered.setdefault(decays, {}).setdefault((nu_power, *powers), []).append(term)

    def polynomial(terms: dict[tuple[int, ...], list[Expr]]) -> Expr:
        symbols = (nu, *variables)
        return Add(*(Mul(Add(*c), *map(pow, symbols, powers)) for powers, c in terms.items()))

    def exponential(decays: tuple[int, ...]) -> Expr:
        if not any(decays):
            return sympy.S.One
        # There is nothing to evaluate, and SymPy takes milliseconds to find that out.
        return sympy.exp((mean_jump - B) * Add(*map(Mul, decays, variables)), evaluate=False)

    return Add(*(exponential(decays) * polynomial(terms) for decays, terms in gathered.items()))


def check_marks(marks: object) -> None:
    """Refuse the moments that the evaluators take under the same name."""
    if not isinstance(marks, Hashable) or marks not in (False, True):
        raise TypeError(
            "marks must be True or False. The formula has the symbols m1, m2, ..., for which you "
            f"can substitute the moments; got {reprlib.repr(marks)}"
        )


@dataclass(frozen=True)
class Case:
    """A start as users name it, whether the branching ratio is 1, and whether there are marks."""

    start: str
    critical: bool
    marks: bool = False

    def __post_init__(self) -> None:
        check_marks(self.marks)
        if not isinstance(self.start, str) or self.start not in STARTS:
            raise ValueError(
                'start must be "empty", "stationary" or "given", which brings the symbol '
                f"intensity; got {self.start!r}"
            )
        if self.critical and self.start == "stationary":
            raise ValueError(
                'critical needs the start "empty" or "given": with a = b, none is stationary'
            )

    def moments(self, order: int) -> int:
        """Count the moments of the marks that a formula of some order has."""
        return order if self.marks else 0

    def cumulant(
        self,
        derive: Callable[[Start, bool, int], PolyElement],
        order: int,
        times: Sequence[Expr],
        rates: int = 0,
    ) -> Expr:
        """Return a cumulant from its derivation. A given excitation is ``intensity - nu``."""
        critical = bool(self.critical)
        moments = self.moments(order)
        if self.start != "given":
            start: Start = "empty" if self.start == "empty" else "stationary"
            return expression(derive(start, critical, moments), times, critical, rates)
        excited = derive("excitation", critical, moments)
        of_nu = expression(derive("empty", critical, moments) - excited, times, critical, rates)
        return of_nu + expression(excited, times, critical, rates, INTENSITY)
