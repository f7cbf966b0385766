"""The counts in windows of 1, 2, 4, ... bins, and their covariances beside a model's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from ..._models import Model
from .._data._centred_counts import CentredCounts

_FEWEST_WINDOWS = 20


class Windows(NamedTuple):
    """Centred counts summed over ``bins`` bins, by series, type and window.

    A window with a missing bin is not whole, and its sum is 0.
    """

    bins: int
    sums: Array
    is_whole: Array

    level: Array | None
    """If the mean varies: each window's over its average, by series."""

    variance_kept: float
    """The share of the sums' variance that estimating the mean leaves."""

    @property
    def whole(self) -> int:
        """The number of whole windows."""
        return int(np.count_nonzero(self.is_whole))

    def level_moment(self, order: int) -> float:
        """Return the mean of a power of the level."""
        return 1.0 if self.level is None else float(np.mean(self.level[self.is_whole] ** order))

    def covariance(self, lag: int) -> Array:
        """Return the covariances of each type with each type so many windows before."""
        earlier = np.s_[..., : max(self.is_whole.shape[1] - lag, 0)]
        products = np.sum(self.sums[..., lag:] @ self.sums[earlier].swapaxes(1, 2), axis=0)
        pairs = np.count_nonzero(self.is_whole[:, lag:] & self.is_whole[earlier])
        return np.asarray(products / (pairs or np.nan) / self.variance_kept)


def in_windows(counts: CentredCounts) -> list[Windows]:
    """Double the windows while enough of them are whole."""
    windows = [Windows(1, counts.values, counts.observed, counts.level, counts.variance_kept(1))]
    while windows[-1].whole >= _FEWEST_WINDOWS:
        bins, sums, is_whole, level, _ = windows[-1]
        first, second = np.s_[..., : is_whole.shape[1] // 2 * 2 : 2], np.s_[..., 1::2]
        is_whole = is_whole[first] & is_whole[second]
        sums = (sums[first] + sums[second]) * is_whole[:, None]
        level = None if level is None else (level[first] + level[second]) / 2
        windows.append(Windows(2 * bins, sums, is_whole, level, counts.variance_kept(2 * bins)))
    return windows[:-1]


class SecondMoments(NamedTuple):
    """Each type's variance in windows of ``scales`` bins, and the covariances at ``lags`` bins.

    Both have a first axis of two: the observed, then the fitted. A long lag's covariance is a mean
    over the lags around it.
    """

    scales: Array
    variances: Array
    covariances: Array
    lags: Array


def compare_second_moments(all_windows: list[Windows], model: Model) -> SecondMoments:
    """Measure and predict, for a model in the unit of a bin."""
    scales, variances, lags, covariances = [], [], [], []
    for windows in all_windows:
        if windows.bins > 1 and windows.variance_kept < 0.5:
            break
        # Narrower windows have covered the lags below two of these.
        new_lags = [0, 1, 2, 3] if windows.bins == 1 else [2, 3]
        wanted = sorted({0, *new_lags})
        observed = [windows.covariance(lag) for lag in wanted]
        both = np.array([observed, model.bin_covariance(wanted, windows.bins)])
        scales.append(windows.bins)
        variances.append(both[:, 0].diagonal(0, 1, 2))
        lags += [lag * windows.bins for lag in new_lags]
        covariances.append(both[:, -len(new_lags) :] / windows.bins**2)
    return SecondMoments(
        np.array(scales),
        np.swapaxes(variances, 0, 1),
        np.concatenate(covariances, axis=1),
        np.array(lags),
    )
