"""The estimates' errors, from the inverse of the information.

They come from a *reduced* point: each type's mean baseline and shares, the common coordinates, and
the logarithm of each type's mean weight, which is a sample's.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from ..._input._numbers import Array
from .._shared._errors import KERNEL_POINTS, delta_errors, exponentials_errors, radius_slopes
from ._estimates import Estimates, Quantities

_STEP = 1e-6
_SHARE_PRIOR, _COMMON_PRIOR = 1e-6, 0.01
"""Inverse variances that give a direction which moves nothing a wide spread."""


def _inverse(matrices: Array) -> Array:
    """Invert curvatures of very unequal scales."""
    scale = 1 / np.sqrt(np.maximum(np.diagonal(matrices, 0, -2, -1), 1e-200))
    scales = scale[..., :, None] * scale[..., None, :]
    return np.asarray(np.linalg.inv(matrices * scales + 1e-13 * np.eye(scale.shape[-1])) * scales)


def _of_mean_weights(estimates: Estimates) -> Array:
    """Return the variance of the logarithm of each type's mean weight."""
    events = estimates.events
    exponent = float(estimates.factors["exponent"] * events.spread)
    weights = events.weights(exponent)[0][events.scored]
    sums, squares = (np.bincount(events.kinds, weights**n) for n in (1, 2))
    return np.asarray(np.maximum(squares / sums**2 - 1 / events.counts, 0))


@dataclass(frozen=True)
class Uncertainty:
    """That of some estimates."""

    estimates: Estimates

    @cached_property
    def _covariance(self) -> Array:
        """That of the reduced point. Given the common coordinates, the types are independent."""
        likelihood, here, _ = self.estimates.found
        (types, count), size = here.point.own.shape, likelihood.data.layout.size
        own, common, identity = np.s_[:count], np.s_[count:], np.eye(len(here.point.common))
        prior = np.diag(np.where(np.arange(count) < size, 0, _SHARE_PRIOR))
        inverses = _inverse(here.information[:, own, own] + prior)
        followed = -inverses @ here.information[:, own, common]
        left = here.information[:, common, common] + here.information[:, common, own] @ followed
        reducing = np.zeros((types, 1 + count - size, count))
        reducing[:, 0, :size] = (likelihood.data.cells.matrix.T @ self.estimates.immigration).T
        reducing[:, 1:, size:] = np.eye(count - size)
        along = np.vstack([*(reducing @ followed), identity])
        alone = block_diag(*(reducing @ inverses @ reducing.swapaxes(1, 2)), 0 * identity)
        together = along @ _inverse(left.sum(axis=0) + _COMMON_PRIOR * identity) @ along.T
        return np.asarray(block_diag(alone + together, np.diag(_of_mean_weights(self.estimates))))

    @cached_property
    def _by_common(self) -> dict[str, Array]:
        """The factors' derivatives in the common coordinates, by central differences."""
        estimates, common = self.estimates, self.estimates.found.evaluation.point.common
        found = {k: np.empty((len(common), *np.shape(x))) for k, x in estimates.factors.items()}
        for place, step in enumerate(_STEP * np.eye(len(common))):
            above, below = estimates.factors_at(common + step), estimates.factors_at(common - step)
            for name, slopes in found.items():
                slopes[place] = (above[name] - below[name]) / 2 / _STEP
        return found

    def _factor_slopes(self, name: str) -> Array:
        """Return the derivatives of a factor, in the reduced point."""
        slopes, shares = self._by_common[name], self.estimates.shares
        before, after = (
            np.zeros((n, *slopes.shape[1:])) for n in (len(shares) + shares.size, len(shares))
        )
        return np.concatenate([before, slopes, after])

    def _share_slopes(self, name: str) -> Array:
        """Return those of the shares times a factor."""
        shares, factor = self.estimates.shares, self.estimates.factors[name]
        types, by_common = len(shares), self._by_common[name]
        own = np.zeros((types, 1 + shares[0].size, *shares.shape))
        own[:, 1:] = np.eye(shares.size).reshape(types, -1, *shares.shape) * factor
        common = shares * by_common.reshape(len(by_common), 1, *np.atleast_2d(factor).shape)
        means = np.zeros((types, *shares.shape))
        if name == "children":
            means = np.eye(types)[:, None, :, None] * shares * factor
        return np.concatenate([own.reshape(-1, *shares.shape), common, means])

    def _of_branching(self) -> tuple[Array, Array | float]:
        """Return the errors of the branching matrix and its ratio, if those are finite."""
        shares, children = self.estimates.shares, self.estimates.factors["children"]
        if not self.estimates.is_excited or np.isnan(self._by_common["children"]).any():
            return np.full(shares.shape[:2], np.inf), np.inf
        by_matrix = self._share_slopes("children").sum(axis=-1)
        by_ratio = np.tensordot(by_matrix, radius_slopes(np.sum(shares * children, axis=2)), 2)
        return delta_errors(by_matrix, self._covariance), delta_errors(by_ratio, self._covariance)

    def errors(self) -> Quantities:
        """Return the standard errors, with axes of types."""
        estimates, shares = self.estimates, self.estimates.shares
        names = estimates.factors.keys() & {"b", "c", "p", "exponent"}
        if estimates.is_excited:
            variances = self._covariance.diagonal()[: len(shares) + shares.size]
            nu = np.sqrt(variances.reshape(len(shares), -1)[:, 0])
            jumps = delta_errors(self._share_slopes("jump"), self._covariance)
            rest = {x: delta_errors(self._factor_slopes(x), self._covariance) for x in names}
        else:
            nu = estimates.values.nu / np.sqrt(estimates.events.counts)
            jumps = np.full(shares.shape, np.inf)
            rest = {x: np.full(np.shape(estimates.factors[x]), np.inf) for x in names}
        matrix, ratio = self._of_branching()
        found = estimates.arranged(nu, jumps, rest)
        return found._replace(branching_matrix=matrix, branching_ratio=ratio)

    def kernel_errors(self) -> Array:
        """Return times that span one type's kernel, and its errors there."""
        estimates, factors = self.estimates, self.estimates.factors
        if estimates.events.types > 1 or not estimates.is_excited:
            return np.zeros((2, 0))
        jumps = estimates.shares[0, 0] * factors["jump"]
        by_jumps = self._share_slopes("jump")[:, 0, 0]
        if not estimates.is_power_law:
            by_decays = self._factor_slopes("b")
            return exponentials_errors(jumps, factors["b"], by_jumps, by_decays, self._covariance)
        c, p, span = (
            float(factors["c"]),
            factors["p"],
            estimates.events.span * estimates.events.unit,
        )
        times = np.geomspace(c / 20, max(span, c), KERNEL_POINTS)
        by_logs = np.outer(self._factor_slopes("c"), p * times / c / (c + times))
        by_logs -= np.outer(self._factor_slopes("p"), np.log1p(times / c))
        slopes = (by_jumps + jumps * by_logs) * (1 + times / c) ** -p
        return np.array([times, delta_errors(slopes, self._covariance)])
