"""Unrolled stages for functions that have ``x`` to the first power at most.

Their unit of time is the *relaxation* ``(1 - exp(-x)) / d``, which is ``s`` near ``x = 0`` and
``1 / d`` far from it. In that unit only a `_remainders` function has branches.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache

from .._graphs._graph import Term
from .._graphs._program import Stage
from .._tabulate._approximation import Entire
from .._tabulate._functions import in_relaxation
from .._tabulate._remainders import has_x, remainder_fit, remainder_reach, with_remainder
from ._branches import basis_value, by_branch, fitted, only_far, only_near
from ._frame import Frame, horner, power, stage


def last_remainder(functions: Iterable[Entire]) -> int:
    """Return the highest index of a remainder that some functions need, or 0 if they need none."""
    return max((with_remainder(g).index for g in functions if has_x(g)), default=0)


@stage
def remainder_near(frame: Frame, interval: int, index: int) -> None:
    """Compute a remainder by its polynomial."""
    only_near(frame, interval, remainder_reach(index), polynomials=1)
    frame.store(
        "remainder_near", fitted(frame, interval, remainder_fit(index), polynomials=1), interval
    )


@stage
def remainder_far(frame: Frame, interval: int, index: int) -> None:
    """Compute a remainder by taking the series' first terms from ``x``."""
    only_far(frame, interval, remainder_reach(index), polynomials=1)
    per_rise = frame.apply("quotient", 1, frame.load("rise", interval))
    remainder = basis_value(frame, interval) * per_rise
    for j in range(1, index):
        remainder = (remainder + Fraction(-1, j)) * per_rise
    frame.store("remainder_far", remainder, interval)


@stage
def remainder_either(frame: Frame, interval: int, index: int) -> None:
    """Take a remainder from its branch."""
    frame.runs_ahead = True
    remainder = by_branch(frame, interval, remainder_reach(index), "remainder")
    frame.store("remainder", remainder, interval)


def remainder_stages(interval: int, last: int) -> list[Stage]:
    """Return the stages that compute the ``last`` remainder, unless that is 0."""
    builders = (remainder_near, remainder_far, remainder_either) if last else ()
    return [build(interval, last) for build in builders]


def in_relaxation_time(
    frame: Frame, interval: int, last: int
) -> tuple[Term, Callable[[Entire], Term]]:
    """Return a ``time`` and a function with ``time**pole * value(g) = s**pole * g(x)``."""
    decay = basis_value(frame, interval, 0, 1)
    rise = frame.load("rise", interval)

    @cache
    def remainder(index: int) -> Term:
        if index == last:
            return frame.load("remainder", interval)
        return remainder(index + 1) * rise + Fraction(1, index)

    def value(g: Entire) -> Term:
        if not has_x(g):
            return horner(dict(enumerate(in_relaxation(g))), decay)
        form = with_remainder(g)
        factor = horner(form.factor, rise) * power(decay, form.factor_shift)
        if form.index == g.pole:
            total = horner(form.plain, rise) + factor * remainder(g.pole)
        else:  # the next remainder comes with a factor r
            linear = form.plain.get(1, 0) + factor * remainder(g.pole + 1)
            total = horner({**form.plain, 1: linear}, rise)
        return total * power(decay, form.shift)

    return frame.load("relaxation", interval), value
