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

from .._input._numbers import Array
from ._model import BOUNDS
from ._objective import REACH, SETTLED, Objective, explained, inverse
from ._statistics import Sample

TEST_LEVEL = 0.05

_MOST_ROUNDS = 30
_STEP = 1e-4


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


def estimate(sample: Sample, first: Array) -> Estimate:
    """Estimate from a first guess.

    If the third-order statistics would move the estimate so far that its weights no longer
    hold, they are left out of it. They stay in the test of fit.
    """
    first = np.clip(first, *BOUNDS)
    objective = Objective(sample, np.exp(-first[2]))
    second, converged = _settle(objective, first)
    whitener = objective.whitener(second, 3)
    point, order = second, 2
    if len(sample.statistics[-1]) == 3:
        third = objective.minimise(second, whitener)
        if np.max(abs(third - second)) < 0.95 * REACH:
            point, order = third, 3

    residuals, slope = objective.whitened(point, whitener)
    j_statistic = max(float(residuals @ residuals) - explained(residuals, slope), 0.0)
    j_degrees = len(residuals) - len(point)
    j_pvalue = float(chdtrc(j_degrees, j_statistic)) if j_degrees > 0 else np.nan

    whitener = objective.whitener(point, order)
    slope = objective.whitened(point, whitener)[1]
    model_covariance = inverse(slope.T @ slope)
    if j_pvalue < TEST_LEVEL:
        influence = _influence_under_a_wrong_model(objective, second, point, order)
    else:
        influence = model_covariance @ slope.T @ whitener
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
