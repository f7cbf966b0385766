"""Stages that compute an interval's functions in straight-line code, for ``a <= b``.

They take the place of a lookup in the tables. A function is ``s**e * sum(y**m * g_m(x))`` with
``y = a s``, so there is no ``rho`` and nothing special at ``a = b``. What the tables give as a
derivative in ``rho`` is here one in ``a``.

Functions with ``x`` to the first power at most, which are those up to order two and those of an
interval in which nothing is counted, go `_by_relaxation`. The others, and all derivatives in ``d``,
are computed each by itself or go `_by_seeds`, whichever takes fewer operations.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache

from sympy.polys.rings import PolyElement

from .._derive._interval import RHO, RING
from .._graphs._graph import Term
from .._graphs._program import Label, Stage, prune
from .._tabulate._approximation import Entire, centred_fit
from .._tabulate._functions import Function
from .._tabulate._remainders import is_linear_in_x
from .._tabulate._seeds import Seeds, seeds_for
from ._branches import (
    as_multiples,
    basis_value,
    by_branch,
    count_shapes,
    exponent,
    fitted,
    only_far,
    only_near,
)
from ._by_relaxation import in_relaxation_time, last_remainder, remainder_stages
from ._by_seeds import seeds_far, seeds_near, sums_of_windows
from ._frame import Frame, horner, polynomial, power, stage
from ._lookup import Entry, Library

Entries = tuple[Entry, ...]


def _closed(frame: Frame, interval: int, formula: PolyElement) -> Term:
    """Evaluate a closed form, in ``rho * exp(-x)`` and ``rho * b * s`` as far as it has them.

    A power of ``x`` mostly comes with as many factors ``1 + rho``, which make it one of ``b s``.
    """
    rho = frame.load("a") * frame.load("per_d_1")
    rows: dict[tuple[int, int], PolyElement] = {}
    for (m, p, r), c in sorted(formula.items()):
        rows[p, r] = rows.get((p, r), RING.zero) + RHO**m * c
    nested: dict[int, dict[int, Term]] = {}
    total: Term = 0
    for (p, r), row in rows.items():
        quotient, remainder = divmod(row, RHO ** (p + r) * (1 + RHO) ** p)
        if remainder:
            total = total + polynomial(row, rho) * basis_value(frame, interval, p, r)
        else:
            nested.setdefault(p, {})[r] = polynomial(quotient, rho)
    by_decay = {
        p: horner(row, rho * basis_value(frame, interval, 0, 1)) for p, row in nested.items()
    }
    return total + horner(by_decay, frame.load("b") * frame.load("s_1", interval) * rho)


def _constant(g: Entire) -> Fraction | None:
    (p, r, c), *others = g.terms
    return c if (p, r) == (g.pole, 0) and not others else None


def _with_slope(parts: Mapping[int, Term], variable: Term) -> tuple[Term, Term]:
    """Evaluate a polynomial and its derivative by Horner's rule."""
    value: Term = 0
    slope: Term = 0
    for m in range(max(parts), -1, -1):
        value, slope = value * variable + parts.get(m, 0), slope * variable + value
    return value, slope


def _summed(frame: Frame, f: Function, parts: dict[int, Term], time: Term) -> tuple[Term, Term]:
    """Return ``time**e * sum((a * time)**m * parts[m])``, and its derivative in ``a``."""
    value, slope = _with_slope(parts, frame.load("a") * time)
    return value * power(time, f.dimension), slope * power(time, f.dimension + 1)


def _store(
    frame: Frame, interval: int, f: Function, value: Term, slope: Term, ending: str = ""
) -> None:
    frame.store(Entry(f).name + ending, value, interval)
    frame.store(Entry(f, True).name + ending, slope, interval)


def _functions(entries: Entries) -> list[Function]:
    return list(dict.fromkeys(entry.function for entry in entries))


def _distinct(entries: Entries) -> dict[Entire, tuple[Entire, Fraction]]:
    """Apply `as_multiples` to each ``g`` that takes a polynomial."""
    every = (g for f in _functions(entries) for g in f.parts().values())
    return as_multiples(g for g in every if not _constant(g))


@stage
def near(frame: Frame, interval: int, entries: Entries, reach: Fraction) -> None:
    """Compute functions by a polynomial for each ``g``."""
    multiples = _distinct(entries)
    count = count_shapes(multiples)
    only_near(frame, interval, reach, count)
    values = {
        g: fitted(frame, interval, centred_fit(first, reach), count) * multiple
        for g, (first, multiple) in reversed(multiples.items())
    }
    for f in _functions(entries):
        parts = {m: _constant(g) or values[g] for m, g in f.parts().items()}
        value, slope = _summed(frame, f, parts, frame.load("s_1", interval))
        _store(frame, interval, f, value, slope, "_near")


@stage
def far(frame: Frame, interval: int, entries: Entries, reach: Fraction) -> None:
    """Compute functions by their closed forms."""
    only_far(frame, interval, reach, count_shapes(_distinct(entries)))
    for f, by_rho in entries:
        value = _closed(frame, interval, f.formula.diff(RHO) if by_rho else f.formula)
        scale = power(frame.load("per_d_1"), f.dimension + by_rho)
        frame.store(f"{Entry(f, by_rho).name}_far", value * scale, interval)


