"""Which third cumulants a fit matches, and their values in a model and in the counts."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement, product

import numpy as np

from ..._input._numbers import Array
from ..._models import Count, Model
from ._series import Series
from ._spectra import Blocks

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

    def predicted(self, model: Model, grad: bool) -> Array:
        """Return the cumulants, and perhaps their derivatives as further rows."""
        factors = map(Count, self.bins, self.bins + self.widths, self.types)
        if not grad:
            return np.asarray(model.cumulant(*factors, start="stationary"))
        value, slopes = model.cumulant(*factors, start="stationary", grad=True)
        return np.vstack([value, *(x.reshape(len(value), -1).T for x in slopes)])

    def measured(
        self, series: Series, blocks: Blocks, length: int, sums: Array
    ) -> tuple[Array, Array]:
        """Return the cumulants of stretches without a gap, and each block's part of their error."""
        totals, sizes = np.zeros((2, blocks.groups, self.bins.shape[1]))
        pairs, spans = np.zeros(self.bins.shape), np.max(self.bins + self.widths, axis=0)
        cuts = blocks.cuts(length)
        for centred, mask, groups in blocks.chunks(series, length):
            ends = 1, length + spans.max() - mask.shape[1]
            running = np.cumsum(np.pad(centred, ((0, 0), (0, 0), ends)), axis=2)
            seen = np.cumsum(np.pad(mask, ((0, 0), ends)), axis=1)
            within = {
                width: running[..., width:] - running[..., :-width]
                for width in np.unique(self.widths)
            }
            for span in np.unique(spans):
                whole = 1.0 * (seen[:, span : span + length] - seen[:, :length] == span)
                size = np.add.reduceat(whole, cuts, 1)
                for k in np.flatnonzero(spans == span):
                    cells = zip(self.bins[:, k], self.widths[:, k], self.types[:, k], strict=True)
                    x, y, z = (within[width][:, i, lag : lag + length] for lag, width, i in cells)
                    x, y = x * whole, y * whole
                    np.add.at(totals[:, k], groups, np.add.reduceat(x * y * z, cuts, 1))
                    np.add.at(sizes[:, k], groups, size)
                    pairs[:, k] += np.vdot(y, z), np.vdot(x, z), np.vdot(x, y)
        # Estimated means shrink a third moment, and their error moves it by the covariances.
        kept, size = (1 - 1 / series.repeats) * (1 - 2 / series.repeats), sizes.sum(axis=0)
        moments = totals.sum(axis=0) / size
        parts = (totals - sizes * moments) / size
        parts -= np.sum(sums[:, self.types] * pairs * self.widths / size, axis=1)
        return moments / kept, parts / kept
