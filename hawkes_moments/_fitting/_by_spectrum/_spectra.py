"""The periodogram in bands on a log scale, and what any covariances make its expectation.

That expectation is exact for gaps, ends and short series alike: it weighs each lag by how often
the data hold it (the debiased Whittle likelihood of Sykulski and others). So bands can be wide.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft
from scipy.interpolate import make_interp_spline

from ..._input._numbers import Array
from ._series import Series

PER_OCTAVE = 8
_BAND_RATIO = 1.15
_WIDEST_BAND = 1 / 48
_SHORT = 64
_MARGIN = 8
_PIECE = 128
_CELLS = 2**22


def lag_nodes(length: int) -> Array:
    """Return the lags at which covariances are computed. Between them they are smooth."""
    gaps = list(range(2 * PER_OCTAVE))
    while gaps[-1] < length:
        gaps.append(gaps[-1] + (1 << (gaps[-1].bit_length() - PER_OCTAVE.bit_length())))
    return np.array([0, *np.add(gaps, 1)])


@dataclass(frozen=True)
class Bands:
    """A band's expected periodogram is ``h + h^H``, where ``h = weights @ covariances``.

    ``sizes`` is the number of independent ordinates in each band, and ``spans`` has the ordinates
    that measure it in a transform of some ``length``. They show no decay below the ``slowest``.
    """

    length: int
    spans: Array
    sizes: Array
    lags: Array
    weights: Array
    slowest: float

    @cached_property
    def bins(self) -> Array:
        """The lags, as `Model.bin_cumulant` takes them."""
        return np.column_stack([self.lags, np.zeros(len(self.lags))])


def _shares(length: int) -> Array:
    """Weigh the ordinates of a real transform. The two that are real count half."""
    shares = np.ones(length // 2 + 1)
    shares[[0, -1]] = 0.5, 1 - 0.5 * (length % 2 == 0)
    return shares


def _band_sums(design: Any, often: Array, length: int, edges: Array) -> Array:
    """Transform each column of a design over the lags from 1, times ``often``, and sum it by band.

    A band's sum is a geometric series, so it needs the transform at its two edges alone. A column
    is cut into pieces, which differ from one at lag 0 by a phase.
    """
    sizes = np.diff(design.indptr)
    pieces = -(-sizes // _PIECE)
    column = np.repeat(np.arange(len(sizes)), pieces)
    within = (np.arange(len(column)) - (np.cumsum(pieces) - pieces)[column]) * _PIECE
    places = design.indptr[column][:, None] + within[:, None] + np.arange(_PIECE)
    is_own = places < design.indptr[column + 1][:, None]
    places[~is_own] = 0
    lags = design.indices[places] + 1
    values = design.data[places] * often[lags] * is_own

    def turns(lags: Array) -> Array:
        return np.asarray(np.exp(-2j * np.pi / length * (np.outer(lags, edges) % length)))

    steps = 1 / np.expm1(-2j * np.pi / length * np.arange(1, len(often)))
    by_piece = np.diff(values * steps[lags - 1] @ turns(np.arange(_PIECE)) * turns(lags[:, 0]))
    by_piece[:, 0] -= values.sum(axis=1) / 2
    if length % 2 == 0:
        by_piece[:, -1] -= np.sum(values * (1 - 2 * (lags % 2)), axis=1) / 2
    sums = np.zeros((len(sizes), len(edges) - 1), complex)
    sums[pieces > 0] = np.add.reduceat(by_piece, np.flatnonzero(within == 0))
    return sums.T


def make_bands(series: Series) -> Bands:
    """Choose the bands of a series."""
    masks = [mask for _, mask in series.in_rows()]
    longest = masks[0].shape[1]
    length = fft.next_fast_len(longest * (1 + (longest < _SHORT)), real=True)
    edges = [0]
    while edges[-1] <= length // 2:
        edges.append(
            edges[-1] + max(1, int(min(edges[-1] * (_BAND_RATIO - 1), length * _WIDEST_BAND)))
        )
    shares = _shares(length)
    widths = np.add.reduceat(shares, edges[:-1])

    def banded(by_lag: Array) -> Array:
        return np.asarray(
            np.add.reduceat(fft.rfft(by_lag, length) * shares, edges[:-1], -1) / widths
        )

    power = sum((abs(fft.rfft(mask * 1.0, 2 * length)) ** 2).sum(axis=0) for mask in masks)
    often = fft.irfft(power)[:longest] / series.size
    often[0] /= 2
    # Estimating the mean takes a share of white noise out of each band.
    kept = 1 - 2 * banded(often * series.hat[:longest]).real
    trend = series.trend * length // series.observed.shape[1]
    lags = lag_nodes(longest)
    splines = make_interp_spline(np.log(lags[1:]), np.eye(len(lags) - 1), k=5)
    design = splines.design_matrix(np.log(np.arange(1, longest)), splines.t, 5).tocsc()
    of_splines = _band_sums(design, often, length, np.minimum(edges, len(shares))) / widths[:, None]
    weights = np.column_stack([np.full(len(widths), 0.5), of_splines @ splines.c])
    sizes, used = widths * kept * series.size / length, kept > 0.3
    spans = np.column_stack([edges[:-1], np.minimum(edges[1:], len(shares))])
    if not used[0]:
        # Centring took the zero frequency, so nothing would count against a near-critical term of
        # endless memory. The first few beyond a trend's stand in for it, with the weight of one.
        first = min(1 + trend, length // 4)
        used[0], kept[0], sizes[0], spans[0] = True, 1, 1, (first, first + 4)
    weights *= kept[:, None]
    return Bands(length, spans[used], sizes[used], lags, weights[used], (1 + trend) / length)


@dataclass(frozen=True)
class Blocks:
    """How the rows of a series are cut into stretches, and those gathered into groups."""

    per_row: int
    groups: int

    @classmethod
    def of(cls, series: Series, wanted: int) -> Blocks:
        """Aim at a number of blocks."""
        rows = len(series.observed) * len(series.in_rows())
        per_row = max(1, min(round(wanted / rows), series.in_rows()[0][1].shape[1] // 8))
        return cls(per_row, min(rows * per_row, 2 * wanted))

    def chunks(self, series: Series, length: int) -> Iterator[tuple[Array, Array, Array]]:
        """Yield some rows of counts, their mask, and the group of each row's stretches."""
        done, step = 0, max(1, _CELLS // (length * series.centred.shape[1]))
        for centred, observed in series.in_rows():
            for begin in range(0, len(observed), step):
                mask = observed[begin : begin + step]
                numbers = done + np.arange(len(mask) * self.per_row).reshape(len(mask), -1)
                done += numbers.size
                yield centred[begin : begin + step], mask, numbers % self.groups

    def cuts(self, length: int) -> Array:
        """Return where the stretches begin in a row that was padded to a length."""
        return np.arange(self.per_row) * length // self.per_row


@dataclass(frozen=True)
class Periodogram:
    """Each group of blocks' part of the mean, of the centred counts and of each band's matrix."""

    shares: Array
    sums: Array
    parts: Array

    @cached_property
    def whole(self) -> Array:
        """The matrix of each band."""
        return np.asarray(self.parts.sum(axis=0))


def add_by_group(totals: Array, groups: Array, parts: Array) -> None:
    """Add the stretches' parts, by row and stretch, to their groups, which run on in a cycle."""
    parts, first, done = parts.reshape(groups.size, *totals.shape[1:]), int(groups.flat[0]), 0
    while done < len(parts):
        count = min(len(totals) - first, len(parts) - done)
        totals[first : first + count] += parts[done : done + count]
        first, done = 0, done + count


def block_sums(series: Series, blocks: Blocks, length: int) -> tuple[Array, Array]:
    """Return each group's part of the mean, and of the centred counts."""

    def summed(values: Array) -> Array:
        sums = np.zeros((blocks.groups, values.shape[1]))
        for own, mask, groups in blocks.chunks(replace(series, centred=values), length):
            padded = np.pad(own, ((0, 0), (0, 0), (0, length - mask.shape[1])))
            parts = np.add.reduceat(padded, blocks.cuts(length), 2, dtype=float)
            add_by_group(sums, groups, parts.swapaxes(1, 2))
        return sums / series.size

    level = series.observed if series.level is None else series.level
    return summed(level[:, None])[:, 0], summed(series.centred)


def band_parts(
    series: Series, bands: Bands, blocks: Blocks, dtype: type = np.float64
) -> Iterator[tuple[int, Array, Array]]:
    """Yield a band, some stretches' groups, and for each the ``h`` whose ``h + h^H`` is its part.

    A band's power is the sum over time of the counts times their part in the band, which splits
    into blocks. Only frequencies near the band add to a block's sum, so the transforms are short:
    they reach a margin of ordinates for each block to either side.
    """
    length, per_row, size = bands.length, blocks.per_row, series.size
    ordinates = _shares(length)
    for centred, _, groups in blocks.chunks(series, length):
        transform = fft.fft(centred.astype(dtype, copy=False), length)
        shape, first, last = (*centred.shape[:2], per_row, -1), 0, 0
        for band, (low, high) in enumerate(bands.spans):
            reach = min(_MARGIN * (per_row - 1), (length - high + low) // 2)
            # Narrow bands lie close together, and share the transform of the counts.
            if not band or low - reach < first or high + reach > last:
                first = low - reach
                each = fft.next_fast_len(-(-(high - first + reach) // per_row))
                last = first + min(each * per_row, length)
                around = transform.take(np.arange(first, last), 2, mode="wrap")
                counts = fft.ifft(around, each * per_row, norm="ortho")
                counts = counts.conj().reshape(shape).transpose(0, 2, 3, 1)
            own = np.zeros((*centred.shape[:2], each * per_row), transform.dtype)
            shares = ordinates[low:high] / (2 * size * ordinates[low:high].sum())
            own[..., low - first : high - first] = transform[..., low:high] * shares
            filtered = fft.ifft(own, norm="ortho", overwrite_x=True).reshape(shape)
            yield band, groups, filtered.swapaxes(1, 2) @ counts


def periodogram(series: Series, bands: Bands, blocks: Blocks) -> Periodogram:
    """Measure the bands."""
    types = series.centred.shape[1]
    halves = np.zeros((blocks.groups, len(bands.sizes), types, types), complex)
    for band, groups, parts in band_parts(series, bands, blocks):
        add_by_group(halves[:, band], groups, parts)
    halves += halves.conj().swapaxes(2, 3)
    return Periodogram(*block_sums(series, blocks, bands.length), halves)
