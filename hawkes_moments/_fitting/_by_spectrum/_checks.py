"""The statistics that a result is plotted against, as observed and as fitted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array
from ..._models import Model
from ._series import Series

_FEWEST_WINDOWS = 20
_FIELDS_IN_0_2 = 3


class Checks(NamedTuple):
    """The variance of each type's counts in windows of ``scales`` bins, and covariances by lag.

    Each has the observed values, then the fitted. A long lag's covariance is a mean over the lags
    around it. ``kernel_errors`` has times, then the kernel's errors there; with types, none.
    """

    scales: Array
    variances: Array
    covariances: Array
    lags: Array
    kernel_errors: Array

    @classmethod
    def from_stored(cls, fields: Sequence[Any]) -> Checks:
        """Read a pickle's lists. Release 0.2 stored every lag from 0, and no kernel errors."""
        if len(fields) == _FIELDS_IN_0_2:
            fields = [*fields, range(len(fields[2][0])), [[], []]]
        return cls(*map(np.array, fields))


def _covariance(sums: Array, whole: Array, lag: int) -> Array:
    """Return the covariances of windows, which are 0 where they are not whole."""
    early = np.s_[..., : max(whole.shape[1] - lag, 0)]
    products = (sums[..., lag:] @ sums[early].swapaxes(1, 2)).sum(axis=0)
    return np.asarray(products / (np.count_nonzero(whole[:, lag:] & whole[early]) or np.nan))


def make_checks(series: Series, model: Model, kernel_errors: Array) -> Checks:
    """Measure and predict, for a model in the unit of a bin."""
    scales, variances, lags, covariances = list[int](), [], list[int](), []
    for scale, sums, whole, _, kept in series.windows(_FEWEST_WINDOWS):
        if scales and kept < 0.5:
            break
        scales.append(scale)
        steps = [0, 2, 3] if lags else [0, 1, 2, 3]
        observed = [_covariance(sums, whole, step) / kept for step in steps]
        both = np.array([observed, model.bin_covariance(steps, scale)])
        variances.append(both[:, 0].diagonal(0, 1, 2))
        first = 1 if lags else 0
        covariances.append(both[:, first:] / scale**2)
        lags += [step * scale for step in steps[first:]]
    return Checks(
        np.array(scales),
        np.swapaxes(variances, 0, 1),
        np.concatenate(covariances, axis=1),
        np.array(lags),
        kernel_errors,
    )
