"""The statistics that a result is plotted against, as observed and as fitted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from ..._models import Model
from ._series import Series

_FEWEST_WINDOWS = 20
_LAGS = 16


class Checks(NamedTuple):
    """The variance of each type's counts in windows of ``scales`` bins, and covariances by lag.

    Each has the observed values, then the fitted.
    """

    scales: Array
    variances: Array
    covariances: Array


def make_checks(series: Series, model: Model) -> Checks:
    """Measure and predict, for a model in the unit of a bin."""
    sums, whole, scales, variances = series.centred, series.observed, list[int](), []
    while (windows := np.count_nonzero(whole)) >= _FEWEST_WINDOWS:
        scales.append(2 ** len(scales))
        squares = np.einsum("sit,sit,st->i", sums, sums, whole) / windows / (1 - 1 / series.repeats)
        variances.append([squares, np.diag(model.bin_covariance(0, scales[-1]))])
        early, late = np.s_[..., : whole.shape[1] // 2 * 2 : 2], np.s_[..., 1::2]
        sums, whole = sums[early] + sums[late], whole[early] & whole[late]
    x, seen, length = series.centred, series.observed, series.observed.shape[1]
    lags = np.arange(min(_LAGS + 1, length))
    observed = [
        (x[..., k:] @ x[..., : length - k].swapaxes(1, 2)).sum(axis=0)
        / (np.count_nonzero(seen[:, k:] & seen[:, : length - k]) or np.nan)
        for k in lags
    ]
    covariances = np.array(
        [np.divide(observed, 1 - 1 / series.repeats), model.bin_covariance(lags, 1)]
    )
    return Checks(np.array(scales), np.swapaxes(variances, 0, 1), covariances)
