"""Bands of frequencies on a log scale, and the periodogram that any covariances give them.

That expectation is exact for gaps, ends and short series alike: it weighs each lag by how often
the data hold it (the debiased Whittle likelihood of Sykulski and others). So bands can be wide.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft
from scipy.interpolate import make_interp_spline

from ...._input._numbers import Array
from ..._data._centred_counts import CentredCounts

_LAGS_AN_OCTAVE = 8
_BAND_RATIO = 1.15
_WIDEST_BAND = 1 / 48
"""As a share of the transform's length."""

_SHORT_ROW = 64
_LAGS_A_PIECE = 128
_LEAST_VARIANCE_KEPT = 0.3


@dataclass(frozen=True)
class Bands:
    """A band expects the periodogram ``h + h^H``, for ``h = weights @ covariances`` at ``lags``."""

    length: int
    """That of the Fourier transform."""

    ranges: Array
    """Each band's first ordinate, and the one after its last."""

    sizes: Array
    """The number of independent ordinates in each band."""

    lags: Array
    weights: Array

    slowest_decay: float
    """The bands show no decay below this."""

    @cached_property
    def bins(self) -> Array:
        """The lags, as `Model.bin_cumulant` takes them."""
        return np.column_stack([self.lags, np.zeros(len(self.lags))])


def ordinate_weights(length: int) -> Array:
    """Weigh the ordinates of a real transform. Those that are real count half."""
    weights = np.ones(length // 2 + 1)
    weights[0] = 0.5
    if length % 2 == 0:
        weights[-1] = 0.5
    return weights


def _lag_nodes(bins: int) -> Array:
    """Return the lags at which covariances are computed. Between them they are smooth.

    The gaps between the bins are 0, 1, 2, ..., and then grow by a step that doubles each octave.
    """
    gaps = list(range(2 * _LAGS_AN_OCTAVE))
    while gaps[-1] < bins:
        gaps.append(gaps[-1] + 2 ** (gaps[-1].bit_length() - _LAGS_AN_OCTAVE.bit_length()))
    return np.array([0, *np.add(gaps, 1)])


def _band_edges(length: int) -> Array:
    edges = [0]
    while edges[-1] <= length // 2:
        width = min(edges[-1] * (_BAND_RATIO - 1), length * _WIDEST_BAND)
        edges.append(edges[-1] + max(1, int(width)))
    return np.minimum(edges, length // 2 + 1)


def _lag_frequencies(masks: list[Array], length: int, observed_bins: int) -> Array:
    """Return how often the data hold each lag, for each observed bin. Lag 0 counts half."""
    power = sum((abs(fft.rfft(mask * 1.0, 2 * length)) ** 2).sum(axis=0) for mask in masks)
    frequencies = fft.irfft(power)[: masks[0].shape[1]] / observed_bins
    frequencies[0] /= 2
    return np.asarray(frequencies)


def _band_sums(basis: Any, lag_frequencies: Array, length: int, edges: Array) -> Array:
    """Transform each column of a sparse basis over the lags from 1, and sum it by band.

    Each lag is weighed by its frequency. A band's sum is a geometric series, so it needs the
    transform at its two edges alone. A column is cut into pieces of neighbouring lags, whose
    transforms differ by a phase from those of a piece that begins at lag 0.
    """
    entries = np.diff(basis.indptr)
    pieces = -(-entries // _LAGS_A_PIECE)
    column = np.repeat(np.arange(len(entries)), pieces)
    into_column = (np.arange(len(column)) - (np.cumsum(pieces) - pieces)[column]) * _LAGS_A_PIECE
    places = (basis.indptr[column] + into_column)[:, None] + np.arange(_LAGS_A_PIECE)
    is_in_column = places < basis.indptr[column + 1][:, None]
    places[~is_in_column] = 0
    lags = basis.indices[places] + 1
    values = basis.data[places] * lag_frequencies[lags] * is_in_column

    def phases_at_edges(lags: Array) -> Array:
        return np.asarray(np.exp(-2j * np.pi / length * (np.outer(lags, edges) % length)))

    series_factors = 1 / np.expm1(-2j * np.pi / length * np.arange(1, len(lag_frequencies)))
    from_lag_zero = values * series_factors[lags - 1] @ phases_at_edges(np.arange(_LAGS_A_PIECE))
    by_piece = np.diff(from_lag_zero * phases_at_edges(lags[:, 0]))
    # The real ordinates count half.
    by_piece[:, 0] -= values.sum(axis=1) / 2
    if length % 2 == 0:
        by_piece[:, -1] -= np.sum(values * (1 - 2 * (lags % 2)), axis=1) / 2
    sums = np.zeros((len(entries), len(edges) - 1), complex)
    sums[pieces > 0] = np.add.reduceat(by_piece, np.flatnonzero(into_column == 0))
    return sums.T


def _covariance_weights(
    lags: Array, lag_frequencies: Array, length: int, edges: Array, widths: Array
) -> Array:
    """Return each band's weights on the covariances at some lags, with a spline between those."""
    splines = make_interp_spline(np.log(lags[1:]), np.eye(len(lags) - 1), k=5)
    basis = splines.design_matrix(np.log(np.arange(1, len(lag_frequencies))), splines.t, 5).tocsc()
    of_basis = _band_sums(basis, lag_frequencies, length, edges) / widths[:, None]
    return np.column_stack([np.full(len(widths), 0.5), of_basis @ splines.c])


def make_bands(counts: CentredCounts) -> Bands:
    """Choose the bands of some counts."""
    masks = [mask for _, mask in counts.in_rows()]
    bins = masks[0].shape[1]
    length = fft.next_fast_len(2 * bins if bins < _SHORT_ROW else bins, real=True)
    edges, ordinates = _band_edges(length), ordinate_weights(length)
    widths = np.add.reduceat(ordinates, edges[:-1])
    lag_frequencies = _lag_frequencies(masks, length, counts.observed_bins)
    lags = _lag_nodes(bins)
    weights = _covariance_weights(lags, lag_frequencies, length, edges, widths)

    # Estimating the mean takes a share of white noise out of each band.
    taken = fft.rfft(lag_frequencies * counts.leverages[:bins], length) * ordinates
    kept = 1 - 2 * (np.add.reduceat(taken, edges[:-1]) / widths).real
    sizes = widths * kept * counts.observed_bins / length
    ranges = np.column_stack([edges[:-1], edges[1:]])
    is_used = kept > _LEAST_VARIANCE_KEPT
    trend_ordinates = 1 + counts.trend * length // counts.observed.shape[1]
    if not is_used[0]:
        # Centring took the zero frequency, so nothing would count against a near-critical term of
        # endless memory. The first few beyond a trend's stand in for it, with the weight of one.
        first = min(trend_ordinates, length // 4)
        is_used[0] = True
        kept[0] = sizes[0] = 1
        ranges[0] = first, first + 4
    weights *= kept[:, None]
    return Bands(
        length, ranges[is_used], sizes[is_used], lags, weights[is_used], trend_ordinates / length
    )
