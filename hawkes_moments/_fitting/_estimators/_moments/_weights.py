"""The exact covariance of the sample's statistics, from joint cumulants up to order six.

The covariance of two products of centred counts is a sum over the set partitions of their
factors. Once the products no longer overlap, it is a sum of three exponentials of their gap,
with rates ``1, 2, 3`` times ``b - a``. So three gaps give the sum over all of them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, product

import numpy as np
from scipy import sparse

from ...._evaluating._evaluators import bin_cumulant
from ...._input._numbers import Array
from ._overlaps import Overlaps
from ._prediction import Statistic, rates_at

_GAPS = 3
_STEP = 256
"""Stands for the step between the three gaps, which depends on the parameters."""

_BASE = 4 * _STEP

Block = tuple[int, ...]


def _partitions(members: Block) -> Iterator[tuple[Block, ...]]:
    """Yield the set partitions without a block of one, whose centred cumulant is zero."""
    if not members:
        yield ()
    for size in range(1, len(members)):
        for partners in combinations(members[1:], size):
            rest = tuple(member for member in members[1:] if member not in partners)
            yield from (((members[0], *partners), *others) for others in _partitions(rest))


@dataclass(frozen=True)
class _Expansion:
    """The covariances of all pairs of products, as polynomials in distinct cumulants.

    ``bins`` has, by order, the cumulants' bins without the gaps and their numbers of steps.
    ``factors`` indexes the cumulants, all orders in a row after a leading 1, of each distinct
    monomial. ``sums`` adds monomials up, for each pair of statistics and each shift.
    """

    bins: list[tuple[Array, Array]]
    factors: Array
    sums: sparse.csr_array


def _shifted_pairs(statistics: tuple[Statistic, ...]) -> dict[tuple[int, int], Array]:
    """List the pairs of products by their numbers of factors: a place, then all their bins."""
    span = max(statistic[-1] for statistic in statistics)
    cases: dict[tuple[int, int], list[tuple[int, ...]]] = {}
    for pair, (first, second) in enumerate(product(statistics, repeat=2)):
        shifts = [(h, h) for h in range(first[-1] + 1)]
        shifts += [(span + 1 + m, first[-1] + 1 + m * _STEP) for m in range(_GAPS)]
        cases.setdefault((len(first), len(second)), []).extend(
            (pair * (span + 1 + _GAPS) + place, *first, *[h + later for later in second])
            for place, h in shifts
        )
    return {sizes: np.array(listed, np.int64) for sizes, listed in cases.items()}


def _key(bins: Array) -> Array:
    """Number each row of bins, alike for all its shifts and permutations, lowest order first."""
    ordered = np.sort(bins, axis=1)
    digits = _BASE ** np.arange(bins.shape[1], dtype=np.int64)
    key: Array = (ordered[:, 1:] - ordered[:, :1]) @ digits[:-1] + digits[-1]
    return key


@lru_cache(maxsize=16)
def _expand(statistics: tuple[Statistic, ...]) -> _Expansion:
    """Apply the product theorem: sum over the partitions that have a block in both products."""
    places, terms = [], []
    for (left, right), table in _shifted_pairs(statistics).items():
        for partition in _partitions(tuple(range(left + right))):
            if any(block[0] < left <= block[-1] for block in partition):
                places.append(table[:, 0])
                terms.append(np.zeros((3, len(table)), np.int64))
                terms[-1][: len(partition)] = [_key(table[:, 1:][:, block]) for block in partition]
    keys, indices = np.unique(np.concatenate(terms, axis=1).ravel(), return_inverse=True)
    shape = (len(keys),) * 3
    codes = np.ravel_multi_index(tuple(np.sort(indices.reshape(3, -1), axis=0)), shape)
    monomials, columns = np.unique(codes, return_inverse=True)
    bins = []
    for order in range(2, 7):
        of_order = keys[keys // _BASE ** (order - 1) == 1, None]
        digits = np.pad(of_order // _BASE ** np.arange(order - 1) % _BASE, ((0, 0), (1, 0)))
        bins.append(((digits % _STEP).astype(float), (digits // _STEP).astype(float)))
    sums = sparse.csr_array((np.ones(len(columns)), (np.concatenate(places), columns)))
    return _Expansion(bins, np.array(np.unravel_index(monomials, shape)), sums)


def statistics_covariance(
    statistics: tuple[Statistic, ...], overlaps: Overlaps, point: Array
) -> Array:
    """Return the covariance matrix of the sample means, under the model at a point."""
    expansion = _expand(statistics)
    rates = rates_at(point)
    # Past this rate only the first gap counts, and the three could not be told apart.
    decay = min(float(np.exp(point[2])), 12.0)
    step = max(1, round(0.5 / decay))
    cumulants = [bin_cumulant(near + steps * step, 1.0, *rates) for near, steps in expansion.bins]
    terms = expansion.sums @ np.concatenate([[1.0], *cumulants])[expansion.factors].prod(axis=0)

    gap_rates = decay * np.arange(1, _GAPS + 1)
    to_gaps = np.linalg.inv(np.vander(np.exp(-gap_rates * step), increasing=True))
    apart = np.stack([overlaps.apart(rate) for rate in gap_rates], axis=2) @ to_gaps.T
    weights = np.concatenate([overlaps.overlapping, apart], axis=2)
    weights[:, :, 0] /= 2  # products that start together are met from both sides
    half: Array = np.einsum("ijh,ijh->ij", terms.reshape(weights.shape), weights)
    return half + half.T
