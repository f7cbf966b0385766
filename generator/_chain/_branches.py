"""What unrolled stages are made of: an interval's exponential, and a function's two branches.

Near ``x = 0`` a function is a fitted polynomial, and beyond some *reach* it is its closed form.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import nextafter

from .._graphs._graph import Node, Term
from .._graphs._program import Label, Stage
from .._tabulate._approximation import Centred, Entire
from ._frame import Frame, horner, power, stage
from ._lookup import basis_name

_WORTH_SKIPPING = 7
"""From this many polynomials in a branch, skipping it repays the processor's wrong guesses."""

_LEAST_D = Fraction(1, 2**100)
"""Stands in for a smaller ``d``, so that ``rise / d`` needs no branch.

Over the longest interval that `_bounds.domain` admits, ``x`` is then still below rounding. An
interval so short that its ``x`` underflows changes no result above the floor that is set there.
"""

_FEW = 4
"""So few polynomials do not keep the processor busy, unless each is cut in two."""


def basis_value(frame: Frame, interval: int, p: int = 1, r: int = 0) -> Term:
    """Return ``x**p * exp(-r x)``."""
    x, decay = (frame.load(basis_name(*index), interval) for index in ((1, 0), (0, 1)))
    return power(x, p) * power(decay, r)


@stage
def exponent(frame: Frame, interval: int) -> None:
    """Compute ``x``, ``exp(-x)``, the *rise* ``1 - exp(-x)`` and the *relaxation* ``rise / d``."""
    frame.runs_ahead = True
    d = frame.apply("greater", _LEAST_D, frame.load("d"))
    x = frame.load("s_1", interval) * d
    rise = frame.apply("rise", x)
    frame.store(basis_name(1, 0), x, interval)
    frame.store(basis_name(0, 1), frame.apply("fade", x), interval)
    frame.store("rise", rise, interval)
    frame.store("relaxation", frame.apply("quotient", rise, d), interval)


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


def is_near(step: Stage) -> bool:
    """Tell whether a stage has the guard of `only_near`."""
    return bool(step.guard) and isinstance(step.guard[0], Node)


def is_far(step: Stage) -> bool:
    """Tell whether a stage has the guard of `only_far`."""
    return bool(step.guard) and not is_near(step)


def near_guard(step: Stage) -> tuple[Label, Fraction]:
    """Return the ``x`` and the reach that `only_near` was given."""
    x, reach = step.guard
    assert isinstance(x, Node)
    assert isinstance(reach, Fraction)
    return x.arguments[0], reach


def fitted(frame: Frame, interval: int, fit: Centred, polynomials: int) -> Term:
    """Evaluate a fit, in a stage that has some number of ``polynomials``.

    If they are few, its even and its odd powers make two chains of Horner's rule.
    """
    t = basis_value(frame, interval) - fit.centre
    chains = 2 if polynomials <= _FEW else 1
    coefficients = list(map(Fraction, fit.coefficients))
    parts = [
        horner(dict(enumerate(coefficients[i::chains])), power(t, chains)) for i in range(chains)
    ]
    return horner(dict(enumerate(parts)), t) * basis_value(frame, interval, 0, fit.shift)


def numerator(frame: Frame, interval: int, g: Entire) -> Term:
    """Return ``x**pole * g(x)`` in closed form."""
    return sum(basis_value(frame, interval, p, r) * c for p, r, c in g.terms)


def as_multiples(functions: Iterable[Entire]) -> dict[Entire, tuple[Entire, Fraction]]:
    """Write each ``g`` as a multiple of the first with its shape."""
    firsts: dict[tuple[object, ...], Entire] = {}
    multiples = {}
    for g in functions:
        lead = g.terms[0][2]
        first = firsts.setdefault((g.pole, *((p, r, c / lead) for p, r, c in g.terms)), g)
        multiples[g] = first, lead / first.terms[0][2]
    return multiples


def count_shapes(multiples: Mapping[Entire, tuple[Entire, Fraction]]) -> int:
    """Count the polynomials that the result of `as_multiples` needs."""
    return len({first for first, _ in multiples.values()})
