"""Stages that compute an interval's functions in straight-line code, for ``a <= b``.

They take the place of a lookup in the tables. A function is ``s**e * sum(y**m * g_m(x))`` with
``y = a s``, so there is no ``rho`` and nothing special at ``a = b``. What the tables give as a
derivative in ``rho`` is here one in ``a``.

Few functions are computed each by itself. Many are summed from their common seeds. Those of an
interval in which nothing is counted need neither: they are polynomials in its exponential.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cache
from math import nextafter

from sympy.polys.rings import PolyElement

from .._derive._interval import RHO, RING
from .._graphs._graph import Node, Term
from .._graphs._program import Label, Stage, prune
from .._tabulate._approximation import Centred, Entire, centred_fit
from .._tabulate._functions import Function, in_relaxation
from .._tabulate._seeds import Seeds, seeds_for
from .._tabulate._windows import window_coordinates
from ._frame import Frame, horner, polynomial, power, stage
from ._lookup import Entry, Library, basis_name

_WORTH_SKIPPING = 7
"""Polynomials in a branch that a vector had better skip, although it may guess wrong."""

_FEW = 4
"""So few polynomials do not keep the processor busy, unless each is cut in two."""

_NEGLIGIBLE_X = Fraction(1, 2**60)
"""Below this, ``1 - exp(-x)`` is ``x`` to rounding."""

Entries = tuple[Entry, ...]


def basis_value(frame: Frame, interval: int, p: int = 1, r: int = 0) -> Term:
    """Return ``x**p * exp(-r x)``."""
    x, decay = (frame.load(basis_name(*index), interval) for index in ((1, 0), (0, 1)))
    return power(x, p) * power(decay, r)


@stage
def exponent(frame: Frame, interval: int) -> None:
    """Compute ``x``, ``exp(-x)`` and ``1 - exp(-x)``."""
    x = frame.load("s_1", interval) * frame.load("d")
    frame.store(basis_name(1, 0), x, interval)
    frame.store(basis_name(0, 1), frame.apply("fade", x), interval)
    frame.store("rise", frame.apply("rise", x), interval)


def only_near(frame: Frame, interval: int, reach: Fraction, polynomials: int) -> None:
    """Run a stage only where some ``x`` is within the reach of its polynomials."""
    frame.is_worth_skipping = polynomials >= _WORTH_SKIPPING
    frame.guard = basis_value(frame, interval), reach


def only_far(frame: Frame, interval: int, reach: Fraction, polynomials: int) -> None:
    """Run a stage only where some ``x`` is beyond that reach."""
    frame.is_worth_skipping = polynomials >= _WORTH_SKIPPING
    frame.guard = Fraction(nextafter(reach, 0)), basis_value(frame, interval)


def by_branch(frame: Frame, interval: int, reach: Fraction, name: str) -> Node:
    """Load a value from the branch that serves this ``x``."""
    near, far = (frame.load(f"{name}_{branch}", interval) for branch in ("near", "far"))
    return frame.apply("where_less", basis_value(frame, interval), reach, near, far)


def fitted(frame: Frame, interval: int, fit: Centred, among: int) -> Term:
    """Evaluate a fitted polynomial, which is one ``among`` some number in its stage."""
    t = basis_value(frame, interval) - fit.centre
    ways = 2 if among <= _FEW else 1
    coefficients = list(map(Fraction, fit.coefficients))
    parts = [horner(dict(enumerate(coefficients[i::ways])), power(t, ways)) for i in range(ways)]
    return horner(dict(enumerate(parts)), t) * basis_value(frame, interval, 0, fit.shift)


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


def as_multiples(functions: Iterable[Entire]) -> dict[Entire, tuple[Entire, Fraction]]:
    """Write each ``g`` as a multiple of the first with its shape."""
    firsts: dict[tuple[object, ...], Entire] = {}
    multiples = {}
    for g in functions:
        lead = g.terms[0][2]
        first = firsts.setdefault((g.pole, *((p, r, c / lead) for p, r, c in g.terms)), g)
        multiples[g] = first, lead / first.terms[0][2]
    return multiples


def _distinct(entries: Entries) -> dict[Entire, tuple[Entire, Fraction]]:
    """Apply `as_multiples` to each ``g`` that takes a polynomial."""
    every = (g for f in _functions(entries) for g in f.parts().values())
    return as_multiples(g for g in every if not _constant(g))


def count_shapes(multiples: Mapping[Entire, tuple[Entire, Fraction]]) -> int:
    """Count the polynomials that the result of `as_multiples` needs."""
    return len({first for first, _ in multiples.values()})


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


def _effort(seeds: Seeds) -> int:
    """Count the polynomials, but for the first two seeds, which are cheap or often not needed."""
    return len(seeds.fits) - 2


@stage
def seeds_near(frame: Frame, interval: int, seeds: Seeds, name: str) -> None:
    """Compute the seeds by their polynomials."""
    only_near(frame, interval, seeds.reach, _effort(seeds))
    for k, fit in reversed(list(enumerate(seeds.fits))):
        among = len(seeds.fits) - 1  # seed 0 is a plain exponential
        frame.store(f"{name}_{k}_near", fitted(frame, interval, fit, among), interval)


def numerator(frame: Frame, interval: int, g: Entire) -> Term:
    """Return ``x**pole * g(x)`` in closed form."""
    return sum(basis_value(frame, interval, p, r) * c for p, r, c in g.terms)


@stage
def seeds_far(frame: Frame, interval: int, seeds: Seeds, name: str) -> None:
    """Compute the seeds times ``x**pole``. Without that factor the last ones could underflow."""
    only_far(frame, interval, seeds.reach, _effort(seeds))
    for k, g in enumerate(seeds.functions):
        frame.store(f"{name}_{k}_far", numerator(frame, interval, g), interval)


def sums_of_windows(
    frame: Frame, interval: int, seeds: Seeds, name: str
) -> tuple[Term, Callable[[Entire], Term]]:
    """Return a ``time`` and a function with ``time**pole * value(g) = s**pole * g(x)``.

    Ask for one pole at a time, from the highest down, so that its windows stay in registers.
    The far branch's windows have the factor ``x**pole``, like its seeds. So their recurrence has no
    ``x``, and the time is ``1 / d`` there.
    """
    x = basis_value(frame, interval)
    s = frame.load("s_1", interval)
    step = frame.apply("where_less", x, seeds.reach, x, 1)
    time = frame.apply("where_less", x, seeds.reach, s, frame.load("per_d_1"))

    @cache
    def window(first: int, pole: int) -> Term:
        if not first:
            return by_branch(frame, interval, seeds.reach, f"{name}_{pole}")
        gap = seeds.rates[first - 1] - seeds.rates[first + pole]
        return window(first - 1, pole) + (step * gap) * window(first - 1, pole + 1)

    def value(g: Entire) -> Term:
        # Without its first factor, the sum is shared by all the multiples of g.
        factors = window_coordinates(g, seeds.rates)
        lead = factors[min(factors)]
        return sum(window(first, g.pole) * (c / lead) for first, c in factors.items()) * lead

    return time, value


@stage
def from_seeds(frame: Frame, interval: int, entries: Entries, seeds: Seeds, name: str) -> None:
    """Compute functions as sums of windows. A constant ``g_0``, a Poisson count's, stays exact."""
    time, value_of = sums_of_windows(frame, interval, seeds, name)
    y = frame.load("a") * time
    parts = {f: f.parts() for f in _functions(entries)}
    values: dict[Function, Term] = dict.fromkeys(parts, 0)
    slopes: dict[Function, Term] = dict.fromkeys(parts, 0)
    constants: dict[Function, Term] = dict.fromkeys(parts, 0)
    # Horner's rule takes a step in every function at each pole, so few values wait in memory.
    for pole in range(len(seeds.rates), -1, -1):
        for f in (f for f in parts if f.dimension <= pole):
            g = parts[f].get(pole - f.dimension)
            part: Term = 0
            if g and pole == f.dimension and (constant := _constant(g)):
                constants[f] = power(frame.load("s_1", interval), pole) * constant
            elif g:
                part = value_of(g)
            slopes[f] = slopes[f] * y + values[f]
            values[f] = part + values[f] * y
    for f in parts:
        value = values[f] * power(time, f.dimension) + constants[f]
        _store(frame, interval, f, value, slopes[f] * power(time, f.dimension + 1))


@stage
def from_relaxation(frame: Frame, interval: int, entries: Entries) -> None:
    """Compute functions without powers of ``x``, with ``(1 - exp(-x)) / d`` in place of ``s``."""
    x = basis_value(frame, interval)
    decay = basis_value(frame, interval, 0, 1)
    quotient = frame.load("rise", interval) * frame.load("per_d_1")
    relaxation = frame.apply("where_less", x, _NEGLIGIBLE_X, frame.load("s_1", interval), quotient)
    for f in _functions(entries):
        parts = {m: horner(dict(enumerate(in_relaxation(g))), decay) for m, g in f.parts().items()}
        _store(frame, interval, f, *_summed(frame, f, parts, relaxation))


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
    if not by_d and all(map(_is_quiet, functions)):
        return [from_relaxation(interval, entries)]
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
