"""The model's parameters, and what it predicts of the statistics."""

from __future__ import annotations

import numpy as np

from ...._evaluating._evaluators import bin_cumulant
from ...._input._numbers import Array

Statistic = tuple[int, ...]
"""The bins, from 0 up, whose centred counts are multiplied."""

BOUNDS = np.array([[-60.0, -12.0, -25.0], [60.0, 12.0, 7.0]])
"""Of a point: the logarithms of the mean rate, of ``a / (b - a)`` and of ``b - a``."""


def rates_at(point: Array) -> Array:
    """Return ``nu``, ``a`` and ``b``. Every point is a stationary process."""
    mean, odds, decay = np.exp(point)
    return np.array([mean / (1 + odds), odds * decay, (1 + odds) * decay])


def memory_at(point: Array) -> float:
    """Return the time over which the counts' covariance falls by a factor of e."""
    return float(np.exp(-point[2]))


def log_rates_jacobian(point: Array) -> Array:
    """Return the Jacobian of the logarithms of `rates_at`."""
    ratio = 1 / (1 + np.exp(-point[1]))
    return np.array([[1, -ratio, 0], [0, 1, 1], [0, ratio, 1]])


class Prediction:
    """The expected statistics, as products of counts less a fixed centre."""

    def __init__(self, statistics: tuple[Statistic, ...], centre: float) -> None:
        self._centre = centre
        self._lags = [statistic[1] for statistic in statistics if len(statistic) == 2]
        self._triples = np.array([s for s in statistics if len(s) == 3], float).reshape(-1, 3)
        reach = max(statistic[-1] for statistic in statistics)
        self._pairs = np.array([(0, lag) for lag in range(reach + 1)], float)
        # How often each lag occurs among the three pairs within a triple.
        within = self._triples[:, [1, 2, 2]] - self._triples[:, [0, 0, 1]]
        self._lags_within = np.sum(within[:, :, None] == self._pairs[:, 1], axis=1)

    def __call__(self, point: Array) -> tuple[Array, Array]:
        """Return the expectations and their Jacobian."""
        rates = rates_at(point)
        mean, mean_gradient = bin_cumulant([0], 1.0, *rates, grad=True)
        second, second_gradient = bin_cumulant(self._pairs, 1.0, *rates, grad=True)
        shift = mean - self._centre
        values = [[shift], second[self._lags] + shift**2]
        gradients = [[mean_gradient], second_gradient[self._lags] + 2 * shift * mean_gradient]
        if self._triples.size:
            third, third_gradient = bin_cumulant(self._triples, 1.0, *rates, grad=True)
            pairs, pairs_gradient = self._lags_within @ second, self._lags_within @ second_gradient
            values.append(third + shift * pairs + shift**3)
            gradients.append(
                third_gradient
                + shift * pairs_gradient
                + (pairs + 3 * shift**2)[:, None] * mean_gradient
            )
        return np.concatenate(values), np.concatenate(gradients) * rates @ log_rates_jacobian(point)
