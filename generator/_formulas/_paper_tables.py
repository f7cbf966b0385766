"""The paper's two tables: the size of each expanded formula, and the time to derive it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import comb, lcm
from time import perf_counter

from sympy.polys.rings import PolyElement

from .._derive._one_time import derive_cumulant, derive_moment
from .._derive._recursion import LEADING, derive_joint_cumulant, derive_joint_moment


def count_terms(f: PolyElement, order: int) -> int:
    """Count the terms of the expanded numerator over ``(b - a)**(2 * order)``."""
    denominator = lcm(*(int(c.denominator) for c in f.values()))
    expanded: dict[tuple[int, ...], int] = {}
    for (m, *rest), c in f.items():
        # Each term is homogeneous, so the power of a fixes that of b.
        degree = 2 * order + sum(rest[LEADING - 1 :: 2]) - rest[LEADING - 2] - m
        whole = int(c.numerator) * (denominator // int(c.denominator))
        for i in range(degree + 1):
            key = (m + i, *rest)
            expanded[key] = expanded.get(key, 0) + whole * comb(degree, i) * (-1) ** i
    return sum(map(bool, expanded.values()))


def table_lines(max_order: int) -> Iterator[str]:
    """Yield the tables' lines as they are computed. A time counts only the work new to its row."""
    tables: dict[str, tuple[Callable[[int, bool], PolyElement], ...]] = {
        "Cumulants": (derive_cumulant, derive_joint_cumulant),
        "Moments": (derive_moment, derive_joint_moment),
    }
    for title, derivations in tables.items():
        yield f"{title:<9}{'one time':>18}{'joint':>18}"
        yield f"{'order':<9}" + f"{'terms':>9}{'seconds':>9}" * 2
        for order in range(1, max_order + 1):
            line = f"{order:<9}"
            for derive in derivations:
                began = perf_counter()
                formula = derive(order, False)
                seconds = perf_counter() - began
                line += f"{count_terms(formula, order):>9}{seconds:>9.3f}"
            yield line
        yield ""
