"""The parameters as an optimiser moves them, and the cumulants that they predict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._input._numbers import Array
from ...._models import Count, Model
from ...._models._factors import Factor
from ...._models._parameters import read_parameters
from ...._models._statistics._stationary import open_chain

LEAST_IMMIGRANT_SHARE = 1e-4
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
        return self.shares + (self.terms if self.decays_are_free else 0)

    @property
    def free_coordinates(self) -> Array:
        """The places of those."""
        return np.arange(self.free)

    @property
    def mean_coordinates(self) -> Array:
        """The places of the mean rates."""
        return self.shares + self.terms + np.arange(self.types)

    def point(self, shares: Array, decays: Array, means: Array) -> Array:
        """Join the parts of a point."""
        return np.concatenate([np.ravel(shares), np.log(decays), np.log(means)])

    def parts(self, point: Array) -> tuple[Array, Array, Array]:
        """Return a point's shares, decays and mean rates."""
        shares = point[: self.shares].reshape(self.types, self.types, self.terms)
        decays_and_means = np.exp(point[self.shares :])
        return shares, decays_and_means[: self.terms], decays_and_means[self.terms :]

    def rates(self, point: Array) -> tuple[Array, Array, Array]:
        """Return ``nu``, ``a`` and ``b``."""
        shares, decays, means = self.parts(point)
        children = shares * means[:, None, None] / means[None, :, None]
        return means * (1 - shares.sum(axis=(1, 2))), children * decays, decays

    def model(self, point: Array) -> Model:
        """Return a point's model."""
        return Model(*self.rates(point))

    def rate_jacobians(self, point: Array) -> tuple[Array, Array, Array]:
        """Return the derivatives of ``nu``, ``a`` and ``b``, with a first axis of coordinates."""
        nu, a, b = self.rates(point)
        means = self.parts(point)[2]
        of_nu, of_a, of_b = (np.zeros((len(point), *rate.shape)) for rate in (nu, a, b))
        share = np.arange(self.shares)
        i, j, u = np.unravel_index(share, a.shape)
        of_nu[share, i] = -means[i]
        of_a[share, i, j, u] = means[i] / means[j] * b[u]
        for term in range(self.terms):
            of_a[self.shares + term, ..., term] = a[..., term]
            of_b[self.shares + term, term] = b[term]
        for kind, coordinate in enumerate(self.mean_coordinates):
            of_nu[coordinate, kind] = nu[kind]
            of_a[coordinate, kind] = a[kind]
            of_a[coordinate, :, kind] -= a[:, kind]
        return of_nu, of_a, of_b

    def memory(self, point: Array) -> float:
        """Return a time over which every covariance falls by a factor of e at least."""
        shares, decays, _ = self.parts(point)
        return float(1 / decays.min() / (1 - shares.sum(axis=(1, 2)).max()))


def total_cumulants(model: Model, length: float, orders: Sequence[int]) -> list[float]:
    """Return some stationary cumulants of the count of all types in a window."""
    total: Factor = Count(0, length, 0)
    for kind in range(1, len(model.nu)):
        total = total + Count(0, length, kind)
    return [model.cumulant(*[total] * order, start="stationary") for order in orders]


class BinCumulants:
    """`Model.bin_cumulant` at a point, flat, with its derivatives in the coordinates."""

    def __init__(self, space: Space, point: Array, bins: Array) -> None:
        self._space = space
        self._point = point
        parameters = read_parameters(*space.rates(point))
        self._chain = open_chain(parameters, bins, width=1, differentiable=True)
        self.values = self._chain.value

    @cached_property
    def _rate_jacobians(self) -> tuple[Array, Array, Array]:
        """As the chain takes them: with ``a`` flat, and with a row of decays for each type."""
        of_nu, of_a, of_b = self._space.rate_jacobians(self._point)
        return of_nu, of_a.reshape(len(of_a), -1), np.tile(of_b, self._space.types)

    def jacobian(self, coordinates: Array) -> Array:
        """Return the values' derivatives, a row for each of some coordinates."""
        of_nu, of_a, of_b = self._rate_jacobians
        return np.array([self._chain.push(of_nu[k], of_a[k], of_b[k]) for k in coordinates])

    def gradient(self, weights: Array) -> Array:
        """Return the derivatives of a weighted sum of the values in the free coordinates."""
        by_rates = self._chain.pull(np.ascontiguousarray(weights))
        pairs = zip(self._rate_jacobians, by_rates, strict=True)
        return np.asarray(
            sum(jacobian[: self._space.free] @ by_rate for jacobian, by_rate in pairs)
        )
