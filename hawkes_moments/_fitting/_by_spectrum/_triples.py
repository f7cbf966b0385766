"""Which third cumulants a fit matches, and their values in a model and in the counts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, product

import numpy as np

from ..._input._numbers import Array
from ..._models import Count
from ._points import Prediction, Space
from ._series import Series
from ._spectra import Blocks, add_by_group

_MOST_WITH_LAGS, _MOST_WITH_WINDOWS = 4, 3
_FEWEST_WINDOWS = 300


def _windows(series: Series, decays: Array) -> list[int]:
    """Return the slow terms' decay times, if they differ and the data hold enough of them."""
    seen, widths = np.cumsum(np.pad(series.observed, ((0, 0), (1, 0))), axis=1), [1]
    for width in sorted(round(1 / decay) for decay in decays):
        whole = np.count_nonzero(seen[:, width + 2 :] - seen[:, : -width - 2] == width + 2)
        if width >= 3 * widths[-1] and whole >= _FEWEST_WINDOWS * width:
            widths.append(width)
    return widths[1:]


def _products(counts: Array, x: Array, y: Array, z: Array) -> Array:
    """Sum products of three cells over the last axis. Those of one first cell go together."""
    sums = np.empty((*counts.shape[:2], len(x)))
    for first in np.unique(x):
        own = x == first
        least = min(y[own].min(), z[own].min())
        others = counts[:, :, least:]
        table = others * counts[:, :, first, None] @ others.swapaxes(2, 3)
        sums[..., own] = table[:, :, y[own] - least, z[own] - least]
    return sums


@dataclass(frozen=True)
class PredictedTriples:
    """The cumulants of single bins, at some ``places`` of the chain's, then of ``windows``."""

    space: Space
    point: Array
    of_bins: Prediction
    places: Array
    windows: list[Count]

    def values(self) -> Array:
        """Return the cumulants."""
        found = self.of_bins.values[self.places]
        if not self.windows:
            return found
        return np.append(
            found, self.space.model(self.point).cumulant(*self.windows, start="stationary")
        )

    @cached_property
    def _window_slopes(self) -> Array:
        if not self.windows:
            return np.empty((len(self.point), 0))
        model = self.space.model(self.point)
        gradient = model.cumulant(*self.windows, start="stationary", grad=True)[1]
        pairs = zip(self.space.rate_slopes(self.point), gradient, strict=True)
        return np.asarray(sum(x.reshape(len(x), -1) @ y.reshape(len(y), -1).T for x, y in pairs))

    def slope(self, coordinates: Array) -> Array:
        """Return their derivatives, a row for each of some coordinates."""
        of_bins = self.of_bins.slopes(coordinates)[:, self.places]
        return np.hstack([of_bins, self._window_slopes[coordinates]])

    def pulled(self, weights: Array) -> Array:
        """Return the free coordinates' slope times a vector."""
        own = np.bincount(self.places, weights[: len(self.places)], len(self.of_bins.values))
        of_windows = self._window_slopes[: self.space.free] @ weights[len(self.places) :]
        return np.asarray(self.of_bins.gradient(own) + of_windows)


