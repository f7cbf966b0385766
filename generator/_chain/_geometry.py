"""Stages that turn a point's arguments into rates and intervals.

Interval ``m`` is the one that has ``m`` of the points still ahead, so a kernel of order
``n`` runs through intervals ``n`` to 1. Interval 0 is a lead-in from time 0 in which nothing
is counted. For bins, interval ``n`` is a bin and the lower ones are the gaps between bins.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from .._graphs._graph import Node, Term
from .._tabulate._tables import GROUP_ROWS
from ._frame import Frame, power, stage
from ._lookup import basis_name

DIMENSIONS = range(1, 4)
"""The powers of time that an interval function can have."""


def nudge_bits(max_order: int) -> int:
    """At ``a = b`` the kernels use ``d = b / 2**bits``: the least that keeps ``rho**m`` finite."""
    return 1012 // max(2 * max_order - 1, 11)


@stage
def rates(frame: Frame, order: int) -> None:
    """Compute what depends on ``a`` and ``b`` alone."""
    a, b = frame.load("a"), frame.load("b")
    nudge = frame.apply("nudge", b)
    d = frame.apply("where_less", frame.apply("magnitude", b - a), nudge, nudge, b - a)
    per_d = frame.apply("quotient", 1, d)
    frame.store("d", d)
    for dimension in DIMENSIONS:
        frame.store(f"per_d_{dimension}", power(per_d, dimension))
    rho = a * per_d
    for m in range(2 * order + 1):
        frame.store(f"rho_{m}", power(rho, m))
        frame.store(f"rho_slope_{m}", m and power(rho, m - 1) * m)


def _comparators(count: int) -> Iterator[tuple[int, int]]:
    """Yield Batcher's merge-exchange sorting network."""
    top = 1 << max((count - 1).bit_length() - 1, 0)
    p = top
    while p:
        q, r, distance = top, 0, p
        while distance:
            yield from ((i, i + distance) for i in range(count - distance) if i & p == r)
            q, r, distance = q // 2, p, q - p
        p //= 2


def _sorted_points(frame: Frame, count: int) -> list[Node]:
    points = [frame.load(f"point_{i}") for i in range(count)]
    for i, j in _comparators(count):
        pair = points[i], points[j]
        points[i], points[j] = frame.apply("lesser", *pair), frame.apply("greater", *pair)
    return points


@stage
def one_time(frame: Frame, order: int) -> None:
    """Make one interval, from 0 to the time."""
    frame.store("s_1", frame.load("point_0"), order)
    frame.store("horizon", frame.load("point_0"))


@stage
def times(frame: Frame, order: int) -> None:
    """Make the intervals between sorted times."""
    points = _sorted_points(frame, order)
    frame.store("s_1", points[0], 0)
    frame.store("s_1", points[0], order)
    for i, (earlier, later) in enumerate(pairwise(points), 1):
        frame.store("s_1", later - earlier, order - i)
    frame.store("silence", points[-1] - points[0])
    frame.store("horizon", points[-1])


@stage
def bins(frame: Frame, order: int) -> None:
    """Make a bin and the gaps between sorted bins. ``lag`` is 0 where a bin repeats."""
    points, width = _sorted_points(frame, order), frame.load("width")
    frame.store("s_1", points[0] * width, 0)
    frame.store("s_1", width, order)
    silence: Term = 0
    for i, (earlier, later) in enumerate(pairwise(points), 1):
        gap = frame.apply("greater", later - earlier - 1, 0) * width
        frame.store(f"lag_{order - i}", later - earlier)
        frame.store("s_1", gap, order - i)
        silence = silence + gap
    frame.store("silence", silence)
    frame.store("horizon", points[-1] * width + width)


@stage
def basis(frame: Frame, interval: int, order: int) -> None:
    """Compute the powers of ``s``, ``x`` and ``exp(-x)`` that the tables are applied to."""
    s = frame.load("s_1", interval)
    x = s * frame.load("d")
    decay = frame.apply("decay", x)
    for dimension in DIMENSIONS[1:]:
        frame.store(f"s_{dimension}", power(s, dimension), interval)
    for p in range(max(order + 1, GROUP_ROWS) + 1):
        for r in range(order + 1):
            frame.store(basis_name(p, r), power(x, p) * power(decay, r), interval)


@stage
def plain_rates(frame: Frame) -> None:
    """Compute what depends on ``a`` and ``b`` alone, for unrolled stages."""
    d = frame.load("b") - frame.load("a")
    frame.store("d", d)
    frame.store("per_d_1", frame.apply("quotient", 1, d))
