"""Stages that bound what underflow can have cost, so that a doubtful point is computed again."""

from __future__ import annotations

from fractions import Fraction
from functools import partial, reduce

from .._graphs._graph import Term
from ._frame import Frame, power, stage
from ._lookup import basis_name

UNDERFLOW_MARGIN = Fraction(1, 2**860)
CERTAIN = 2**1000
_NEVER = 2**1023
_LARGEST = 2**32

_HIGHEST_FIXED_DEGREE = 20
"""Beyond this, a floor that serves the largest arguments would turn ordinary results away."""


def _at_least_one(frame: Frame, *values: Term) -> Term:
    terms: list[Term] = [1, *values]
    return reduce(partial(frame.apply, "greater"), terms)


def _least_safe(frame: Frame, order: int, start: str, intervals: tuple[int, ...]) -> Term:
    """Return the least result that an underflow on the way to it cannot have touched.

    An underflow errs by at most ``2**-1022``. What multiplies it afterwards is a polynomial
    in the rates and the intervals, times their growth when ``a > b``. A point whose result
    is below this bound is computed again with a wide exponent.
    """
    at_least_one = partial(_at_least_one, frame)
    a, b, horizon = frame.load("a"), frame.load("b"), frame.load("horizon")
    memory = [frame.load("per_d_1")] if start == "stationary" else []
    given = [frame.load("intensity")] if start == "given" else []
    spread = power(at_least_one(horizon, *memory) * at_least_one(a, b), 2)
    spread = spread * at_least_one(frame.load("nu"), *given)
    if start != "stationary":
        for interval in intervals:
            spread = spread * at_least_one(frame.load(basis_name(0, 1), interval))
    return power(spread, order) * UNDERFLOW_MARGIN


@stage
def floor(frame: Frame, order: int, start: str, intervals: tuple[int, ...], bits: int) -> None:
    """Compute the least result that can be trusted, without marks."""
    a, b, horizon = frame.load("a"), frame.load("b"), frame.load("horizon")
    bound = _least_safe(frame, order, start, intervals)
    # Over a long enough horizon, the nudge that stands in for d = 0 would show.
    nudged = frame.apply("where_less", frame.apply("magnitude", b - a), frame.load("d"), b, 0)
    frame.store(
        "floor", frame.apply("where_less", nudged * horizon, 2 ** (bits - 51), bound, _NEVER)
    )


def _largest_weight(frame: Frame, order: int) -> Term:
    """Bound a product of jump moments, whose orders add up to at most twice the highest."""
    return power(_at_least_one(frame, frame.load(f"jump_{order}")), 2)


@stage
def marked_floor(frame: Frame, order: int, start: str, intervals: tuple[int, ...]) -> None:
    """Compute the least result that can be trusted, with marks."""
    frame.store(
        "floor", _least_safe(frame, order, start, intervals) * _largest_weight(frame, order)
    )


@stage
def domain(
    frame: Frame, start: str, points: int, binned: bool, degree: int, moments: int = 0
) -> None:
    """Compute a margin that is not negative if a point suits unrolled stages, and its floor.

    Its arguments must be valid, with ``a <= b``, and so moderate that no power of ``1 / x``
    underflows, and that what multiplies an underflow, a polynomial of some ``degree`` in
    them, is below a constant. NaN in ``a`` reaches the result. With some ``moments`` of marks,
    ``a * m1`` takes the place of ``a``, which ``b`` then no longer bounds.
    """
    indices = [frame.load(f"point_{i}") for i in range(points)]
    sizes = [
        frame.load(x) for x in ("nu", *["intensity"] * (start == "given"), *["width"] * binned)
    ]
    margins: list[Term] = [*sizes, *indices, frame.load("a"), frame.load("d")]
    sizes += [frame.load("b"), *[frame.load("per_d_1")] * (start == "stationary")]
    if moments:
        margins.insert(0, frame.load("mark_1"))
        sizes += [frame.load("a"), frame.load("jump_1")]
    if binned:
        for index in indices:
            whole = frame.apply("add", index, 2**52) - 2**52
            margins.append(0 - frame.apply("magnitude", whole - index))
        sizes.append(frame.load("horizon"))
    size = reduce(partial(frame.apply, "add"), sizes + indices)
    # The last place is the one from which `lesser` hands on NaN.
    frame.store("margin", reduce(partial(frame.apply, "lesser"), [*margins, _LARGEST - size]))
    weight = _largest_weight(frame, moments) if moments else 1
    largest = _LARGEST if degree <= _HIGHEST_FIXED_DEGREE else _at_least_one(frame, size)
    frame.store("floor", power(largest, degree) * UNDERFLOW_MARGIN * weight)
