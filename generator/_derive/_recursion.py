"""Privault's recursion over set partitions, for counts at several sorted times.

Time is in units of ``1 / (b - a)``, or of ``1 / a`` when critical. An order-``n`` formula
is a polynomial in ``rho``, ``z``, ``exp(-z)``, ``nu``, and each ``x_i`` and ``exp(-x_i)``.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from math import factorial
from operator import itemgetter

from sympy import QQ
from sympy.polys.rings import PolyElement, PolyRing

from ._integrals import antiderivative, at_zero, collect, decayed
from ._starts import Start, start_series

LEADING = 4
"""The generators before those of the times."""


@cache
def joint_ring(order: int) -> PolyRing:
    """Return the ring of the formulas of an order."""
    pairs = [name for i in range(1, order + 1) for name in (f"x{i}", f"decay{i}")]
    return PolyRing(["rho", "z", "decay", "nu", *pairs], QQ)


def _on_block(f: PolyElement, block: Sequence[int], order: int) -> PolyElement:
    """Rename a formula's times to those of a block of a larger order."""
    sources = [*range(LEADING), *[-1] * (2 * order)]
    for position, time in enumerate(block):
        for half in (0, 1):
            sources[LEADING + 2 * time + half] = LEADING + 2 * position + half
    pick = itemgetter(*sources)
    return joint_ring(order).dtype([(pick((*monomial, 0)), c) for monomial, c in f.items()])


def _split_partitions(
    order: int, of_block: Callable[[int], PolyElement], of_all: Callable[[int], PolyElement]
) -> PolyElement:
    """Sum the product over blocks, over the set partitions with two blocks or more.

    The sum runs over the block of the first time. ``of_all`` has summed the partitions of
    the other times already, which takes ``2**n`` products where the Bell number took more.
    """
    terms = []
    for size in range(1, order):
        for others in combinations(range(1, order), size):
            block = [time for time in range(order) if time not in others]
            first = _on_block(of_block(order - size), block, order)
            terms.append(first * _on_block(of_all(size), others, order))
    return collect(joint_ring(order), (term for product in terms for term in product.items()))


def _at_first_time(f: PolyElement) -> PolyElement:
    """Set ``z = x_1``."""
    terms = (((m, 0, 0, nu, p + q, r + s, *rest), c) for (m, p, r, nu, q, s, *rest), c in f.items())
    return collect(f.ring, terms)


@cache
def _cluster(order: int, critical: bool) -> tuple[PolyElement, PolyElement]:
    """Return ``kappa_z`` and its sum over all partitions: a cluster's cumulant and moment."""
    ring, rate = joint_ring(order), 0 if critical else 1
    split = _split_partitions(
        order, lambda n: _cluster(n, critical)[0], lambda n: _cluster(n, critical)[1]
    )
    ancestor = ring(int(order == 1))
    primitive = antiderivative(decayed(split + ancestor, rate))
    cumulant = ancestor + ring.gens[0] * decayed(_at_first_time(primitive) - primitive, -rate)
    return cumulant, cumulant + split


def derive_cluster_cumulant(order: int, critical: bool) -> PolyElement:
    """Return the joint cumulant of the descendants of one ancestor at ``z <= x_1``."""
    return _cluster(order, critical)[0]


@cache
def derive_joint_cumulant(order: int, critical: bool) -> PolyElement:
    """Integrate a cluster's moment over the immigrants' times."""
    primitive = antiderivative(_cluster(order, critical)[1])
    return (_at_first_time(primitive) - at_zero(primitive)) * joint_ring(order).gens[3]


@cache
def _excited(order: int, blocks: int, critical: bool) -> PolyElement:
    """Sum the product of ``beta`` at time 0, over the set partitions into so many blocks."""
    ring = joint_ring(order)
    if blocks > order:
        return ring.zero
    if blocks > 1:
        return _split_partitions(
            order, lambda n: _excited(n, 1, critical), lambda n: _excited(n, blocks - 1, critical)
        )
    # An ancestor's cumulants are its own count, and rho times beta.
    children = at_zero(_cluster(order, critical)[0]) - int(order == 1)
    return ring.dtype([((m - 1, *rest), c) for (m, *rest), c in children.items()])


def derive_from_start(order: int, start: Start, critical: bool) -> PolyElement:
    """Return the joint cumulant from any start."""
    ring = joint_ring(order)
    total = ring.zero if start == "excitation" else derive_joint_cumulant(order, critical)
    for (_, blocks), coefficient in start_series(start, order, ring).items():
        total = total + coefficient * factorial(blocks) * _excited(order, blocks, critical)
    return total


@cache
def derive_joint_moment(order: int, critical: bool) -> PolyElement:
    """Sum products of cumulants over all set partitions."""
    return derive_joint_cumulant(order, critical) + _split_partitions(
        order,
        lambda n: derive_joint_cumulant(n, critical),
        lambda n: derive_joint_moment(n, critical),
    )
