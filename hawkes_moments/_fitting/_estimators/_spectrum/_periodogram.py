"""Measure the periodogram in bands, and the part that each block of the data has in it.

Each row of counts is cut into *stretches* of time, which are dealt in turn to a limited number of
*blocks*. The errors come from how those blocks differ.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from ...._input._numbers import Array
from ..._data._centred_counts import CentredCounts
from ._bands import Bands, ordinate_weights

_MARGIN = 8
_NUMBERS_A_CHUNK = 2**22
_SHORTEST_STRETCH = 8


@dataclass(frozen=True)
class Blocks:
    """The number of stretches in a row, and of the blocks that they are dealt to."""

    stretches: int
    count: int

    @classmethod
    def of(cls, counts: CentredCounts, wanted: int) -> Blocks:
        """Aim at a number of blocks."""
        parts = counts.in_rows()
        rows, bins = len(counts.observed) * len(parts), parts[0][1].shape[1]
        stretches = max(1, min(round(wanted / rows), bins // _SHORTEST_STRETCH))
        return cls(stretches, min(rows * stretches, 2 * wanted))

    def chunks(self, counts: CentredCounts, length: int) -> Iterator[tuple[Array, Array, Array]]:
        """Yield some rows of counts, their mask, and the block of each row's stretches."""
        rows_a_chunk = max(1, _NUMBERS_A_CHUNK // (length * counts.values.shape[1]))
        dealt = 0
        for values, observed in counts.in_rows():
            for begin in range(0, len(observed), rows_a_chunk):
                rows = slice(begin, begin + rows_a_chunk)
                stretches = dealt + np.arange(len(observed[rows]) * self.stretches)
                dealt += len(stretches)
                yield (
                    values[rows],
                    observed[rows],
                    stretches.reshape(-1, self.stretches) % self.count,
                )

    def cuts(self, length: int) -> Array:
        """Return where the stretches begin in a row that was padded to a length."""
        return np.arange(self.stretches) * length // self.stretches


@dataclass(frozen=True)
class Periodogram:
    """Each block's part of the expected counts, of the centred ones, and of each band's matrix."""

    block_weights: Array
    block_sums: Array
    block_matrices: Array

    @cached_property
    def matrices(self) -> Array:
        """The matrix of each band."""
        return np.asarray(self.block_matrices.sum(axis=0))


def add_to_blocks(totals: Array, blocks: Array, parts: Array) -> None:
    """Add the stretches' parts, by row and stretch, to their blocks, which follow in a cycle."""
    parts = parts.reshape(blocks.size, *totals.shape[1:])
    first = int(blocks.flat[0])
    while len(parts):
        count = min(len(totals) - first, len(parts))
        totals[first : first + count] += parts[:count]
        parts = parts[count:]
        first = 0


def block_sums(counts: CentredCounts, blocks: Blocks, length: int) -> tuple[Array, Array]:
    """Return each block's part of the expected counts, and of each type's mean centred count."""

    def by_block(values: Array) -> Array:
        sums = np.zeros((blocks.count, values.shape[1]))
        for rows, mask, of_stretches in blocks.chunks(replace(counts, values=values), length):
            padded = np.pad(rows, ((0, 0), (0, 0), (0, length - mask.shape[1])))
            by_stretch = np.add.reduceat(padded, blocks.cuts(length), 2, dtype=float)
            add_to_blocks(sums, of_stretches, by_stretch.swapaxes(1, 2))
        return sums / counts.observed_bins

    level = counts.observed if counts.level is None else counts.level
    return by_block(level[:, None])[:, 0], by_block(counts.values)


def stretch_halves(
    counts: CentredCounts, bands: Bands, blocks: Blocks, dtype: type = np.float64
) -> Iterator[tuple[int, Array, Array]]:
    """Yield a band, some stretches' blocks, and for each the ``h`` whose ``h + h^H`` is its part.

    A band's power is the sum over time of the counts times the counts filtered to that band, which
    splits into stretches. Only frequencies near the band add to a stretch's sum. So both factors
    are taken from a short *window* of ordinates: the band, and a margin for each stretch.
    """
    length, stretches = bands.length, blocks.stretches
    ordinates = ordinate_weights(length)
    for values, _, of_stretches in blocks.chunks(counts, length):
        transform = fft.fft(values.astype(dtype, copy=False), length)
        rows, types = values.shape[:2]
        window = range(0)
        for band, (low, high) in enumerate(bands.ranges):
            margin = min(_MARGIN * (stretches - 1), (length - high + low) // 2)
            # Narrow bands lie close together, and share a window.
            if low - margin not in window or high + margin > window.stop:
                points = stretches * fft.next_fast_len(-(-(high - low + 2 * margin) // stretches))
                window = range(low - margin, low - margin + min(points, length))
                near_band = transform.take(np.arange(window.start, window.stop), 2, mode="wrap")
                conjugates = fft.ifft(near_band, points, norm="ortho").conj()
                conjugates = conjugates.reshape(rows, types, stretches, -1).transpose(0, 2, 3, 1)
            weights = ordinates[low:high] / (2 * counts.observed_bins * ordinates[low:high].sum())
            in_band = np.zeros((rows, types, points), transform.dtype)
            in_band[..., low - window.start : high - window.start] = (
                transform[..., low:high] * weights
            )
            filtered = fft.ifft(in_band, norm="ortho", overwrite_x=True)
            filtered = filtered.reshape(rows, types, stretches, -1).swapaxes(1, 2)
            yield band, of_stretches, filtered @ conjugates


def measure_periodogram(counts: CentredCounts, bands: Bands, blocks: Blocks) -> Periodogram:
    """Measure the bands, block by block."""
    matrices = np.zeros((blocks.count, len(bands.sizes), counts.types, counts.types), complex)
    for band, of_stretches, halves in stretch_halves(counts, bands, blocks):
        add_to_blocks(matrices[:, band], of_stretches, halves)
    matrices += matrices.conj().swapaxes(2, 3)
    return Periodogram(*block_sums(counts, blocks, bands.length), matrices)
