"""Which third cumulants a fit matches, and their values in a model and in the counts.

Each is of three *cells*: the counts of one type in one bin, or in a window of several.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from ...._input._numbers import Array
from ...._models import Count
from ..._data._centred_counts import CentredCounts
from ._parameters import BinCumulants, Space
from ._periodogram import Blocks, add_to_blocks

_MOST_TYPES_WITH_LAGS = 4
_MOST_TYPES_WITH_WINDOWS = 3
_FEWEST_WINDOWS = 300


def _window_widths(counts: CentredCounts, decays: Array) -> list[int]:
    """Return the slow terms' decay times, if they differ and the data hold enough of them."""
    observed_so_far = np.cumsum(np.pad(counts.observed, ((0, 0), (1, 0))), axis=1)
    widths = [1]
    for width in sorted(round(1 / decay) for decay in decays):
        span = width + 2
        complete = np.count_nonzero(observed_so_far[:, span:] - observed_so_far[:, :-span] == span)
        if width >= 3 * widths[-1] and complete >= _FEWEST_WINDOWS * width:
            widths.append(width)
    return widths[1:]


def _sum_products(cell_counts: Array, first: Array, second: Array, third: Array) -> Array:
    """Sum products of three cells over time, given counts by row, stretch, cell and time.

    Those with the same first cell take one product of matrices.
    """
    sums = np.empty((*cell_counts.shape[:2], len(first)))
    for cell in np.unique(first):
        has_cell = first == cell
        lowest = min(second[has_cell].min(), third[has_cell].min())
        others = cell_counts[:, :, lowest:]
        table = others * cell_counts[:, :, cell, None] @ others.swapaxes(2, 3)
        sums[..., has_cell] = table[:, :, second[has_cell] - lowest, third[has_cell] - lowest]
    return sums


@dataclass(frozen=True)
class PredictedTriples:
    """A point's cumulants: some ``places`` among those ``of_bins``, then those of ``windows``."""

    space: Space
    point: Array
    of_bins: BinCumulants
    places: Array
    windows: list[Count]

    def values(self) -> Array:
        """Return the cumulants."""
        of_bins = self.of_bins.values[self.places]
        if not self.windows:
            return of_bins
        return np.append(
            of_bins, self.space.model(self.point).cumulant(*self.windows, start="stationary")
        )

    @cached_property
    def _window_jacobian(self) -> Array:
        if not self.windows:
            return np.empty((len(self.point), 0))
        _, gradient = self.space.model(self.point).cumulant(
            *self.windows, start="stationary", grad=True
        )
        return np.asarray(
            sum(
                of_rate.reshape(len(of_rate), -1) @ by_rate.reshape(len(by_rate), -1).T
                for of_rate, by_rate in zip(
                    self.space.rate_jacobians(self.point), gradient, strict=True
                )
            )
        )

    def jacobian(self, coordinates: Array) -> Array:
        """Return their derivatives, a row for each of some coordinates."""
        of_bins = self.of_bins.jacobian(coordinates)[:, self.places]
        return np.hstack([of_bins, self._window_jacobian[coordinates]])

    def free_jacobian_times(self, vector: Array) -> Array:
        """Return the Jacobian in the free coordinates times a vector."""
        on_places, on_windows = np.split(vector, [len(self.places)])
        on_bins = np.bincount(self.places, on_places, len(self.of_bins.values))
        return np.asarray(
            self.of_bins.gradient(on_bins) + self._window_jacobian[: self.space.free] @ on_windows
        )


class _SpanGroup(NamedTuple):
    """The triples that span so many bins, their distinct cells, and each triple's three of those.

    A cell is its first bin, its width and its type.
    """

    span: int
    is_member: Array
    cells: Array
    cells_of_triples: Array


