"""The parameters as an optimiser moves them, and the covariances that they predict."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._input._numbers import Array
from ..._models import Model
from ..._models._covariance import one_bin

LEAST_SHARE = 1e-4
"""Of a type's events, at least this share are immigrants."""

STEP = 1e-7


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

    def neighbours(self, point: Array, with_means: bool) -> Array:
        """Return a point, then the same moved along each free coordinate and perhaps each mean."""
        moved = [*range(self.free), *range(len(point) - self.types * with_means, len(point))]
        return np.asarray(
            point + STEP * np.eye(len(point) + 1, len(point), -1)[[0, *np.add(moved, 1)]]
        )

    def covariances(self, points: Array, lags: Array) -> Array:
        """Return, by lag and then point, `Model.bin_covariance` at lags 0, 1, 2, ...

        Each step between the lags is a power of two, and none is shorter than the one before.
        """
        _, a, b = self.rates(points)
        types = np.repeat(np.arange(self.types), self.terms)
        jumps = a.swapaxes(-1, -2).reshape(len(points), -1, self.types)
        marks, means = np.ones((self.types, 2)), self.parts(points)[2]
        parts = one_bin(types, np.tile(b, self.types), jumps, marks, means, 1.0)
        result = np.zeros((len(lags), len(points), self.types, self.types))
        result[0], seen, flow, stride = parts.variance, parts.seen, parts.flow, 1
        for k, step in enumerate([*np.diff(lags[1:]), 0], 1):
            result[k] = seen @ parts.left
            if step > stride:
                if not abs(seen).max() > 1e-30:
                    break
                flow, stride = flow.squared(), step
            seen = seen @ flow.matrix
        return result
