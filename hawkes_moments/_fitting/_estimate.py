"""The iterated generalised method of moments."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np
from scipy.optimize import leastsq
from scipy.special import chdtrc

from .._arguments import Array
from ._coverage import Coverage, measure_coverage
from ._model import BOUNDS, Prediction
from ._statistics import Sample
from ._weights import covariance

TEST_LEVEL = 0.05

_Result = TypeVar("_Result")

_MOST_ROUNDS = 30
_SETTLED = 0.02
"""A move of less than this many standard errors ends the iteration."""

_RESOLVED = 1e-13
"""Combinations of statistics with less variance than this share are lost in rounding."""


@dataclass(frozen=True)
class Estimate:
    """A point, its covariances, and how well it fits."""

    point: Array
    covariance: Array
    robust_covariance: Array
    converged: bool
    fell_back: bool
    j_statistic: float
    j_degrees: int
    j_pvalue: float
    fitted: Array
    spread: Array


def _remembered(function: Callable[[Array], _Result]) -> Callable[[Array], _Result]:
    """Keep the results for the last few points."""
    cached = lru_cache(maxsize=4)(lambda *point: function(np.array(point)))
    return lambda point: cached(*point)


def _inverse(matrix: Array) -> Array:
    """Invert a matrix of very unequal scales. A direction that it loses gets a huge value."""
    scale = 1 / np.sqrt(np.maximum(abs(np.diag(matrix)), 1e-200))
    left, values, right = np.linalg.svd(matrix * np.outer(scale, scale))
    inverse: Array = (right.T / np.maximum(values, 1e-15)) @ left.T * np.outer(scale, scale)
    return inverse


def _explained(residuals: Array, slope: Array) -> float:
    """Return the part of the squared residuals that a move of the point would remove."""
    score = slope.T @ residuals
    return float(abs(score @ _inverse(slope.T @ slope) @ score))


class _Problem:
    """Match a sample's statistics up to an order."""

    def __init__(self, sample: Sample, coverage: Coverage, order: int) -> None:
        self.sample, self.coverage = sample, coverage
        self._matched = np.array([len(statistic) <= order for statistic in sample.statistics])
        self.predict = _remembered(Prediction(sample.statistics, sample.centre))
        self.covariance = _remembered(partial(covariance, sample.statistics, coverage))

    def whitener(self, point: Array) -> Array:
        """Return a matrix that takes the statistics to residuals of unit covariance."""
        matrix = self.covariance(point)
        scale = self._matched / np.sqrt(np.maximum(np.diag(matrix), 1e-300))
        values, vectors = np.linalg.eigh(matrix * np.outer(scale, scale))
        kept = values > _RESOLVED * values[-1]
        result: Array = (vectors[:, kept] / np.sqrt(values[kept])).T * scale
        return result

    def whitened(self, point: Array, whitener: Array) -> tuple[Array, Array]:
        """Return the residuals and their Jacobian."""
        expected, slope = self.predict(point)
        return whitener @ (expected - self.sample.means), whitener @ slope

    def minimise(self, point: Array, whitener: Array) -> Array:
        """Minimise with fixed weights, near enough to the point for them to hold."""
        low, high = np.maximum(BOUNDS[0], point - 2), np.minimum(BOUNDS[1], point + 2)
        middle, half = (high + low) / 2, (high - low) / 2

        # MINPACK knows no bounds, so it moves an angle whose sine spans them.
        def at(angles: Array) -> Array:
            result: Array = middle + half * np.sin(angles - 1)
            return result

        angles, *_ = leastsq(
            lambda x: self.whitened(at(x), whitener)[0],
            1 + np.arcsin(np.clip((point - middle) / half, -0.999, 0.999)),
            Dfun=lambda x: self.whitened(at(x), whitener)[1] * half * np.cos(x - 1),
            full_output=True,
            ftol=_SETTLED**2 / max(1, np.sum(self.whitened(point, whitener)[0] ** 2)),
            maxfev=100,
            factor=0.5,
            diag=np.ones(3),
        )
        return at(angles)

    def score_slope(self, point: Array, whitener: Array) -> Array:
        """Differentiate the estimating equations, the change of the weights included."""

        def score(at: Array, weights: Array) -> Array:
            residuals, slope = self.whitened(at, weights)
            result: Array = slope.T @ residuals
            return result

        step, here = 1e-4, score(point, whitener)
        moved = point + step * np.eye(3)
        return np.transpose([(score(x, self.whitener(x)) - here) / step for x in moved])


def _test(problem: _Problem, point: Array) -> tuple[float, int, float]:
    """Return Hansen's J statistic, its degrees of freedom and its p-value."""
    residuals, slope = problem.whitened(point, problem.whitener(point))
    statistic = max(float(residuals @ residuals) - _explained(residuals, slope), 0.0)
    degrees = len(residuals) - len(point)
    return statistic, degrees, float(chdtrc(degrees, statistic)) if degrees > 0 else np.nan


def _settle(problem: _Problem, point: Array) -> tuple[Array, bool]:
    """Minimise and reweigh in turn. Return where that ends, and whether the two agree there."""
    last_move, pace = np.zeros(3), 1.0
    for done in range(_MOST_ROUNDS):
        whitener = problem.whitener(point)
        residuals, slope = problem.whitened(point, whitener)
        if len(residuals) < len(point):
            break
        if _explained(residuals, slope) < _SETTLED**2:
            return point, True
        move = problem.minimise(point, whitener) - point
        if np.linalg.norm(slope @ move) < _SETTLED / 2:
            return point, bool(np.all(abs(point - BOUNDS) > 0.1))
        # A wrong model can make the rounds swing to and fro. Shorter moves end that.
        swung = done > 1 and (slope @ move) @ (slope @ last_move) < 0
        pace = pace / 2 if swung else min(1, pace * 1.25)
        point, last_move = point + pace * move, move
    return point, False


def estimate(sample: Sample, first: Array) -> Estimate:
    """Estimate from a first guess.

    Third-order statistics far beyond the model's can leave no point that agrees with its own
    weights. They are then left out of the estimate, but stay in the test of fit.
    """
    first = np.clip(first, *BOUNDS)
    whole = problem = _Problem(sample, measure_coverage(sample, np.exp(-first[2])), order=3)
    point, converged = _settle(problem, first)
    if not converged and _test(whole, point)[2] < TEST_LEVEL and len(sample.statistics[-1]) == 3:
        problem = _Problem(sample, whole.coverage, order=2)
        point, converged = _settle(problem, first)
    j_statistic, j_degrees, j_pvalue = _test(whole, point)

    whitener = problem.whitener(point)
    slope = problem.whitened(point, whitener)[1]
    bread = model_covariance = _inverse(slope.T @ slope)
    # Under a wrong model the residuals do not vanish, and the estimate's response to the
    # statistics has terms in them (Hall and Inoue). Under a right one these are only noise.
    if j_pvalue < TEST_LEVEL:
        bread = _inverse(problem.score_slope(point, whitener))
    return Estimate(
        point=point,
        covariance=model_covariance,
        robust_covariance=sample.robust_covariance(bread @ slope.T @ whitener, np.exp(-point[2])),
        converged=converged,
        fell_back=problem is not whole,
        j_statistic=j_statistic,
        j_degrees=j_degrees,
        j_pvalue=j_pvalue,
        fitted=whole.predict(point)[0],
        spread=np.sqrt(abs(np.diag(whole.covariance(point)))),
    )
