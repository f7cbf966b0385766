"""Unrolled stages that compute an interval's seeds, and sum any ``g`` from them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from .._graphs._graph import Term
from .._tabulate._approximation import Entire
from .._tabulate._seeds import Seeds
from .._tabulate._windows import window_coordinates
from ._branches import basis_value, by_branch, fitted, numerator, only_far, only_near
from ._frame import Frame, stage


def _costly_polynomials(seeds: Seeds) -> int:
    """Count the polynomials, but for the first two seeds, which are cheap or often not needed."""
    return len(seeds.fits) - 2


@stage
def seeds_near(frame: Frame, interval: int, seeds: Seeds, name: str) -> None:
    """Compute the seeds by their polynomials."""
    only_near(frame, interval, seeds.reach, _costly_polynomials(seeds))
    for k, fit in reversed(list(enumerate(seeds.fits))):
        polynomials = len(seeds.fits) - 1  # seed 0 is a plain exponential
        frame.store(f"{name}_{k}_near", fitted(frame, interval, fit, polynomials), interval)


@stage
def seeds_far(frame: Frame, interval: int, seeds: Seeds, name: str) -> None:
    """Compute the seeds times ``x**pole``. Without that factor the last ones could underflow."""
    only_far(frame, interval, seeds.reach, _costly_polynomials(seeds))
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