@dataclass(frozen=True)
class Triples:
    """Each cell's first bin, number of bins and type, with a column for each triple."""

    bins: Array
    widths: Array
    types: Array

    @classmethod
    def of(cls, counts: CentredCounts, decays: Array) -> Triples:
        """List every triple within one bin. Few types get neighbours too, and longer windows."""
        types = range(counts.types)
        has_neighbours = np.any(counts.observed[:, 1:] & counts.observed[:, :-1])
        bins = range(2 if has_neighbours and counts.types <= _MOST_TYPES_WITH_LAGS else 1)
        cells = product(bins, [1], types)
        triples = [
            triple for triple in combinations_with_replacement(cells, 3) if triple[0][0] == 0
        ]
        widths = _window_widths(counts, decays) if counts.types <= _MOST_TYPES_WITH_WINDOWS else []
        for width in widths:
            for (i, j), k in product(combinations_with_replacement(types, 2), types):
                triples.append(((0, 1, i), (0, 1, j), (2, width, k)))
                triples.append(((0, width, k), (width + 1, 1, i), (width + 1, 1, j)))
            triples += combinations_with_replacement([(0, width, i) for i in types], 3)
        return cls(*np.transpose(triples, (2, 1, 0)))

    def __len__(self) -> int:
        return int(self.bins.shape[1])

    @cached_property
    def _of_single_bins(self) -> tuple[Array, Array, Array]:
        """Which triples are of single bins, their distinct rows of bins, and each one's row."""
        is_single = (self.widths == 1).all(axis=0)
        rows, row_of_triples = np.unique(self.bins.T[is_single], axis=0, return_inverse=True)
        return is_single, rows.astype(float), row_of_triples.ravel()

    @cached_property
    def _span_groups(self) -> list[_SpanGroup]:
        spans = np.max(self.bins + self.widths, axis=0)
        all_cells = np.stack([self.bins, self.widths, self.types], axis=2)
        groups = []
        for span in np.unique(spans):
            is_member = spans == span
            cells, numbers = np.unique(
                all_cells[:, is_member].reshape(-1, 3), axis=0, return_inverse=True
            )
            groups.append(_SpanGroup(span, is_member, cells, numbers.reshape(3, -1)))
        return groups

    def at(self, space: Space, point: Array) -> PredictedTriples:
        """Return the cumulants at a point."""
        is_single, rows, row_of_triples = self._of_single_bins
        shape = len(rows), space.types, space.types, space.types
        places = np.ravel_multi_index((row_of_triples, *self.types[:, is_single]), shape)
        windows = []
        if not is_single.all():
            begins, types = self.bins[:, ~is_single], self.types[:, ~is_single]
            windows = list(map(Count, begins, begins + self.widths[:, ~is_single], types))
        return PredictedTriples(space, point, BinCumulants(space, point, rows), places, windows)

    def _block_totals(
        self, counts: CentredCounts, blocks: Blocks, length: int
    ) -> tuple[Array, Array, Array]:
        """Sum the products over the places at which a triple has no gap.

        Return each block's sums and numbers of places, and for each cell the sum of the other two
        cells' product.
        """
        totals, sizes = np.zeros((2, blocks.count, len(self)))
        pair_totals = np.zeros(self.bins.shape)
        cuts = blocks.cuts(length)
        starts = cuts[:, None] + np.arange(-(-length // blocks.stretches))
        is_in_stretch = starts < np.append(cuts[1:], length)[:, None]
        for values, mask, of_stretches in blocks.chunks(counts, length):
            padding = 1, length + 1 + self._span_groups[-1].span - mask.shape[1]
            counts_so_far = np.cumsum(np.pad(values, ((0, 0), (0, 0), padding)), axis=2)
            observed_so_far = np.cumsum(np.pad(mask, ((0, 0), padding)), axis=1)
            by_stretch = np.empty((*of_stretches.shape, len(self)))
            for span, is_member, cells, (x, y, z) in self._span_groups:
                is_complete = observed_so_far[:, starts + span] - observed_so_far[:, starts] == span
                is_complete &= is_in_stretch
                cell_counts = np.empty((*of_stretches.shape, len(cells), starts.shape[1]))
                for cell, (lag, width, kind) in enumerate(cells):
                    sums = (
                        counts_so_far[:, kind, lag + width :] - counts_so_far[:, kind, lag:-width]
                    )
                    cell_counts[:, :, cell] = sums[:, starts] * is_complete
                by_stretch[..., is_member] = _sum_products(cell_counts, x, y, z)
                add_to_blocks(sizes, of_stretches, is_complete.sum(axis=2)[..., None] * is_member)
                pairs = (cell_counts @ cell_counts.swapaxes(2, 3)).sum(axis=(0, 1))
                pair_totals[:, is_member] += pairs[y, z], pairs[x, z], pairs[x, y]
            add_to_blocks(totals, of_stretches, by_stretch)
        return totals, sizes, pair_totals

    def measure(
        self, counts: CentredCounts, blocks: Blocks, length: int, block_sums: Array
    ) -> tuple[Array, Array]:
        """Return the counts' cumulants, and each block's part of their error."""
        totals, sizes, pair_totals = self._block_totals(counts, blocks, length)
        size = sizes.sum(axis=0)
        moments = totals.sum(axis=0) / size
        block_errors = (totals - sizes * moments) / size
        # Estimated means shrink a third moment, and their error moves it by the covariances.
        block_errors -= np.sum(block_sums[:, self.types] * pair_totals * self.widths / size, axis=1)
        shrinkage = (1 - counts.leverages[0]) * (1 - 2 * counts.leverages[0])
        return moments / shrinkage, block_errors / shrinkage
