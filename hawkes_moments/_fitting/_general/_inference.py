"""Errors and a test of fit, from how the statistics vary between blocks of the data.

A narrow band's power cannot be placed in a short block, so the blocks miss part of its variance.
Such a band sums many clusters and is nearly Gaussian, which supplies that part.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, sici

from ..._input._numbers import Array
from .._objective import inverse
from ._descent import Minimum
from ._points import Space
from ._spectra import Blocks, Periodogram
from ._whittle import Whittle


@dataclass(frozen=True)
class Scatter:
    """Whitened residuals and their slope, with each block's part of their error.

    ``moves`` has the blocks' parts of the error in the logarithms of the mean rates, which
    ``parts`` allows for. The blocks miss independent noise of variance ``unseen``, in as many
    leading residuals or, given a ``basis``, in those before they were multiplied by it.
    """

    residuals: Array
    slope: Array
    parts: Array
    moves: Array
    unseen: Array
    basis: Array | None = None

    def covariance(self, space: Space) -> Array:
        """Return the covariance of the free coordinates and the means.

        A direction that moves no statistic has no scatter either. It gets the spread of its range.
        """
        prior = np.where(np.arange(space.free) < space.shares, 1, 0.01)
        spread = inverse(self.slope @ self.slope.T + np.diag(prior))
        influence = spread @ self.slope
        blocks = np.hstack([self.parts @ influence.T, self.moves])
        covariance = blocks.T @ blocks * len(blocks) / max(len(blocks) - 1, 1)
        rest = influence if self.basis is None else influence @ self.basis
        covariance[: space.free, : space.free] += (
            rest * self.unseen @ rest.T + spread * prior @ spread
        )
        return np.asarray(covariance)


def unseen_shares(whittle: Whittle, blocks: Blocks) -> Array:
    """Return the share of each whitened residual's variance that lies between blocks."""
    bands, types = whittle.bands, whittle.measured.shape[1]
    angle = 2 * np.pi * np.diff(bands.spans)[:, 0] / blocks.per_row
    sine, cosine = sici(angle)
    # The integral of a triangle times the squared sinc function.
    seen = (
        2 / np.pi * (sine - (1 - np.cos(angle) + np.euler_gamma + np.log(angle) - cosine) / angle)
    )
    return np.repeat((1 - seen) * (blocks.per_row > 1), types**2)


def block_parts(whittle: Whittle, frame: Array, measured: Periodogram) -> Array:
    """Return each block's part of the whitened residuals' error."""
    return whittle.whitened(
        frame, measured.parts - measured.shares[:, None, None, None] * measured.whole
    )


def scatter_of(whittle: Whittle, found: Minimum, measured: Periodogram, blocks: Blocks) -> Scatter:
    """Linearise Whittle's estimate."""
    space, point = found.space, found.point
    residuals, slope = whittle.linearised(space, point, with_means=True)
    moves = measured.sums / space.parts(point)[2]
    parts = block_parts(whittle, whittle.expected(space, point[None])[0], measured)
    parts -= moves @ slope[space.free :]
    return Scatter(residuals, slope[: space.free], parts, moves, unseen_shares(whittle, blocks))


def test_of_fit(scatter: Scatter, whittle: Whittle) -> tuple[float, float, float]:
    """Return the squared residuals, scaled to a chi-squared law, its degrees and the p-value.

    The scale and the degrees match the sum's mean and variance, as Satterthwaite's do. Bands of
    few ordinates are far from Gaussian, and are left out.
    """
    types = whittle.measured.shape[1]
    tested = np.repeat(whittle.bands.sizes >= 3 + types, types**2)
    if np.count_nonzero(tested) <= len(scatter.slope) + 1:
        return np.nan, 0, np.nan
    fitted = np.linalg.qr(scatter.slope[:, tested].T)[0]
    residuals, parts = (
        x - x @ fitted @ fitted.T for x in (scatter.residuals[tested], scatter.parts[:, tested])
    )
    unseen = scatter.unseen[tested] * (1 - np.sum(fitted**2, axis=1))
    products = parts @ parts.T
    mean = np.trace(products) + unseen.sum()
    between = np.sum(products**2) - np.sum(np.diag(products) ** 2)
    variance = 2 * (between + scatter.unseen[tested] @ (2 * np.sum(parts**2, axis=0) + unseen))
    if not variance > 0:
        return np.nan, 0, np.nan
    statistic, degrees = 2 * mean * (residuals @ residuals) / variance, 2 * mean**2 / variance
    return float(statistic), float(degrees), float(chdtrc(degrees, statistic))
