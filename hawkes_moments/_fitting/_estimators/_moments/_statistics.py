"""The sample's statistics: means of products of centred counts."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from ...._input._numbers import Array
from ._prediction import Statistic

_CHUNK = 2**11
_FEWEST_PRODUCTS = 15
_FEWEST_CLUSTERS = 30
_THIRD_ORDER_SPAN = 2
"""Longer triples add no precision, and make the test of fit reject too often."""


def candidate_statistics(order: int, lags: int) -> tuple[Statistic, ...]:
    """List the mean, the autocovariances and, at order 3, the products of three near bins."""
    triples = combinations_with_replacement(range(min(lags, _THIRD_ORDER_SPAN) + 1), 2)
    return (
        (0,),
        *((0, lag) for lag in range(lags + 1)),
        *((0, *later) for later in triples if order == 3),
    )


def products(series: Array, statistics: tuple[Statistic, ...], count: int) -> Array:
    """Return each statistic's product at the first ``count`` places of the last axis."""
    result = np.empty((len(statistics), *series.shape[:-1], count), series.dtype)
    rows: dict[Statistic, Array] = {}
    for row, statistic in zip(result, statistics, strict=True):
        # A triple begins with a pair that is usually at hand.
        known = statistic[:-1] if statistic[:-1] in rows else statistic[:1]
        row[...] = rows.get(known, series[..., :count])
        for i in statistic[len(known) :]:
            row *= series[..., i : i + count]
        rows[statistic] = row
    return result


class Sample:
    """Centred counts, and the statistics that they are observed often enough to give."""

    def __init__(self, rows: Array, candidates: tuple[Statistic, ...]) -> None:
        self.observed = ~np.isnan(rows)
        self.centre = float(np.nanmean(rows))
        # The rows are laid end to end, with enough missing bins between to part them.
        self._gap = max(statistic[-1] for statistic in candidates)
        self._present = np.pad(self.observed, ((0, 0), (0, self._gap))).ravel()
        self._centred = np.zeros(self._present.size)
        self._centred[self._present] = rows[self.observed] - self.centre

        self.statistics = candidates
        sums, counts = np.zeros((2, len(candidates)))
        for _, values, complete in self._chunks():
            sums += values.sum(axis=1)
            counts += values.shape[1] if complete is None else np.count_nonzero(complete, axis=1)
        kept = counts >= _FEWEST_PRODUCTS
        self.statistics = tuple(s for s, keep in zip(candidates, kept, strict=True) if keep)
        self.counts = counts[kept]
        self.means = sums[kept] / self.counts

    def _chunks(self) -> Iterator[tuple[slice, Array, Array | None]]:
        """Yield places, the products there, and which are complete: `None` if all are."""
        end = self._centred.size - self._gap
        for begin in range(0, end, _CHUNK):
            count = min(_CHUNK, end - begin)
            reach = slice(begin, begin + count + self._gap)
            present = self._present[reach]
            complete = None if present.all() else products(present, self.statistics, count)
            yield (
                slice(begin, begin + count),
                products(self._centred[reach], self.statistics, count),
                complete,
            )

    def block_covariance(self, influence: Array, memory: float) -> Array:
        """Estimate the covariance of ``influence @ means`` from blocks of some ``memory`` times."""
        weights = influence / self.counts
        scatter = np.zeros((len(influence), len(influence)))
        block = int(np.clip(10 * memory, 16, _CHUNK))
        for _, values, complete in self._chunks():
            values -= self.means[:, None] * (1 if complete is None else complete)
            sums = weights @ np.add.reduceat(values, range(0, values.shape[1], block), axis=1)
            scatter += sums @ sums.T
        return scatter

    def robust_covariance(self, influence: Array, memory: float) -> Array:
        """Estimate the covariance of ``influence @ means`` from the data, whatever their law.

        Many rows are compared with each other. Otherwise this is Newey and West's estimator,
        with a window well beyond ``memory`` bins.
        """
        weights = influence / self.counts
        scores = np.zeros((len(weights), self._centred.size))
        for places, values, complete in self._chunks():
            values -= self.means[:, None] * (1 if complete is None else complete)
            scores[:, places] = weights @ values
        rows, columns = self.observed.shape
        scores = scores.reshape(len(weights), rows, -1)[:, :, :columns]
        if np.count_nonzero(self.observed.any(axis=1)) >= _FEWEST_CLUSTERS:
            window = 1
            sums = scores.sum(axis=2)
            share = 1 / rows
        else:
            total = np.count_nonzero(self.observed)
            window = int(min(max(np.sqrt(total), 30 * memory), total / 10))
            running = np.pad(scores, ((0, 0), (0, 0), (window, window)))
            np.cumsum(running, axis=2, out=running)
            sums = (running[:, :, window:] - running[:, :, :-window]).reshape(len(weights), -1)
            share = window / total
        # The scores were centred on their own mean, which took this share of their variance.
        covariance: Array = sums @ sums.T / (window * (1 - share))
        return covariance
