"""A first estimate, from how the dispersion of the counts grows with the scale of time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ...._evaluating._evaluators import bin_cumulant
from ...._input._numbers import Array
from ._prediction import rates_at

_FEWEST_PAIRS = 4
_POISSON_LEVEL = 0.005


@dataclass(frozen=True)
class Dispersion:
    """At scales of 1, 2, 4, ... bins: the Allan variance of the counts over their mean.

    It is 1 for a Poisson process, and nearly independent from one scale to the next.
    ``pvalues`` has, for each scale, the chance of a Poisson process varying as much.
    """

    mean: float
    scales: Array
    ratios: Array
    pairs: Array
    pvalues: Array

    @classmethod
    def measure(cls, rows: Array) -> Dispersion:
        """Compare neighbouring blocks, each by the mean of its observed bins."""
        sizes = ~np.isnan(rows)
        sums = np.where(sizes, rows, 0)
        mean = float(sums.sum() / np.count_nonzero(sizes))
        scale, table = 1, []
        while columns := sums.shape[1] // 2 * 2:
            left, right = np.s_[:, 0:columns:2], np.s_[:, 1:columns:2]
            is_usable = sizes * 2.0 >= scale
            is_pair = is_usable[left] & is_usable[right]
            pairs = np.count_nonzero(is_pair)
            if pairs >= _FEWEST_PAIRS:
                left_weights, right_weights = 1 / sizes[left][is_pair], 1 / sizes[right][is_pair]
                steps = sums[left][is_pair] * left_weights - sums[right][is_pair] * right_weights
                ratio = steps @ steps / (mean * np.sum([left_weights, right_weights]))
                expected = mean * sizes[is_usable]
                pearson = np.sum((sums[is_usable] - expected) ** 2 / expected)
                table.append((scale, ratio, pairs, chdtrc(expected.size - 1, pearson)))
            sums = sums[left] + sums[right]
            sizes = np.add(sizes[left], sizes[right], dtype=np.int32)
            scale *= 2
        return cls(mean, *np.array(table, float).reshape(-1, 4).T)

    def exceeds_poisson(self) -> bool:
        """Tell whether the counts are clearly more dispersed than Poisson at some scale."""
        return bool(np.any(self.pvalues * len(self.pvalues) < _POISSON_LEVEL))

    def first_estimate(self) -> Array:
        """Return the point of a grid that explains the ratios best, by Whittle's likelihood."""
        log_odds = np.arange(-4, 8, 0.4)
        log_decays = np.arange(-np.log(self.scales[-1]) - 1, 3, 0.4)
        grid = np.stack(np.meshgrid(np.log(self.mean), log_odds, log_decays)).reshape(3, -1)
        widths, rates = self.scales[:, None], rates_at(grid)
        allan_variance = bin_cumulant([0, 0], widths, *rates) - bin_cumulant([0, 1], widths, *rates)
        expected = allan_variance / (self.mean * widths)
        losses = self.pairs @ (np.log(expected) + self.ratios[:, None] / expected)
        return np.asarray(grid[:, losses.argmin()])
