"""The periodogram in bands on a log scale, and what any covariances make its expectation.

That expectation is exact for gaps, ends and short series alike: it weighs each lag by how often
the data hold it (the debiased Whittle likelihood of Sykulski and others). So bands can be wide.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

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
    that measure it in a transform of some ``length``.
    """

    length: int
    spans: Array
    sizes: Array
    lags: Array
    weights: Array


def _shares(length: int) -> Array:
    """Weigh the ordinates of a real transform. The two that are real count half."""
    shares = np.ones(length // 2 + 1)
    shares[[0, -1]] = 0.5, 1 - 0.5 * (length % 2 == 0)
    return shares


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
    # Estimating the phases' means takes this share of white noise out of each band.
    period = series.phase_means.shape[1]
    kept = 1 - 2 * banded(often * (np.arange(longest) % period == 0)).real / series.repeats
    lags = lag_nodes(longest)
    splines = make_interp_spline(np.log(lags[1:]), np.eye(len(lags) - 1), k=5)
    design = splines.design_matrix(np.log(np.arange(1, longest)), splines.t, 5).tocsc()
    columns = [
        banded(np.append(0, design[:, [j]].toarray()) * often) for j in range(design.shape[1])
    ]
    weights = np.column_stack([np.full(len(widths), 0.5), np.transpose(columns) @ splines.c])
    sizes, used = widths * kept * series.size / length, kept > 0.3
    spans = np.column_stack([edges[:-1], np.minimum(edges[1:], len(shares))])
    if not used[0]:
        # Centring took the zero frequency, so nothing would count against a near-critical term of
        # endless memory. The next few ordinates stand in for it, with the weight of one.
        used[0], kept[0], sizes[0], spans[0] = True, 1, 1, (1, 5)
    return Bands(length, spans[used], sizes[used], lags, (weights * kept[:, None])[used])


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
    """Each group of blocks' part of the bins, of the centred counts and of each band's matrix."""

    shares: Array
    sums: Array
    parts: Array

    @property
    def whole(self) -> Array:
        """The matrix of each band."""
        return np.asarray(self.parts.sum(axis=0))


def periodogram(series: Series, bands: Bands, blocks: Blocks) -> Periodogram:
    """Measure the bands.

    A band's power is the sum over time of the counts times their part in the band, which splits
    into blocks. Only frequencies near the band add to a block's sum, so the transforms are short.
    """
    types, size, length = series.centred.shape[1], series.size, bands.length
    shares, sums = np.zeros(blocks.groups), np.zeros((blocks.groups, types))
    parts = np.zeros((blocks.groups, len(bands.sizes), types, types), complex)
    ordinates = _shares(length)
    for centred, mask, groups in blocks.chunks(series, length):
        padding = (0, length - mask.shape[1])
        cuts = blocks.cuts(length)
        np.add.at(
            shares, groups, np.add.reduceat(np.pad(mask * 1.0, ((0, 0), padding)), cuts, 1) / size
        )
        padded = np.pad(centred, ((0, 0), (0, 0), padding))
        np.add.at(sums, groups, np.add.reduceat(padded, cuts, 2).swapaxes(1, 2) / size)
        transform = fft.fft(padded)
        for band, (low, high) in enumerate(bands.spans):
            margin = min(_MARGIN * (blocks.per_row - 1), (length - high + low) // 2)
            around = transform.take(np.arange(low - margin, high + margin), 2, mode="wrap")
            own = around * np.pad(ordinates[low:high], margin)
            each = fft.next_fast_len(-(-around.shape[2] // blocks.per_row))
            filtered, counts = (
                fft.ifft(x, each * blocks.per_row, norm="ortho")
                .reshape(len(mask), types, blocks.per_row, each)
                .swapaxes(1, 2)
                for x in (own, around)
            )
            power = filtered @ counts.conj().swapaxes(2, 3) / (size * ordinates[low:high].sum())
            np.add.at(parts[:, band], groups, (power + power.conj().swapaxes(2, 3)) / 2)
    return Periodogram(shares, sums, parts)
