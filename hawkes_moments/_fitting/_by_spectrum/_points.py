"""The parameters as an optimiser moves them, and the cumulants that they predict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._input._numbers import Array
from ..._models import Count, Model
from ..._models._factors import Factor
from ..._models._parameters import read_parameters
from ..._models._statistics._stationary import open_chain

LEAST_SHARE = 1e-4
"""Of a type's events, at least this share are immigrants."""


@dataclass(frozen=True)
class Space:
    """A point has shares, then the logarithms of the decays, then those of the mean rates.

    Share ``[i, j, u]`` is the part of type ``i``'s events that type ``j`` causes by term ``u``.
    While a row's shares add up to less than 1, the baseline is positive and the process stationary.
    """

    types: int
    terms: int
    log_decay_range: tuple[float, float]
    decays_are_free: bool = True

    @property
    def shares(self) -> int:
        """The number of shares."""
        return self.types**2 * self.terms

    @property
    def free(self) -> int:
        """The number of leading coordinates that are optimised. The mean rates are the sample's."""
        return self.shares + self.terms * self.decays_are_free

    def point(self, shares: Array, decays: Array, means: Array) -> Array:
        """Join the parts of a point."""
        return np.concatenate([np.ravel(shares), np.log(decays), np.log(means)])

    def parts(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the shares, decays and mean rates of some points."""
        shares = points[..., : self.shares].reshape(*points.shape[:-1], self.types, self.types, -1)
        rest = np.exp(points[..., self.shares :])
        return shares, rest[..., : self.terms], rest[..., self.terms :]

    def rates(self, points: Array) -> tuple[Array, Array, Array]:
        """Return ``nu``, ``a`` and ``b``."""
        shares, decays, means = self.parts(points)
        children = shares * means[..., :, None, None] / means[..., None, :, None]
        return (
            means * (1 - shares.sum(axis=(-1, -2))),
            children * decays[..., None, None, :],
            decays,
        )

    def model(self, point: Array) -> Model:
        """Return a point's model."""
        return Model(*self.rates(point))

    def rate_slopes(self, point: Array) -> tuple[Array, Array, Array]:
        """Return the derivatives of ``nu``, ``a`` and ``b``, with a leading axis of coordinates."""
        (nu, a, b), means = self.rates(point), self.parts(point)[2]
        by_nu, by_a, by_b = (np.zeros((len(point), *x.shape)) for x in (nu, a, b))
        share = np.arange(self.shares)
        i, j, u = np.unravel_index(share, a.shape)
        by_nu[share, i], by_a[share, i, j, u] = -means[i], means[i] / means[j] * b[u]
        for term, row in enumerate(range(self.shares, self.shares + self.terms)):
            by_a[row, ..., term], by_b[row, term] = a[..., term], b[term]
        for kind, row in enumerate(range(self.shares + self.terms, len(point))):
            by_nu[row, kind], by_a[row, kind] = nu[kind], a[kind]
            by_a[row, :, kind] -= a[:, kind]
        return by_nu, by_a, by_b

    def moving(self, with_means: bool) -> Array:
        """Return the places of the free coordinates, and perhaps of the means."""
        means = self.shares + self.terms + np.arange(self.types if with_means else 0)
        return np.append(np.arange(self.free), means)

    def memory(self, point: Array) -> float:
        """Return a time over which every covariance falls by a factor of e at least."""
        shares, decays, _ = self.parts(point)
        return float(1 / decays.min() / (1 - shares.sum(axis=(1, 2)).max()))


def total_cumulants(model: Model, length: float, orders: Sequence[int]) -> list[float]:
    """Return some stationary cumulants of the count of all types in a window."""
    total: Factor = Count(0, length, 0)
    for kind in range(1, len(model.nu)):
        total = total + Count(0, length, kind)
    return [model.cumulant(*[total] * n, start="stationary") for n in orders]


class Prediction:
    """`Model.bin_cumulant` at a point, flat, with its derivatives in the coordinates."""

    def __init__(self, space: Space, point: Array, bins: Array) -> None:
        self._space, self._point = space, point
        self._chain = open_chain(
            read_parameters(*space.rates(point), None, None, False), bins, 1, True
        )
        self.values = self._chain.value

    @cached_property
    def _directions(self) -> tuple[Array, Array, Array]:
        """How each coordinate moves the rates, with a row of decays for each type."""
        by_nu, by_a, by_b = self._space.rate_slopes(self._point)
        return by_nu, by_a.reshape(len(by_a), -1), np.tile(by_b, self._space.types)

    def slopes(self, coordinates: Array) -> Array:
        """Return the values' derivatives, a row for each of some coordinates."""
        return np.array([self._chain.push(*(x[k] for x in self._directions)) for k in coordinates])

    def gradient(self, weights: Array) -> Array:
        """Return the derivatives of a weighted sum of the values in the free coordinates."""
        by_rates = self._chain.pull(np.ascontiguousarray(weights))
        parts = (x[: self._space.free] @ y for x, y in zip(self._directions, by_rates, strict=True))
        return np.asarray(sum(parts))