@stage
def either(frame: Frame, interval: int, entries: Entries, reach: Fraction) -> None:
    """Take each function from its branch."""
    for entry in entries:
        frame.store(entry.name, by_branch(frame, interval, reach, entry.name), interval)


def _store_sums(
    frame: Frame, interval: int, entries: Entries, time: Term, value_of: Callable[[Entire], Term]
) -> None:
    """Sum each function, and its derivative in ``a``, by Horner's rule in ``a * time``.

    A constant ``g_0`` gives a multiple of a power of ``s``. It is added last, so that it is exact.
    """
    y = frame.load("a") * time
    parts = {f: f.parts() for f in _functions(entries)}
    constants = {f: _constant(parts[f][0]) if 0 in parts[f] else None for f in parts}
    values: dict[Function, Term] = dict.fromkeys(parts, 0)
    slopes: dict[Function, Term] = dict.fromkeys(parts, 0)
    highest_pole = max(g.pole for by_m in parts.values() for g in by_m.values())
    # Horner's rule takes a step in every function at each pole, so few values wait in memory.
    for pole in range(highest_pole, -1, -1):
        for f in (f for f in parts if f.dimension <= pole):
            slopes[f] = slopes[f] * y + values[f]
            if pole > f.dimension or not constants[f]:
                g = parts[f].get(pole - f.dimension)
                values[f] = (value_of(g) if g else 0) + values[f] * y
    for f, constant in constants.items():
        scale = power(time, f.dimension)
        if constant:
            constant_term = power(frame.load("s_1", interval), f.dimension) * constant
            value = constant_term + values[f] * (y * scale)
        else:
            value = values[f] * scale
        _store(frame, interval, f, value, slopes[f] * power(time, f.dimension + 1))


@stage
def from_seeds(frame: Frame, interval: int, entries: Entries, seeds: Seeds, name: str) -> None:
    """Compute functions as sums of windows."""
    _store_sums(frame, interval, entries, *sums_of_windows(frame, interval, seeds, name))


@stage
def from_relaxation(frame: Frame, interval: int, entries: Entries, last: int) -> None:
    """Compute functions from the relaxation, and the remainders up to the ``last``."""
    _store_sums(frame, interval, entries, *in_relaxation_time(frame, interval, last))


@cache
def _seeds(library: Library, order: int, quiet: bool, by_d: bool) -> Seeds:
    """Return the seeds of all that an interval of an order can need, so that kernels share them."""
    functions = (f for (_, (j, k)), (_, f) in library.catalogue.items() if j + k <= order)
    chosen = (f.by_d() if by_d else f for f in functions if not quiet or _is_quiet(f))
    return seeds_for({g: None for f in chosen for g in f.parts().values()})


def _is_quiet(f: Function) -> bool:
    return not any(p for _, p, _ in f.formula)


def _size(stages: list[Stage], interval: int, entries: Entries) -> int:
    kept, _ = prune(stages, (Label(entry.name, interval) for entry in entries if not entry.by_rho))
    return sum(node.operation != "load" for step in kept for node in step.nodes)


@cache
def _stages(library: Library, interval: int, entries: Entries, by_d: bool) -> list[Stage]:
    """Choose the shorter way. It does not depend on whether the derivatives in ``a`` are wanted."""
    functions = _functions(entries)
    parts = [g for f in functions for g in f.parts().values()]
    if not by_d and all(map(is_linear_in_x, parts)):
        last = last_remainder(g for g in parts if not _constant(g))
        return [*remainder_stages(interval, last), from_relaxation(interval, entries, last)]
    order = max(f.order for f in functions)
    reach = max(library.tables[f].reach[0] for f in functions)
    ways = [[build(interval, entries, reach) for build in (near, far, either)]]
    if len(functions) > 1:
        originals = {f.by_d() if by_d else f: f for _, f in library.catalogue.values()}
        seeds = _seeds(library, order, all(_is_quiet(originals[f]) for f in functions), by_d)
        name = "slope_seed" if by_d else "seed"
        branches = [build(interval, seeds, name) for build in (seeds_near, seeds_far)]
        ways.append([*branches, from_seeds(interval, entries, seeds, name)])
    return min(ways, key=lambda stages: _size(stages, interval, entries))


def unrolled(library: Library, wanted: frozenset[Label]) -> Iterator[Stage]:
    """Yield stages that store what a lookup would."""
    for interval in range(library.order, -1, -1):
        yield exponent(interval)
        asked = [
            entry for name, entry in library.entries.items() if Label(name, interval) in wanted
        ]
        for by_d in (False, True):
            functions = [e.function for e in asked if e.function.is_by_d == by_d]
            entries = [Entry(f, slope) for f in dict.fromkeys(functions) for slope in (False, True)]
            if entries:
                yield from _stages(library, interval, tuple(entries), by_d)
