"""The functions of a counted interval with marks, in straight-line code for ``x >= 0``.

The ways are those of `_unrolled`. Up to order two, the functions go `_by_relaxation`. Above it,
either each ``g`` has its own polynomial and closed form, or they go `_by_seeds`, whichever takes
fewer operations.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cache

from .._derive._series import Index
from .._graphs._graph import Term
from .._graphs._program import Label, Stage, prune
from .._tabulate._approximation import Entire, centred_fit, switch_point
from .._tabulate._functions import Family
from .._tabulate._marked_functions import marked_catalogue
from .._tabulate._remainders import is_linear_in_x
from .._tabulate._seeds import Seeds, seeds_for
from ._branches import (
    as_multiples,
    by_branch,
    count_shapes,
    fitted,
    numerator,
    only_far,
    only_near,
)
from ._by_relaxation import in_relaxation_time, last_remainder, remainder_stages
from ._by_seeds import seeds_far, seeds_near, sums_of_windows
from ._frame import Frame, stage
from ._marked_stages import weighted_sum
from ._sheet_lookup import output_name

Wanted = tuple[tuple[Family, Index], ...]
"""The coefficients of an interval that a kernel needs."""


def _is_exponential(g: Entire) -> bool:
    return len(g.terms) == 1 and not g.pole


def _functions(interval: int, wanted: Wanted) -> list[Entire]:
    """List each ``g`` of some coefficients, once."""
    catalogue = marked_catalogue(interval)
    return list(dict.fromkeys(g for key in wanted for g in catalogue[key].values()))


def _fitted_functions(interval: int, wanted: Wanted) -> list[Entire]:
    """List each ``g`` whose closed form cancels near 0."""
    return [g for g in _functions(interval, wanted) if not _is_exponential(g)]


def _store_sums(
    frame: Frame,
    interval: int,
    wanted: Wanted,
    time: Term,
    value: Callable[[Entire], Term],
    ending: str = "",
) -> None:
    """Store each coefficient's `weighted_sum`, under its name with an ending."""
    for key in wanted:
        total = weighted_sum(frame, marked_catalogue(interval)[key], time, value)
        frame.store(output_name(*key) + ending, total, interval)


@stage
def marked_near(frame: Frame, interval: int, wanted: Wanted, reach: Fraction) -> None:
    """Compute functions by a polynomial for each ``g``, which its multiples share."""
    multiples = as_multiples(_fitted_functions(interval, wanted))
    count = count_shapes(multiples)
    only_near(frame, interval, reach, count)

    def value(g: Entire) -> Term:
        if _is_exponential(g):
            return numerator(frame, interval, g)
        first, factor = multiples[g]
        return fitted(frame, interval, centred_fit(first, reach), count) * factor

    _store_sums(frame, interval, wanted, frame.load("s_1", interval), value, "_near")


@stage
def marked_far(frame: Frame, interval: int, wanted: Wanted, reach: Fraction) -> None:
    """Compute functions by their closed forms, in which ``s / x`` is ``1 / d``."""
    multiples = as_multiples(_fitted_functions(interval, wanted))
    only_far(frame, interval, reach, count_shapes(multiples))

    def value(g: Entire) -> Term:
        first, factor = multiples.get(g, (g, 1))
        return numerator(frame, interval, first) * factor

    _store_sums(frame, interval, wanted, frame.load("per_d_1"), value, "_far")


@stage
def marked_either(frame: Frame, interval: int, wanted: Wanted, reach: Fraction) -> None:
    """Take each function from its branch."""
    for key in wanted:
        name = output_name(*key)
        frame.store(name, by_branch(frame, interval, reach, name), interval)


@stage
def marked_from_seeds(frame: Frame, interval: int, wanted: Wanted, seeds: Seeds) -> None:
    """Compute functions as sums of windows, and those from the seeds."""
    time, value_of = sums_of_windows(frame, interval, seeds, "seed")
    by_pole = sorted(_fitted_functions(interval, wanted), key=lambda g: -g.pole)
    values = {g: value_of(g) for g in by_pole}

    def value(g: Entire) -> Term:
        return numerator(frame, interval, g) if _is_exponential(g) else values[g]

    _store_sums(frame, interval, wanted, time, value)


@stage
def marked_from_relaxation(frame: Frame, interval: int, wanted: Wanted, last: int) -> None:
    """Compute functions from the relaxation, and the remainders up to the ``last``."""
    _store_sums(frame, interval, wanted, *in_relaxation_time(frame, interval, last))


def _mean_size(stages: list[Stage], interval: int, wanted: Wanted) -> float:
    """Count a vector's operations, with a half of each branch that grouping lets it skip."""
    kept, _ = prune(stages, (Label(output_name(*key), interval) for key in wanted))
    total = 0.0
    for step in kept:
        operations = sum(node.operation != "load" for node in step.nodes)
        total += operations / 2 if step.is_worth_skipping else operations
    return total


@cache
def counted_interval(interval: int, wanted: Wanted, is_only_interval: bool) -> list[Stage]:
    """Return stages that store what a lookup in the sheets would.

    A polynomial for each ``g`` of many coefficients pays only if a vector can skip one branch. So
    it is tried for the counts at one time, whose points are grouped by their branch.
    """
    functions = _fitted_functions(interval, wanted)
    if all(map(is_linear_in_x, functions)):
        last = last_remainder(functions)
        return [*remainder_stages(interval, last), marked_from_relaxation(interval, wanted, last)]
    seeds = seeds_for(functions)
    branches = [build(interval, seeds, "seed") for build in (seeds_near, seeds_far)]
    ways = [[*branches, marked_from_seeds(interval, wanted, seeds)]]
    if len(wanted) == 1 or is_only_interval:
        reach = switch_point(functions, 1)
        builders = marked_near, marked_far, marked_either
        ways.append([build(interval, wanted, reach) for build in builders])
    return min(ways, key=lambda stages: _mean_size(stages, interval, wanted))
