"""The recursion's sums over set partitions, for models of several types with marks.

An event with mark ``M`` and its descendants add ``u + M v`` to the generating function's exponent.
``u`` is the factors' own weight on the event, of first order alone, and ``v`` is what its mark
scales. For the series ``F_k = E[M**k exp(u + M v)]``, a derivative gives::

    F_k' = u' F_k + v' F_(k+1)

That is the sum over partitions, grouped by the block of the first factor, so every smaller sum is
shared. A set of factors is a multi-index of repeats, and coefficients are Taylor's. A sum depends
only on the *shape* of its set, the sorted repeats. Its own ``v`` is left to the linear solver.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import prod

from .._graphs._adjoint import pulled_back
from .._graphs._graph import Term
from .._graphs._program import Stage
from ._frame import Frame, stage

Shape = tuple[int, ...]


@dataclass(frozen=True)
class PartitionSum:
    """A sum and its adjoint. ``places`` numbers the names that they load and store."""

    shape: Shape
    forward: Stage
    backward: Stage
    places: dict[str, int]


def _shapes(total: int, least: int = 1) -> Iterator[Shape]:
    if not total:
        yield ()
    for first in range(least, total + 1):
        yield from ((first, *rest) for rest in _shapes(total - first, first))


def _subsets(shape: Shape) -> list[Shape]:
    """List the multi-indices within a shape. The first place runs fastest."""
    return [index[::-1] for index in product(*(range(n + 1) for n in reversed(shape)))]


def _name(series: str, index: Shape) -> str:
    return f"{series}_{''.join(f'{n:x}' for n in index)}"


@stage
def partitions(frame: Frame, shape: Shape) -> None:
    """Compute one coefficient of ``F_k``. The factor with the fewest repeats goes first."""

    def load(name: str) -> Term:
        frame.varying.add(frame.load(name))
        return frame.load(name)

    by_repeats = {1: frame.load("weight") * load("same")}
    for block in _subsets(shape)[:-1]:
        if block[0]:
            rest = tuple(n - taken for n, taken in zip(shape, block, strict=True))
            term = load(_name("v", block)) * load(_name("next", rest))
            by_repeats[block[0]] = by_repeats.get(block[0], 0) + term
    frame.store("sum", sum(total * Fraction(n, shape[0]) for n, total in by_repeats.items()))


def partition_sums(max_order: int) -> Iterator[PartitionSum]:
    """Yield the sum of every shape up to an order."""
    for shape in (shape for order in range(1, max_order + 1) for shape in _shapes(order)):
        size = prod(n + 1 for n in shape)
        places = {"sum": 0, "weight": 1, "same": 2}
        for i, index in enumerate(_subsets(shape)):
            places |= {_name("v", index): 3 + i, _name("next", index): 3 + size + i}
        yield PartitionSum(shape, partitions(shape), pulled_back(partitions(shape)), places)
