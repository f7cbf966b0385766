"""The chain's sums for models of several types, with tensors for coefficients.

A series has a ``theta`` for each type and an ``eta`` for each mode. Their number is not known
before run time, so the sums here are over *blocks*: all the Taylor coefficients of one degree.
Each term multiplies a block of one series by the first derivatives of a block of another, and
adds over the variable of that derivative. It is linear in either block, so the same list of
terms, read backwards, is the sum's adjoint.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from .._derive._series import Index, exp, indices


@dataclass(frozen=True)
class BlockTerm:
    """``weight * inner[inner_degree] * d outer``, as part of a block of some ``degree``.

    The block belongs to the outer series' derivatives of order ``level``.
    """

    level: int
    degree: int
    inner_degree: int
    weight: Fraction


@dataclass(frozen=True)
class TensorSums:
    """Each list is sorted by the order that needs a term, so a lower order takes its beginning."""

    event: dict[Index, Fraction]
    rate: list[BlockTerm]
    substitution: list[BlockTerm]


def event(order: int) -> dict[Index, Fraction]:
    """Expand the recursion's right side, ``exp(u + M v) - 1``, in ``u`` and ``M v``."""
    series = exp({(1, 0): Fraction(1), (0, 1): Fraction(1)}, indices(order))
    return {index: series[index] for index in indices(order)[1:]}


def rate(order: int) -> Iterator[BlockTerm]:
    """Yield how fast a series changes along the recursion: ``f' = sum of beta_q' * df/dbeta_q``."""
    for degree in range(1, order + 1):
        for inner_degree in range(1, degree + 1):
            yield BlockTerm(0, degree, inner_degree, Fraction(1))


def substitution(order: int) -> Iterator[BlockTerm]:
    """Yield Faà di Bruno's sum for ``f(beta)``, grouped by the block of the first variable.

    With ``F_k`` the k-th derivatives of ``f`` at ``beta``, the chain rule is
    ``F_k' = beta' * F_(k+1)``, as in `_partitions`. Along a ray, the derivative multiplies each
    block by its degree.
    """
    for total in range(1, order + 1):
        for level in reversed(range(total)):
            degree = total - level
            for inner_degree in range(1, degree + 1):
                yield BlockTerm(level, degree, inner_degree, Fraction(inner_degree, degree))


def tensor_sums(order: int) -> TensorSums:
    """Return all that the chain over bins computes with."""
    return TensorSums(event(order), list(rate(order)), list(substitution(order)))
