"""How the statistics vary between blocks of the data, and the test of fit that follows.

Blocks miss the part of the variance that comes from how a statistic's weights change within a
few frequencies. That part sums many clusters and is nearly Gaussian, so a formula supplies it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, sici

from ...._input._numbers import Array
from ..._data._centred_counts import CentredCounts
from .._estimate import ChiSquaredTest
from .._linear_algebra import orthonormal_basis
from ._bands import Bands, make_bands
from ._periodogram import Blocks, Periodogram, measure_periodogram
from ._scoring import Minimum
from ._whittle import Spectrum, Whitener

_BLOCKS = 128


@dataclass(frozen=True)
class Scatter:
    """Whitened residuals and their Jacobian in the free coordinates, with their errors."""

    residuals: Array
    jacobian: Array

    block_errors: Array
    """Each block's part of the residuals' error, allowing for its effect on the mean rates."""

    block_mean_errors: Array
    """Each block's part of the error in the logarithms of the mean rates."""

    missed: Array
    """The covariance between Whittle's bands that the blocks miss."""

    from_whittle: Array | None = None
    """If the residuals are not Whittle's own, the matrix that takes his to them."""


def _twice_integrated_fejer(u: Array) -> Array:
    """Integrate the squared sinc function twice from 0."""
    angle = np.maximum(2 * np.pi * abs(u), 1e-300)
    sine_integral, cosine_integral = sici(angle)
    rest = 1 - np.cos(angle) + np.euler_gamma + np.log(angle) - cosine_integral
    return np.asarray((angle * sine_integral - rest) / (2 * np.pi**2))


def _twice_integrated_delta(u: Array) -> Array:
    return abs(u) / 2


def missed_covariance(bands: Bands, blocks: Blocks) -> Array:
    """Return the covariance, between the bands of whitened residuals, that the blocks miss.

    A stretch sees the spectrum through Fejér's kernel, where a whole row sees it sharply. The
    frequencies here are in units of a stretch's lowest.
    """
    lows, highs = (bands.ranges.T - 0.5) / blocks.stretches
    alias = bands.length / blocks.stretches

    def between_bands(
        kernel: Callable[[Array], Array], other_lows: Array, other_highs: Array
    ) -> Array:
        """Integrate a kernel over each pair of bands, given its second antiderivative."""
        crossed = kernel(highs[:, None] - other_lows) + kernel(lows[:, None] - other_highs)
        return np.asarray(
            crossed - kernel(highs[:, None] - other_highs) - kernel(lows[:, None] - other_lows)
        )

    images = (lows, highs), (-highs, -lows), (alias - highs, alias - lows)
    seen = sum(between_bands(_twice_integrated_fejer, *image) for image in images)
    missed = between_bands(_twice_integrated_delta, lows, highs) - seen
    missed /= np.sqrt(np.outer(highs - lows, highs - lows))
    eigenvalues, eigenvectors = np.linalg.eigh(missed / 2 * (blocks.stretches > 1))
    return np.asarray(eigenvectors * np.maximum(eigenvalues, 0) @ eigenvectors.T)


def across_bands(matrix: Array, rows: Array) -> Array:
    """Multiply rows of whitened residuals by a matrix that acts on their bands."""
    by_band = rows.reshape(len(rows), len(matrix), rows.shape[1] // len(matrix))
    return np.asarray(matrix @ by_band).reshape(rows.shape)


@dataclass(frozen=True)
class Measurement:
    """Centred counts, and their periodogram by band and block."""

    counts: CentredCounts
    bands: Bands
    blocks: Blocks
    periodogram: Periodogram

    @classmethod
    def of(cls, counts: CentredCounts, bands: Bands | None = None) -> Measurement:
        """Measure counts, in bands that are chosen here unless they are given."""
        bands = bands or make_bands(counts)
        blocks = Blocks.of(counts, _BLOCKS)
        return cls(counts, bands, blocks, measure_periodogram(counts, bands, blocks))

    @cached_property
    def missed(self) -> Array:
        """The covariance between the bands that the blocks miss."""
        return missed_covariance(self.bands, self.blocks)

    @cached_property
    def block_mean_errors(self) -> Array:
        """Each block's part of the error in the logarithms of the mean rates."""
        return np.asarray(self.periodogram.block_sums / self.counts.means)

    def block_errors(self, whitener: Whitener) -> Array:
        """Return each block's part of the whitened periodogram's error."""
        periodogram = self.periodogram
        expected = periodogram.block_weights[:, None, None, None] * periodogram.matrices
        return whitener.whiten(periodogram.block_matrices - expected)

    def _residual_errors(self, here: Spectrum) -> Array:
        by_means = here.jacobian(here.space.mean_coordinates)
        return np.asarray(self.block_errors(here.whitener) - self.block_mean_errors @ by_means)

    def scatter(self, here: Spectrum) -> Scatter:
        """Linearise Whittle's estimate at a point."""
        block_errors = self._residual_errors(here)
        return Scatter(
            here.residuals(), here.free_jacobian, block_errors, self.block_mean_errors, self.missed
        )

    def inflation(self, fewer: Minimum[Spectrum], more: Minimum[Spectrum]) -> float:
        """Return the residuals' variance from one fit towards a better, over Gaussian counts'.

        Where a few clusters make up the spectrum, its ordinates move together, and this is far
        above 1.
        """
        here = more.evaluation
        direction = here.whitener.whiten((here.expected - fewer.evaluation.expected)[None])
        direction /= np.linalg.norm(direction)
        missed = np.vdot(across_bands(self.missed, direction), direction)
        return float(np.sum((self._residual_errors(here) @ direction[0]) ** 2) + missed)


def spectrum_test(scatter: Scatter, bands: Bands, types: int) -> ChiSquaredTest:
    """Test the sum of the squared residuals, with Satterthwaite's scale and degrees of freedom.

    Those match the sum's mean and variance. Bands of few ordinates are far from Gaussian, and are
    left out.
    """
    is_wide = bands.sizes >= 3 + types
    is_tested = np.repeat(is_wide, types**2)
    if np.count_nonzero(is_tested) <= len(scatter.jacobian) + 1:
        return ChiSquaredTest()
    fitted_directions = orthonormal_basis(scatter.jacobian[:, is_tested])

    def unfitted(vectors: Array) -> Array:
        return np.asarray(vectors - vectors @ fitted_directions.T @ fitted_directions)

    residuals = unfitted(scatter.residuals[is_tested])
    block_errors = unfitted(scatter.block_errors[:, is_tested])
    block_products = block_errors @ block_errors.T
    missed = scatter.missed[is_wide][:, is_wide]
    missed_but_fitted = across_bands(missed, fitted_directions)

    mean = np.trace(block_products) + np.trace(missed) * types**2
    mean -= np.vdot(missed_but_fitted, fitted_directions)
    of_blocks = np.sum(block_products**2) - np.sum(np.diag(block_products) ** 2)
    of_missed = np.sum(missed**2) * types**2 - np.sum(missed_but_fitted**2)
    of_both = np.vdot(across_bands(missed, block_errors), block_errors)
    variance = 2 * (of_blocks + 2 * of_both + of_missed)
    if not variance > 0:
        return ChiSquaredTest()
    statistic = 2 * mean * (residuals @ residuals) / variance
    degrees = 2 * mean**2 / variance
    return ChiSquaredTest(float(statistic), float(degrees), float(chdtrc(degrees, statistic)))