@dataclass(frozen=True)
class Triples:
    """The first bin, the number of bins and the type of each statistic's three counts."""

    bins: Array
    widths: Array
    types: Array

    @classmethod
    def of(cls, series: Series, decays: Array) -> Triples:
        """List every triple within one bin. Few types get neighbours too, and longer windows."""
        types = range(len(series.means))
        neighbours = np.any(series.observed[:, 1:] & series.observed[:, :-1])
        cells = product(range(1 + (len(types) <= _MOST_WITH_LAGS and neighbours)), [1], types)
        triples = [x for x in combinations_with_replacement(cells, 3) if not x[0][0]]
        for width in _windows(series, decays) if len(types) <= _MOST_WITH_WINDOWS else []:
            for (i, j), k in product(combinations_with_replacement(types, 2), types):
                triples.append(((0, 1, i), (0, 1, j), (2, width, k)))
                triples.append(((0, width, k), (width + 1, 1, i), (width + 1, 1, j)))
            triples += combinations_with_replacement([(0, width, i) for i in types], 3)
        return cls(*np.transpose(triples, (2, 1, 0)))

    @cached_property
    def _in_bins(self) -> tuple[Array, Array, Array]:
        """Which statistics are of single bins, their distinct rows of bins, and each one's row."""
        single = (self.widths == 1).all(axis=0)
        rows, which = np.unique(self.bins.T[single], axis=0, return_inverse=True)
        return single, rows.astype(float), which.ravel()

    @cached_property
    def _by_span(self) -> list[tuple[int, Array, Array, Array]]:
        """For each span: its statistics, their distinct counts, and each one's three of them."""
        found, spans = [], np.max(self.bins + self.widths, axis=0)
        for span in np.unique(spans):
            own = spans == span
            every = np.stack([self.bins[:, own], self.widths[:, own], self.types[:, own]], axis=2)
            cells, which = np.unique(every.reshape(-1, 3), axis=0, return_inverse=True)
            found.append((span, own, cells, which.reshape(3, -1)))
        return found

    def at(self, space: Space, point: Array) -> PredictedTriples:
        """Return the cumulants at a point."""
        single, rows, which = self._in_bins
        places = np.ravel_multi_index(
            (which, *self.types[:, single]), (len(rows), *[space.types] * 3)
        )
        windows = (x[:, ~single] for x in (self.bins, self.bins + self.widths, self.types))
        factors = [] if single.all() else list(map(Count, *windows))
        return PredictedTriples(space, point, Prediction(space, point, rows), places, factors)

    def measured(
        self, series: Series, blocks: Blocks, length: int, sums: Array
    ) -> tuple[Array, Array]:
        """Return the cumulants of stretches without a gap, and each block's part of their error."""
        totals, sizes = np.zeros((2, blocks.groups, self.bins.shape[1]))
        pairs, longest = np.zeros(self.bins.shape), self._by_span[-1][0]
        each = -(-length // blocks.per_row)
        starts = blocks.cuts(length)[:, None] + np.arange(each)
        inside = starts < np.append(blocks.cuts(length)[1:], length)[:, None]
        for centred, mask, groups in blocks.chunks(series, length):
            ends = 1, length + 1 + longest - mask.shape[1]
            running = np.cumsum(np.pad(centred, ((0, 0), (0, 0), ends)), axis=2)
            seen = np.cumsum(np.pad(mask, ((0, 0), ends)), axis=1)
            parts = np.empty((*groups.shape, self.bins.shape[1]))
            for span, own, cells, (x, y, z) in self._by_span:
                whole = (seen[:, starts + span] - seen[:, starts] == span) & inside
                # By row, stretch, cell and time.
                counts = np.empty((*groups.shape, len(cells), each))
                for k, (lag, width, i) in enumerate(cells):
                    within = running[:, i, lag + width :] - running[:, i, lag:-width]
                    counts[:, :, k] = within[:, starts] * whole
                parts[..., own] = _products(counts, x, y, z)
                add_by_group(sizes, groups, whole.sum(axis=2)[..., None] * own)
                second = (counts @ counts.swapaxes(2, 3)).sum(axis=(0, 1))
                pairs[:, own] += second[y, z], second[x, z], second[x, y]
            add_by_group(totals, groups, parts)
        # Estimated means shrink a third moment, and their error moves it by the covariances.
        kept, size = (1 - series.hat[0]) * (1 - 2 * series.hat[0]), sizes.sum(axis=0)
        moments = totals.sum(axis=0) / size
        parts = (totals - sizes * moments) / size
        parts -= np.sum(sums[:, self.types] * pairs * self.widths / size, axis=1)
        return moments / kept, parts / kept
