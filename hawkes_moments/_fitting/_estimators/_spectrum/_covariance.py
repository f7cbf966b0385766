"""The covariance of the free coordinates and the means: between blocks, or at least the model's."""

from __future__ import annotations

import numpy as np

from ...._input._numbers import Array
from ..._data._centred_counts import CentredCounts
from .._linear_algebra import invert_information
from ._parameters import Space, total_cumulants
from ._scatter import Scatter, across_bands

_MEMORIES = 30
_STEP = 1e-3


def _prior_precisions(space: Space) -> Array:
    """A direction that moves no statistic has no scatter. It gets the spread of its range."""
    return np.where(space.free_coordinates < space.shares, 1, 0.01)


def _sandwich(scatter: Scatter, space: Space, inverse_information: Array) -> Array:
    """Carry the residuals' errors to the coordinates."""
    influence = inverse_information @ scatter.jacobian
    by_block = np.hstack([scatter.block_errors @ influence.T, scatter.block_mean_errors])
    covariance = by_block.T @ by_block * len(by_block) / max(len(by_block) - 1, 1)
    if scatter.from_whittle is not None:
        influence = influence @ scatter.from_whittle
    of_missed = across_bands(scatter.missed, influence) @ influence.T
    of_prior = inverse_information * _prior_precisions(space) @ inverse_information
    covariance[: space.free, : space.free] += of_missed + of_prior
    return np.asarray(covariance)


def _cluster_variance(space: Space, point: Array, counts: CentredCounts) -> float:
    """Return the variance that the clusters' random sizes give a factor on all the shares.

    That factor sets the long-run variance over the mean. This is the part of its error that
    Gaussian counts would not have.
    """
    shares, decays, means = space.parts(point)
    window = min(_MEMORIES * space.memory(point), counts.observed.shape[1])
    k1, k2, k3, k4 = total_cumulants(space.model(point), window, (1, 2, 3, 4))
    step = _STEP * (1 - shares.sum(axis=(1, 2)).max())
    weaker = space.model(space.point(shares * (1 - step), decays, means))
    derivative = np.log(k2 / total_cumulants(weaker, window, [2])[0]) / step
    variance = (k4 / k2**2 - 2 * k3 / k2 / k1 + k2 / k1**2) * window / counts.observed_bins
    return float(max(variance, 0) / derivative**2) if derivative > 0 else 0.0


def covariance_at(
    space: Space, point: Array, scatter: Scatter, counts: CentredCounts, order: int
) -> Array:
    """Return the covariance of an estimate that matched cumulants up to some order."""
    means, free = counts.means, slice(space.free)
    information = scatter.jacobian @ scatter.jacobian.T + np.diag(_prior_precisions(space))
    inverse_information = invert_information(information)
    covariance = _sandwich(scatter, space, inverse_information)
    if counts.level is not None:
        # A flexible mean takes some of the blocks' scatter away.
        bins_a_block = max(counts.observed_bins // len(scatter.block_errors), 1)
        taken = 1 - counts.variance_kept(bins_a_block)
        long_run = space.model(point).integrated_cumulant(2) / counts.observed_bins
        covariance[space.free :, space.free :] += taken * long_run / np.outer(means, means)

    # Data that lack the rare large clusters give a low ratio and a small scatter at once. So the
    # share of all events that are children has at least the variance that the model gives it.
    gradient = np.zeros(len(covariance))
    gradient[: space.shares] = np.repeat(means / means.sum(), space.shares // space.types)
    least_variance = gradient[free] @ inverse_information @ gradient[free]
    if order == 2:  # the third order's weights are the model's own, and have this part already
        children = float(gradient[free] @ point[free])
        # From a share of a half up, Whittle's estimate has less of it than long windows have. The
        # factor is from simulations.
        least_variance += (
            min(1, 1.5 - children) * _cluster_variance(space, point, counts) * children**2
        )
    with_children = covariance @ gradient
    variance = gradient @ with_children
    if variance < least_variance:
        covariance += (
            (least_variance - variance) / variance**2 * np.outer(with_children, with_children)
        )
    return covariance
