"""How much of the counts' own noise goes out with their estimated mean.

That is the regression's hat matrix. The spectrum needs only the mean of its entries at each lag.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from ....._input._numbers import Array
from ...._baselines._in_bins import Design
from ...._baselines._layout import Layout, natural_spline

_POINTS_A_PIECE = 32
_MOST_PIECES = 64


def _lag_sums(rows: Array) -> Array:
    """Return the sums of products at each lag along the last axis, over all other axes."""
    bins = rows.shape[-1]
    length = fft.next_fast_len(2 * bins, real=True)
    power = sum(abs(fft.rfft(row, length)) ** 2 for row in rows.reshape(-1, bins))
    return np.asarray(fft.irfft(power, length)[:bins])


def _spline_lag_sums(trend: int) -> tuple[Array, Array]:
    """Return lags as shares of a span, and the sum of a trend's hat matrix at each."""
    pieces = min(trend, _MOST_PIECES)
    points = _POINTS_A_PIECE * (pieces + 1)
    columns, weights = natural_spline((np.arange(points) + 0.5) / points, pieces)
    basis = np.zeros((points, pieces + 1))
    np.add.at(basis, (np.arange(points)[:, None], columns), weights)
    sums = np.append(_lag_sums(np.linalg.qr(basis)[0].T), 0)
    # More pieces than that only repeat the pattern at a smaller scale.
    repeats = (trend + 1) / (pieces + 1)
    return np.linspace(0, 1 / repeats, points + 1), repeats * sums


def _of_trends(layout: Layout, observed: Array) -> Array:
    spans = (np.diff(layout.spans)[:, 0] + 1).astype(int)
    shares_observed = observed.sum(axis=1) / spans
    relative_lags, sums = _spline_lag_sums(layout.trend or 0)
    totals, pairs = np.zeros((2, observed.shape[1]))
    for span in np.unique(spans):
        lags, shares = np.arange(span), shares_observed[spans == span]
        totals[:span] += np.interp(lags / span, relative_lags, sums) * shares.sum()
        pairs[:span] += (span - lags) * (shares @ shares)
    return np.asarray(totals / np.maximum(pairs, 1e-9))


def _of_covariates(covariates: Array, observed: Array) -> Array:
    basis = np.zeros((covariates.shape[1], *observed.shape))
    basis[:, observed] = np.linalg.qr(covariates)[0].T
    return np.asarray(_lag_sums(basis) / np.maximum(_lag_sums(observed * 1.0), 1))


def leverages(design: Design) -> Array:
    """Return the hat matrix's mean entry at each lag, as the sum of its parts'."""
    layout, observed = design.layout, design.observed
    bins = np.count_nonzero(observed)
    by_lag = (
        np.full(observed.shape[1], 1 / bins)
        if layout.trend is None
        else _of_trends(layout, observed)
    )
    if layout.phases:
        by_lag[:: layout.phases] += np.count_nonzero(design.phase_exposures) / bins
        by_lag -= 1 / bins  # the cycle's mean is the level again
    if design.standardised_covariates is not None:
        by_lag += _of_covariates(design.standardised_covariates, observed)
    return by_lag
