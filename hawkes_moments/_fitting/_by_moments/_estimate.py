"""The generalised method of moments, in two steps.

The second-order estimate is iterated until it agrees with its own weights. It then gives the
weights for one step with the third-order statistics. Iterating that step too gains nothing
asymptotically, and near criticality it can run away.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ..._input._numbers import Array
from .._shared._matrices import inverse
from .._shared._report import TEST_LEVEL
from ._model import BOUNDS
from ._objective import REACH, SETTLED, Objective, explained
from ._statistics import Sample

_MOST_ROUNDS = 30
_STEP = 1e-4
_SAME_MEAN = 0.005
_SCALES = 0.5, 4
"""More scatter than this, beside the model's, is itself a sign that the model is wrong."""


@dataclass(frozen=True)
class Estimate:
    """A point, its covariances, and how well it fits."""

    point: Array
    order: int
    covariance: Array
    robust_covariance: Array
    converged: bool
    j_statistic: float
    j_degrees: int
    j_pvalue: float
    fitted: Array
    spread: Array


def _settle(objective: Objective, point: Array) -> tuple[Array, bool]:
    """Minimise and reweigh in turn. Return where that ends, and whether the two agree there."""
    last_move, pace = np.zeros(3), 1.0
    for done in range(_MOST_ROUNDS):
        whitener = objective.whitener(point, 2)
        residuals, slope = objective.whitened(point, whitener)
        if explained(residuals, slope) < SETTLED**2:
            return point, True
        move = objective.minimise(point, whitener) - point
        if np.linalg.norm(slope @ move) < SETTLED / 2:
            return point, bool(np.all(abs(point - BOUNDS) > 0.1))
        # A wrong model can make the rounds swing to and fro. Shorter moves end that.
        swung = done > 1 and (slope @ move) @ (slope @ last_move) < 0
        pace = pace / 2 if swung else min(1, pace * 1.25)
        point, last_move = point + pace * move, move
    return point, False


def _jacobian(function: Callable[[Array], Array], point: Array) -> Array:
    here = function(point)
    return np.transpose([(function(moved) - here) / _STEP for moved in point + _STEP * np.eye(3)])


def _influence_under_a_wrong_model(
    objective: Objective, second: Array, point: Array, order: int
) -> Array:
    """Return the derivative of the estimate in the statistics.

    The residuals of a wrong model do not vanish, so the change of the weights and of the
    Jacobian with the estimates counts too (Hall and Inoue).
    """

    def pull(at: Array, whitener: Array) -> Array:
        result: Array = objective.whitened(at, whitener)[1].T @ whitener
        return result

    own = _jacobian(lambda x: objective.score(x, objective.whitener(x, 2)), second)
    influence: Array = inverse(own) @ pull(second, objective.whitener(second, 2))
    if order == 3:
        whitener = objective.whitener(second, 3)
        by_point = _jacobian(lambda x: objective.score(x, whitener), point)
        by_weights = _jacobian(lambda x: objective.score(point, objective.whitener(x, 3)), second)
        influence = inverse(by_point) @ (pull(point, whitener) - by_weights @ influence)
    return influence


def _in_two_steps(objective: Objective, first: Array) -> tuple[Array, Array, int, bool]:
    """Return the second-order estimate, the last one, its order, and whether they converged.

    If the third-order statistics would move the estimate so far that its weights no longer
    hold, they are left out of it. They stay in the test of fit.
    """
    second, converged = _settle(objective, first)
    if len(objective.sample.statistics[-1]) == 3:
        third = objective.minimise(second, objective.whitener(second, 3))
        if np.max(abs(third - second)) < 0.95 * REACH:
            return second, third, 3, converged
    return second, second, 2, converged


def _test(objective: Objective, second: Array, point: Array) -> tuple[float, int, float]:
    """Return Hansen's statistic, its degrees of freedom and its p-value.

    One large cluster can make the statistic far larger than its chi-squared law allows. It makes
    the residuals' own scatter from block to block as much larger, so that sets their scale.
    The scatter is noisy, and grows under a wrong model too. Its square root keeps the level in
    simulations, and most of the power.
    """
    whitener = objective.whitener(second, 3)
    residuals, slope = objective.whitened(point, whitener)
    statistic = max(float(residuals @ residuals) - explained(residuals, slope), 0.0)
    if (degrees := len(residuals) - len(point)) <= 0:
        return statistic, degrees, np.nan
    rest = np.linalg.qr(slope, mode="complete")[0][:, len(point) :].T
    scatter = objective.sample.block_covariance(rest @ whitener, np.exp(-point[2]))
    scale = np.sqrt(np.clip(np.trace(scatter) / degrees, *_SCALES))
    return statistic, degrees, float(chdtrc(degrees, statistic / scale))


def estimate(sample: Sample, first: Array) -> Estimate:
    """Estimate from a first guess. A rejected model is fitted again, to the sample's own mean."""
    first = np.clip(first, *BOUNDS)
    objective = Objective(sample, np.exp(-first[2]))
    second, point, order, converged = _in_two_steps(objective, first)
    j_statistic, j_degrees, j_pvalue = _test(objective, second, point)
    rejected = j_pvalue < TEST_LEVEL
    if rejected and abs(point[0] - np.log(sample.centre)) > _SAME_MEAN:
        objective.keeps_mean = True
        second, point, order, converged = _in_two_steps(objective, first)

    whitener = objective.whitener(point, order)
    slope = objective.whitened(point, whitener)[1]
    influence = inverse(slope.T @ slope) @ slope.T @ whitener
    model_covariance = inverse(slope.T @ slope)
    if objective.keeps_mean:
        model_covariance = influence @ objective.covariance(point) @ influence.T
    if rejected:
        influence = _influence_under_a_wrong_model(objective, second, point, order)
    return Estimate(
        point=point,
        order=order,
        covariance=model_covariance,
        robust_covariance=sample.robust_covariance(influence, np.exp(-point[2])),
        converged=converged,
        j_statistic=j_statistic,
        j_degrees=j_degrees,
        j_pvalue=j_pvalue,
        fitted=objective.predict(point)[0],
        spread=np.sqrt(abs(np.diag(objective.covariance(point)))),
    )
