"""Counts less their estimated mean, and what that estimate takes from their variance."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from ..._input._numbers import Array

_LONGEST_ROW = 2**18
"""Longer series are cut, which keeps time and memory linear."""


@dataclass(frozen=True)
class CentredCounts:
    """Counts less their mean, by series, type and bin, with 0 where none was ``observed``."""

    values: Array
    observed: Array

    means: Array
    """Each type's mean count over all observed bins."""

    leverages: Array
    """By lag, the mean weight of a count in another's estimated mean."""

    level: Array | None = None
    """If the mean varies: that of all types together by series and bin, over its average."""

    trend: int = 0
    """The degrees of freedom of each series' mean, beyond its level."""

    @classmethod
    def on_constant_means(cls, counts: Array, observed: Array) -> CentredCounts:
        """Centre counts on each type's mean."""
        bins = np.count_nonzero(observed)
        values = counts.astype(float)
        means = values.sum(axis=(0, 2)) / bins
        for kind, mean in enumerate(means):
            values[:, kind] -= mean * observed
        return cls(values, observed, means, np.broadcast_to(1 / bins, observed.shape[1]))

    @classmethod
    def on_varying_means(
        cls, counts: Array, observed: Array, bin_means: Array, leverages: Array, trend: int
    ) -> CentredCounts:
        """Centre counts on means of the same shape."""
        means = counts.sum(axis=(0, 2)) / np.count_nonzero(observed)
        level = bin_means.sum(axis=1) / means.sum()
        return cls(counts - bin_means, observed, means, leverages, level, trend)

    @property
    def types(self) -> int:
        """The number of types."""
        return len(self.means)

    @cached_property
    def observed_bins(self) -> int:
        """The number of bins observed, over all series."""
        return int(np.count_nonzero(self.observed))

    @property
    def mean_squared_level(self) -> float:
        """The factor by which a varying mean raises the variance of a product of counts."""
        return 1.0 if self.level is None else float(np.sum(self.level**2) / self.observed_bins)

    def variance_kept(self, window: int) -> float:
        """Return the share of white noise's variance, in windows of bins, that centring leaves."""
        leverages = self.leverages[:window]
        pairs_at_lag = 1 - np.arange(len(leverages)) / window
        return float(max(1 + leverages[0] - 2 * leverages @ pairs_at_lag, 1e-3))

    def pooled(self, bins: slice) -> CentredCounts:
        """Return the total of all types in some of the bins, centred on its own average."""
        observed = self.observed[:, bins]
        values = self.values[..., bins].sum(axis=1, keepdims=True)
        level = observed * 1.0 if self.level is None else self.level[:, bins]
        observed_bins = max(int(observed.sum()), 1)
        total_level = max(level.sum(), 1e-300)
        mean = (values.sum() + self.means.sum() * total_level) / observed_bins
        values -= level[:, None] * values.sum() / total_level
        return CentredCounts(
            values,
            observed,
            np.array([mean]),
            self.leverages[: observed.shape[1]] + (1 / observed_bins - 1 / self.observed_bins),
            None if self.level is None else level * observed_bins / total_level,
            self.trend * observed_bins // self.observed_bins,
        )

    def in_rows(self) -> list[tuple[Array, Array]]:
        """Cut the values and their mask along time, into parts of nearly one length."""
        bins = self.observed.shape[1]
        length = ceil(bins / ceil(bins / _LONGEST_ROW))
        cuts = (np.s_[..., begin : begin + length] for begin in range(0, bins, length))
        return [(self.values[cut], self.observed[cut]) for cut in cuts]
