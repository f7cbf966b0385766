"""A first estimate, from how the dispersion of the counts grows with the scale of time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ..._evaluating._evaluators import bin_cumulant
from ..._input._numbers import Array
from ._model import rates_at

_FEWEST_PAIRS = 4
_POISSON_LEVEL = 0.005


@dataclass(frozen=True)
class Dispersion:
    """At scales of 1, 2, 4, ... bins: the Allan variance of the counts over their mean.

    It is 1 for a Poisson process, and nearly independent from one scale to the next.
    ``chances`` has, for each scale, the chance of a Poisson process varying as much.
    """

    mean: float
    scales: Array
    ratios: Array
    pairs: Array
    chances: Array

    @classmethod
    def measure(cls, rows: Array) -> Dispersion:
        """Compare neighbouring blocks, each by the mean of its observed bins."""
        sizes = ~np.isnan(rows)
        sums = np.where(sizes, rows, 0)
        mean, scale, found = float(sums.sum() / np.count_nonzero(sizes)), 1, []
        while columns := sums.shape[1] // 2 * 2:
            left, right = np.s_[:, 0:columns:2], np.s_[:, 1:columns:2]
            both = np.minimum(sizes[left], sizes[right]) * 2.0 >= scale
            if (pairs := np.count_nonzero(both)) >= _FEWEST_PAIRS:
                shares = 1 / sizes[left][both], 1 / sizes[right][both]
                steps = sums[left][both] * shares[0] - sums[right][both] * shares[1]
                expected = mean * sizes[sizes * 2.0 >= scale]
                pearson = np.sum((sums[sizes * 2.0 >= scale] - expected) ** 2 / expected)
                chance = chdtrc(expected.size - 1, pearson)
                found.append((scale, steps @ steps / (mean * np.sum(shares)), pairs, chance))
            sums, sizes = (
                sums[left] + sums[right],
                np.add(sizes[left], sizes[right], dtype=np.int32),
            )
            scale *= 2
        return cls(mean, *np.array(found, float).reshape(-1, 4).T)

    def exceeds_poisson(self) -> bool:
        """Tell whether the counts are clearly more dispersed than Poisson at some scale."""
        return bool(np.any(self.chances * len(self.chances) < _POISSON_LEVEL))

    def first_estimate(self) -> Array:
        """Return the point of a grid that explains the ratios best, by Whittle's likelihood."""
        decays = np.arange(-np.log(self.scales[-1]) - 1, 3, 0.4)
        grid = np.stack(np.meshgrid(np.log(self.mean), np.arange(-4, 8, 0.4), decays)).reshape(
            3, -1
        )
        widths, rates = self.scales[:, None], rates_at(grid)
        variance, covariance = (bin_cumulant([0, i], widths, *rates) for i in (0, 1))
        ratios = (variance - covariance) / (self.mean * widths)
        point: Array = grid[
            :, np.argmin(self.pairs @ (np.log(ratios) + self.ratios[:, None] / ratios))
        ]
        return point
