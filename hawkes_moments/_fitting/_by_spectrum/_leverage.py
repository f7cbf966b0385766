"""How much of the counts' own noise goes out with their estimated mean.

That is the regression's hat matrix. The spectrum needs only the mean of its entries at each lag.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..._input._numbers import Array
from .._shared._baseline import Layout, natural_spline

_POINTS_A_PIECE, _MOST_PIECES = 32, 64


def _lag_sums(rows: Array) -> Array:
    """Return the sums of products at each lag along the last axis, over all other axes."""
    bins = rows.shape[-1]
    length = fft.next_fast_len(2 * bins, real=True)
    power = sum(abs(fft.rfft(own, length)) ** 2 for own in rows.reshape(-1, bins))
    return np.asarray(fft.irfft(power, length)[:bins])


def _spline_sums(trend: int) -> tuple[Array, Array]:
    """Return lags as shares of a span, and the sum of a trend's hat matrix at each."""
    pieces = min(trend, _MOST_PIECES)
    count = _POINTS_A_PIECE * (pieces + 1)
    columns, weights = natural_spline((np.arange(count) + 0.5) / count, pieces)
    basis = np.zeros((count, pieces + 1))
    np.add.at(basis, (np.arange(count)[:, None], columns), weights)
    # More pieces than that only repeat the pattern at a smaller scale.
    finer = (trend + 1) / (pieces + 1)
    sums = np.append(_lag_sums(np.linalg.qr(basis)[0].T), 0)
    return np.linspace(0, 1 / finer, count + 1), finer * sums


def _of_trends(layout: Layout, observed: Array) -> Array:
    bins, spans = observed.shape[1], (np.diff(layout.spans)[:, 0] + 1).astype(int)
    (shares, sums), filled = _spline_sums(layout.trend or 0), observed.sum(axis=1) / spans
    total, pairs = np.zeros((2, bins))
    for span in np.unique(spans):
        lags, own = np.arange(span), filled[spans == span]
        total[:span] += np.interp(lags / span, shares, sums) * own.sum()
        pairs[:span] += (span - lags) * (own @ own)
    return np.asarray(total / np.maximum(pairs, 1e-9))


def _of_covariates(covariates: Array, observed: Array) -> Array:
    basis = np.zeros((covariates.shape[1], *observed.shape))
    basis[:, observed] = np.linalg.qr(covariates)[0].T
    return np.asarray(_lag_sums(basis) / np.maximum(_lag_sums(observed * 1.0), 1))


def leverages(layout: Layout, observed: Array, covariates: Array | None) -> Array:
    """Return the hat matrix's mean entry at each lag, given the observed bins' covariates."""
    size, bins = np.count_nonzero(observed), observed.shape[1]
    hat = np.full(bins, 1 / size) if layout.trend is None else _of_trends(layout, observed)
    if layout.phases:
        seen = np.bincount(np.arange(bins) % layout.phases, observed.any(axis=0))
        hat[:: layout.phases] += np.count_nonzero(seen) / size
        hat -= 1 / size
    return hat if covariates is None else hat + _of_covariates(covariates, observed)
