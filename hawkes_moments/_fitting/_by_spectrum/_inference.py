"""Errors and a test of fit, from how the statistics vary between blocks of the data.

Blocks miss the part of the variance that comes from how a statistic's weights change within a
few frequencies. That part sums many clusters and is nearly Gaussian, so a formula supplies it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, sici

from ..._input._numbers import Array
from .._shared._matrices import inverse, orthonormal
from ._descent import Minimum
from ._points import Space
from ._spectra import Blocks, Periodogram
from ._whittle import Frame, Spectrum, Whittle


def _prior(space: Space) -> Array:
    return np.where(np.arange(space.free) < space.shares, 1, 0.01)


class Test(NamedTuple):
    """A chi-squared test."""

    statistic: float = np.nan
    degrees: float = 0
    pvalue: float = np.nan


@dataclass(frozen=True)
class Scatter:
    """Whitened residuals and their slope, with each block's part of their error.

    ``moves`` has the blocks' parts of the error in the logarithms of the mean rates, which
    ``parts`` allows for. The blocks miss noise of covariance ``missed`` between Whittle's bands.
    If the residuals are not Whittle's own, ``basis`` takes his to them.
    """

    residuals: Array
    slope: Array
    parts: Array
    moves: Array
    missed: Array
    basis: Array | None = None

    def spread(self, space: Space) -> Array:
        """Return the free coordinates' covariance if the whitened residuals had unit errors."""
        return inverse(self.slope @ self.slope.T + np.diag(_prior(space)))

    def covariance(self, space: Space) -> Array:
        """Return the covariance of the free coordinates and the means.

        A direction that moves no statistic has no scatter either. It gets the spread of its range.
        """
        spread, prior = self.spread(space), _prior(space)
        influence = spread @ self.slope
        blocks = np.hstack([self.parts @ influence.T, self.moves])
        covariance = blocks.T @ blocks * len(blocks) / max(len(blocks) - 1, 1)
        rest = influence if self.basis is None else influence @ self.basis
        covariance[: space.free, : space.free] += (
            across_bands(self.missed, rest) @ rest.T + spread * prior @ spread
        )
        return np.asarray(covariance)


def _twice_integrated(u: Array) -> Array:
    """Integrate the squared sinc function twice from 0."""
    angle = np.maximum(2 * np.pi * abs(u), 1e-300)
    sine, cosine = sici(angle)
    rest = 1 - np.cos(angle) + np.euler_gamma + np.log(angle) - cosine
    return np.asarray((angle * sine - rest) / (2 * np.pi**2))


def missed_covariance(whittle: Whittle, blocks: Blocks) -> Array:
    """Return the covariance, between the bands of whitened residuals, that the blocks miss."""
    low, high = (whittle.bands.spans.T - 0.5) / blocks.per_row
    whole = whittle.bands.length / blocks.per_row

    def overlaps(kernel: Callable[[Array], Array], first: Array, last: Array) -> Array:
        crossed = kernel(high[:, None] - first) + kernel(low[:, None] - last)
        return np.asarray(crossed - kernel(high[:, None] - last) - kernel(low[:, None] - first))

    mirrored = (low, high), (-high, -low), (whole - high, whole - low)
    seen = sum(overlaps(_twice_integrated, *ends) for ends in mirrored)
    missed = (overlaps(lambda u: abs(u) / 2, low, high) - seen) / np.sqrt(
        np.outer(high - low, high - low)
    )
    values, vectors = np.linalg.eigh(missed / 2 * (blocks.per_row > 1))
    return np.asarray(vectors * np.maximum(values, 0) @ vectors.T)


def across_bands(matrix: Array, rows: Array) -> Array:
    """Multiply rows of whitened residuals by a matrix that acts on their bands."""
    return np.asarray(
        matrix @ rows.reshape(len(rows), len(matrix), rows.shape[1] // len(matrix))
    ).reshape(rows.shape)


def block_parts(frame: Frame, measured: Periodogram) -> Array:
    """Return each block's part of the whitened residuals' error."""
    return frame.whitened(measured.parts - measured.shares[:, None, None, None] * measured.whole)


def _parts_and_moves(here: Spectrum, measured: Periodogram) -> tuple[Array, Array]:
    space = here.space
    moves = measured.sums / space.parts(here.point)[2]
    by_means = here.slope(space.moving(True)[space.free :])
    return block_parts(here.frame, measured) - moves @ by_means, moves


def scatter_of(whittle: Whittle, found: Minimum, measured: Periodogram, blocks: Blocks) -> Scatter:
    """Linearise Whittle's estimate."""
    here = found.evaluation
    assert isinstance(here, Spectrum)
    parts, moves = _parts_and_moves(here, measured)
    return Scatter(
        here.residuals(), here.free_slope, parts, moves, missed_covariance(whittle, blocks)
    )


def inflation(
    whittle: Whittle, measured: Periodogram, blocks: Blocks, fewer: Minimum, more: Minimum
) -> float:
    """Return the residuals' variance along the way from one fit to a better, over Gaussian ones'.

    Where a few clusters make up the spectrum, its ordinates move together, and this is far above 1.
    """
    here, there = more.evaluation, fewer.evaluation
    assert isinstance(here, Spectrum)
    assert isinstance(there, Spectrum)
    way = here.frame.whitened((here.expected - there.expected)[None])
    way /= np.linalg.norm(way)
    missed = np.vdot(across_bands(missed_covariance(whittle, blocks), way), way)
    return float(np.sum((_parts_and_moves(here, measured)[0] @ way[0]) ** 2) + missed)


def test_of_fit(scatter: Scatter, whittle: Whittle) -> Test:
    """Return the squared residuals, scaled to a chi-squared law, its degrees and the p-value.

    The scale and the degrees match the sum's mean and variance, as Satterthwaite's do. Bands of
    few ordinates are far from Gaussian, and are left out.
    """
    types = whittle.measured.shape[1]
    wide = whittle.bands.sizes >= 3 + types
    tested = np.repeat(wide, types**2)
    if np.count_nonzero(tested) <= len(scatter.slope) + 1:
        return Test()
    fitted = orthonormal(scatter.slope[:, tested]).T
    residuals, parts = (
        x - x @ fitted @ fitted.T for x in (scatter.residuals[tested], scatter.parts[:, tested])
    )
    missed = scatter.missed[wide][:, wide]
    products, absorbed = parts @ parts.T, across_bands(missed, fitted.T)
    mean = np.trace(products) + np.trace(missed) * types**2 - np.vdot(absorbed, fitted.T)
    between = np.sum(products**2) - np.sum(np.diag(products) ** 2)
    gaussian = np.sum(missed**2) * types**2 - np.sum(absorbed**2)
    variance = 2 * (between + 2 * np.vdot(across_bands(missed, parts), parts) + gaussian)
    if not variance > 0:
        return Test()
    statistic, degrees = 2 * mean * (residuals @ residuals) / variance, 2 * mean**2 / variance
    return Test(float(statistic), float(degrees), float(chdtrc(degrees, statistic)))
