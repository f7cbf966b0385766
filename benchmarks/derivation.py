"""The time to derive a joint cumulant, beside the same recursion by `sympy.integrate`."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from time import perf_counter

import sympy
from sympy.utilities.iterables import multiset_partitions
from timing import print_header, print_row

from hawkes_generator import joint_cumulant

INTEGRATE_LIMIT = 3


def by_integrate(order: int) -> sympy.Expr:
    """Run the paper's recursion with general-purpose integration, and ``d = b - a > 0``."""
    nu, a, d, z, w, *times = sympy.symbols(f"nu a d z w t1:{order + 1}", positive=True)

    def integral(f: sympy.Expr, low: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
        terms = sympy.Add.make_args(sympy.expand(f))
        split = (term.as_independent(w, as_Add=False) for term in terms)
        return sympy.Add(*(c * sympy.integrate(g, (w, low, high)) for c, g in split))

    def over_partitions(block: tuple[int, ...], fewest: int) -> sympy.Expr:
        partitions = (p for p in multiset_partitions(list(block)) if len(p) >= fewest)
        return sympy.Add(*(sympy.prod(kappa(tuple(b)).subs(z, w) for b in p) for p in partitions))

    @cache
    def kappa(block: tuple[int, ...]) -> sympy.Expr:
        own = int(len(block) == 1)
        forcing = a * sympy.exp(d * (z - w)) * (own + over_partitions(block, 2))
        return own + integral(forcing, z, times[block[0]])

    return nu * integral(over_partitions(tuple(range(order)), 1), 0, times[0])


def timed(derive: Callable[[int], sympy.Expr], order: int) -> float:
    """Return the seconds that a derivation takes."""
    began = perf_counter()
    derive(order)
    return perf_counter() - began


def cold(derive: Callable[[int], sympy.Expr], order: int) -> float:
    """Time a derivation in a new process, where nothing is cached."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(timed, derive, order).result()


def main() -> None:
    """Print the table."""
    print_header(
        "Deriving a joint cumulant: seconds", ["order", "ours", "`sympy.integrate`", "speed"]
    )
    for order in range(2, 7):
        ours = cold(joint_cumulant, order)
        if order <= INTEGRATE_LIMIT:
            theirs = cold(by_integrate, order)
            print_row(order, f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.0f} ×")
        else:
            print_row(order, f"{ours:.2f}", "not run", "")


if __name__ == "__main__":
    main()
