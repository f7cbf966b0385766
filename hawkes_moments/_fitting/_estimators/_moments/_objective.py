"""The weighted distance between a sample's statistics and the model's."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np
from scipy.optimize import leastsq

from ...._input._numbers import Array
from .._linear_algebra import invert_information
from ._overlaps import count_overlaps
from ._prediction import BOUNDS, Prediction
from ._statistics import Sample
from ._weights import statistics_covariance

SETTLED = 0.02
"""A move of fewer standard errors than this is no move."""

REACH = 2.0
"""How far one minimisation may move each coordinate of a point."""

_RESOLVED = 1e-13
"""Combinations of statistics with less variance than this share are lost in rounding."""

_MEAN_WEIGHT = 300

_Result = TypeVar("_Result")


def _remembered(function: Callable[[Array], _Result]) -> Callable[[Array], _Result]:
    """Keep the results for the last few points."""
    cached = lru_cache(maxsize=8)(lambda *point: function(np.array(point)))
    return lambda point: cached(*point)


def explained(residuals: Array, jacobian: Array) -> float:
    """Return the part of the squared residuals that a move of the point would remove."""
    score = jacobian.T @ residuals
    return float(abs(score @ invert_information(jacobian.T @ jacobian) @ score))


class Objective:
    """A sample, with the mean and covariance of its statistics at any point.

    Optimal weights trade the mean against the other statistics, which is only safe if the model
    is right. With ``keeps_mean``, the mean outweighs them all.
    """

    def __init__(self, sample: Sample, memory: float) -> None:
        self.sample = sample
        self.keeps_mean = False
        self.predict = _remembered(Prediction(sample.statistics, sample.centre))
        overlaps = count_overlaps(sample, memory)
        self.covariance = _remembered(partial(statistics_covariance, sample.statistics, overlaps))

    def whitener(self, point: Array, order: int) -> Array:
        """Return a matrix that takes the statistics up to an order to unit covariance."""
        matrix = self.covariance(point)
        matched = np.array([len(statistic) <= order for statistic in self.sample.statistics])
        matched[0] = not self.keeps_mean
        scale = matched / np.sqrt(np.maximum(np.diag(matrix), 1e-300))
        eigenvalues, eigenvectors = np.linalg.eigh(matrix * np.outer(scale, scale))
        kept = eigenvalues > _RESOLVED * eigenvalues[-1]
        result: Array = (eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])).T * scale
        if self.keeps_mean:
            weight = _MEAN_WEIGHT / np.sqrt(min(matrix[0, 0], (0.01 * self.sample.centre) ** 2))
            result = np.vstack([result, weight * np.eye(1, len(scale))])
        return result

    def whitened(self, point: Array, whitener: Array) -> tuple[Array, Array]:
        """Return the residuals and their Jacobian."""
        expected, jacobian = self.predict(point)
        return whitener @ (expected - self.sample.means), whitener @ jacobian

    def score(self, point: Array, whitener: Array) -> Array:
        """Return half the gradient of the squared residuals."""
        residuals, jacobian = self.whitened(point, whitener)
        result: Array = jacobian.T @ residuals
        return result

    def minimise(self, point: Array, whitener: Array) -> Array:
        """Minimise with fixed weights, within `REACH` of a point."""
        residuals = self.whitened(point, whitener)[0]
        if len(residuals) < len(point):
            return point
        low, high = np.maximum(BOUNDS[0], point - REACH), np.minimum(BOUNDS[1], point + REACH)
        middle, half = (high + low) / 2, (high - low) / 2

        # MINPACK knows no bounds, so it moves angles whose sines span them. Its first step
        # is in proportion to its start, which is therefore kept away from zero.
        def at(angles: Array) -> Array:
            result: Array = middle + half * np.sin(angles - 1)
            return result

        angles, *_ = leastsq(
            lambda x: self.whitened(at(x), whitener)[0],
            1 + np.arcsin(np.clip((point - middle) / half, -0.999, 0.999)),
            Dfun=lambda x: self.whitened(at(x), whitener)[1] * half * np.cos(x - 1),
            full_output=True,
            ftol=SETTLED**2 / max(1, float(residuals @ residuals)),
            maxfev=100,
            factor=0.5,
            diag=np.ones(3),
        )
        return at(angles)
