"""The estimate's covariance: the blocks', with what the fitted model says that they missed."""

from __future__ import annotations

import numpy as np

from ..._input._numbers import Array
from ._descent import Minimum
from ._inference import Scatter
from ._points import total_cumulants
from ._series import Series

_MEMORIES = 30
_STEP = 1e-3


def _cluster_variance(found: Minimum, series: Series) -> float:
    """Return the variance that the clusters' random sizes give a factor on all the shares.

    That factor sets the long-run variance over the mean. This is the part of its error that
    Gaussian counts would not have.
    """
    space = found.space
    shares, decays, means = space.parts(found.point)
    length = min(_MEMORIES * space.memory(found.point), series.observed.shape[1])
    k1, k2, k3, k4 = total_cumulants(space.model(found.point), length, (1, 2, 3, 4))
    step = _STEP * (1 - shares.sum(axis=(1, 2)).max())
    weaker = space.model(space.point(shares * (1 - step), decays, means))
    slope = np.log(k2 / total_cumulants(weaker, length, [2])[0]) / step
    variance = (k4 / k2**2 - 2 * k3 / k2 / k1 + k2 / k1**2) * length / series.size
    return float(max(variance, 0) / slope**2) if slope > 0 else 0.0


def covariance_of(scatter: Scatter, found: Minimum, series: Series, order: int) -> Array:
    """Return the covariance of the free coordinates and the means."""
    space, means = found.space, series.means
    covariance, free = scatter.covariance(space), np.s_[: space.free]
    if series.level is not None:
        # A flexible mean takes some of the blocks' scatter away.
        taken = 1 - series.kept(series.size // len(scatter.moves) or 1)
        long_run = space.model(found.point).integrated_cumulant(2) / series.size
        covariance[space.free :, space.free :] += taken * long_run / np.outer(means, means)
    # Data that lack the rare large clusters give a low ratio and a small scatter at once. So the
    # share of all events that are children has at least the variance that the model gives it.
    slope = np.zeros(len(covariance))
    slope[: space.shares] = np.repeat(means / means.sum(), space.shares // space.types)
    least = slope[free] @ scatter.spread(space) @ slope[free]
    if order == 2:  # the third order's weights are the model's own, and have this part already
        share = float(slope[free] @ found.point[free])
        # From a share of a half up, Whittle's estimate has less of it than long windows have. The
        # factor is from simulations.
        least += min(1, 1.5 - share) * _cluster_variance(found, series) * share**2
    along = covariance @ slope
    if (seen := slope @ along) < least:
        covariance += (least - seen) / seen**2 * np.outer(along, along)
    return covariance
