"""From exact polynomials to SymPy expressions, in plain symbols without assumptions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import sympy
from sympy import Add, Expr, Mul, Symbol
from sympy.polys.rings import PolyElement

from .._derive._recursion import LEADING
from .._derive._starts import Start

NU, A, B, T, Z, MU, WIDTH, INTENSITY = sympy.symbols("nu a b t z mu width intensity")
STARTS = "empty", "stationary", "given"


def time_symbols(order: int) -> tuple[Symbol, ...]:
    """Return ``t1`` to ``tn``."""
    return tuple(sympy.symbols(f"t1:{order + 1}"))


def expression(
    f: PolyElement, times: Sequence[Expr], critical: bool, rates: int = 0, nu: Symbol = NU
) -> Expr:
    """Restore the units, and gather the terms by exponential and by powers of time.

    The result has the unit of a product of so many ``rates``.
    """
    variables = (Z, *times)
    gathered: dict[tuple[int, ...], dict[tuple[int, ...], list[Expr]]] = {}

    @cache
    def in_rates(m: int, degree: int) -> Expr:
        return A**degree if critical else A**m * (B - A) ** (degree - m)

    for monomial, c in f.items():
        m, z_power, z_rate, nu_power = monomial[:LEADING]
        powers, decays = (z_power, *monomial[LEADING::2]), (z_rate, *monomial[LEADING + 1 :: 2])
        term = sympy.QQ.to_sympy(c) * in_rates(m, sum(powers) - nu_power + rates)
        gathered.setdefault(decays, {}).setdefault((nu_power, *powers), []).append(term)

    def polynomial(terms: dict[tuple[int, ...], list[Expr]]) -> Expr:
        symbols = (nu, *variables)
        return Add(*(Mul(Add(*c), *map(pow, symbols, powers)) for powers, c in terms.items()))

    def exponential(decays: tuple[int, ...]) -> Expr:
        if not any(decays):
            return sympy.S.One
        # There is nothing to evaluate, and SymPy takes milliseconds to find that out.
        return sympy.exp((A - B) * Add(*map(Mul, decays, variables)), evaluate=False)

    return Add(*(exponential(decays) * polynomial(terms) for decays, terms in gathered.items()))


@dataclass(frozen=True)
class Case:
    """A start as users name it, and whether ``a = b``."""

    start: str
    critical: bool

    def __post_init__(self) -> None:
        if not isinstance(self.start, str) or self.start not in STARTS:
            raise ValueError(
                'start must be "empty", "stationary" or "given", which brings the symbol '
                f"intensity; got {self.start!r}"
            )
        if self.critical and self.start == "stationary":
            raise ValueError(
                'critical needs the start "empty" or "given": with a = b, none is stationary'
            )

    def cumulant(
        self, derive: Callable[[Start, bool], PolyElement], times: Sequence[Expr], rates: int = 0
    ) -> Expr:
        """Return a cumulant from its derivation. A given excitation is ``intensity - nu``."""
        critical = bool(self.critical)
        if self.start != "given":
            start: Start = "empty" if self.start == "empty" else "stationary"
            return expression(derive(start, critical), times, critical, rates)
        excited = derive("excitation", critical)
        of_nu = expression(derive("empty", critical) - excited, times, critical, rates)
        return of_nu + expression(excited, times, critical, rates, INTENSITY)
