"""Privault's recursion over set partitions, for counts at several sorted times.

Time is in units of ``1 / (b - a)``, or of ``1 / a`` when critical. An order-``n`` formula
is a polynomial in ``rho``, ``z``, ``exp(-z)``, ``nu``, and each ``x_i`` and ``exp(-x_i)``.
With marks, as many ``moments`` as the order follow.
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
from ._marks import mark_names, mean_over_mark, moment_count, scaled_by_mark
from ._starts import NU, Start, start_series

LEADING = 4
"""The generators before those of the times."""


@cache
def joint_ring(order: int, moments: int = 0) -> PolyRing:
    """Return the ring of the formulas of an order."""
    pairs = [name for i in range(1, order + 1) for name in (f"x{i}", f"decay{i}")]
    return PolyRing(["rho", "z", "decay", "nu", *pairs, *mark_names(moments)], QQ)


def _on_block(f: PolyElement, block: Sequence[int], order: int) -> PolyElement:
    """Rename a formula's times to those of a block of a larger order."""
    marks = range(LEADING + 2 * len(block), f.ring.ngens)
    # For each new generator, the place of its exponent. A time outside the block gets the 0 that
    # is appended to each monomial below.
    sources = [*range(LEADING), *[-1] * (2 * order), *marks]
    for position, time in enumerate(block):
        for half in (0, 1):
            sources[LEADING + 2 * time + half] = LEADING + 2 * position + half
    pick = itemgetter(*sources)
    ring = joint_ring(order, moment_count(f.ring))
    return ring.dtype([(pick((*monomial, 0)), c) for monomial, c in f.items()])


def _split_partitions(
    order: int,
    moments: int,
    of_block: Callable[[int], PolyElement],
    of_all: Callable[[int], PolyElement],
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
    return collect(
        joint_ring(order, moments), (term for product in terms for term in product.items())
    )


def _at_first_time(f: PolyElement) -> PolyElement:
    """Set ``z = x_1``."""
    terms = (((m, 0, 0, nu, p + q, r + s, *rest), c) for (m, p, r, nu, q, s, *rest), c in f.items())
    return collect(f.ring, terms)


@cache
def _cluster(order: int, critical: bool, moments: int) -> tuple[PolyElement, PolyElement]:
    """Return ``kappa_z`` and its sum over all partitions: a cluster's cumulant and moment.

    Both are given the ancestor's mark.
    """
    ring = joint_ring(order, moments)
    rate = 0 if critical else 1
    split = _split_partitions(
        order,
        moments,
        lambda n: _cluster(n, critical, moments)[0],
        lambda n: _cluster(n, critical, moments)[1],
    )
    ancestor = ring(int(order == 1))
    primitive = antiderivative(decayed(mean_over_mark(split + ancestor), rate))
    children = ring.gens[0] * decayed(_at_first_time(primitive) - primitive, -rate)
    cumulant = ancestor + scaled_by_mark(children)
    return cumulant, cumulant + split


@cache
def _cluster_moment(order: int, critical: bool, moments: int) -> PolyElement:
    return mean_over_mark(_cluster(order, critical, moments)[1])


@cache
def derive_cluster_cumulant(order: int, critical: bool, moments: int = 0) -> PolyElement:
    """Return the joint cumulant of the descendants of one ancestor at ``z <= x_1``.

    The mean over the ancestor's mark is one of moments, from which the cumulants follow again.
    """
    if not moments:
        return _cluster(order, critical, moments)[0]
    return _cluster_moment(order, critical, moments) - _split_partitions(
        order,
        moments,
        lambda n: derive_cluster_cumulant(n, critical, moments),
        lambda n: _cluster_moment(n, critical, moments),
    )


@cache
def derive_joint_cumulant(order: int, critical: bool, moments: int = 0) -> PolyElement:
    """Integrate a cluster's moment over the immigrants' times."""
    primitive = antiderivative(_cluster_moment(order, critical, moments))
    return (_at_first_time(primitive) - at_zero(primitive)) * primitive.ring.gens[NU]


@cache
def _excited(order: int, blocks: int, critical: bool, moments: int) -> PolyElement:
    """Sum the product of ``beta`` at time 0, over the set partitions into so many blocks."""
    ring = joint_ring(order, moments)
    if blocks > order:
        return ring.zero
    if blocks > 1:
        return _split_partitions(
            order,
            moments,
            lambda n: _excited(n, 1, critical, moments),
            lambda n: _excited(n, blocks - 1, critical, moments),
        )
    # An ancestor's cumulants are its own count, and its mark times rho times beta.
    children = at_zero(_cluster(order, critical, moments)[0]) - int(order == 1)
    (mark_times_rho,) = scaled_by_mark(ring.gens[0]).monoms()
    return children.mul_monom(tuple(-power for power in mark_times_rho))


def derive_from_start(order: int, start: Start, critical: bool, moments: int = 0) -> PolyElement:
    """Return the joint cumulant from any start."""
    ring = joint_ring(order, moments)
    total = ring.zero if start == "excitation" else derive_joint_cumulant(order, critical, moments)
    for (_, blocks), coefficient in start_series(start, order, ring).items():
        total = total + coefficient * factorial(blocks) * _excited(order, blocks, critical, moments)
    return total


@cache
def derive_joint_moment(order: int, critical: bool) -> PolyElement:
    """Sum products of cumulants over all set partitions."""
    return derive_joint_cumulant(order, critical) + _split_partitions(
        order,
        0,
        lambda n: derive_joint_cumulant(n, critical),
        lambda n: derive_joint_moment(n, critical),
    )
