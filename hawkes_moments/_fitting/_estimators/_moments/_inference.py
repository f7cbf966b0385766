"""Hansen's test of fit, and the estimate's covariance under a right model and under a wrong one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import chdtrc

from ...._input._numbers import Array
from .._estimate import ChiSquaredTest
from .._linear_algebra import invert_information
from ._objective import Objective, explained
from ._prediction import memory_at
from ._two_steps import Solution

_STEP = 1e-4
_SCATTER_RANGE = 0.5, 4
"""More scatter than this, beside the model's, is itself a sign that the model is wrong."""


def hansen_test(objective: Objective, solution: Solution) -> ChiSquaredTest:
    """Test the statistics that the parameters leave over.

    One large cluster can make the statistic far larger than its chi-squared law allows. It makes
    the residuals' own scatter from block to block as much larger, so that sets their scale.
    The scatter is noisy, and grows under a wrong model too. Its square root keeps the level in
    simulations, and most of the power.
    """
    point = solution.point
    whitener = objective.whitener(solution.second_order_point, 3)
    residuals, jacobian = objective.whitened(point, whitener)
    statistic = max(float(residuals @ residuals) - explained(residuals, jacobian), 0.0)
    degrees = len(residuals) - len(point)
    if degrees <= 0:
        return ChiSquaredTest(statistic, degrees)
    unfitted_directions = np.linalg.qr(jacobian, mode="complete")[0][:, len(point) :].T
    scatter = objective.sample.block_covariance(unfitted_directions @ whitener, memory_at(point))
    scale = np.sqrt(np.clip(np.trace(scatter) / degrees, *_SCATTER_RANGE))
    return ChiSquaredTest(statistic, degrees, float(chdtrc(degrees, statistic / scale)))


def _forward_differences(function: Callable[[Array], Array], point: Array) -> Array:
    here = function(point)
    return np.transpose([(function(moved) - here) / _STEP for moved in point + _STEP * np.eye(3)])


def _influence_under_a_wrong_model(objective: Objective, solution: Solution) -> Array:
    """Return the derivative of the estimate in the statistics.

    The residuals of a wrong model do not vanish, so the change of the weights and of the
    Jacobian with the estimates counts too (Hall and Inoue).
    """
    point, second = solution.point, solution.second_order_point

    def score_by_statistics(at: Array, whitener: Array) -> Array:
        return np.asarray(objective.whitened(at, whitener)[1].T @ whitener)

    curvature = _forward_differences(lambda x: objective.score(x, objective.whitener(x, 2)), second)
    influence = invert_information(curvature) @ score_by_statistics(
        second, objective.whitener(second, 2)
    )
    if solution.order == 2:
        return np.asarray(influence)
    whitener = objective.whitener(second, 3)
    curvature = _forward_differences(lambda x: objective.score(x, whitener), point)
    by_weights = _forward_differences(
        lambda x: objective.score(point, objective.whitener(x, 3)), second
    )
    by_statistics = score_by_statistics(point, whitener) - by_weights @ influence
    return np.asarray(invert_information(curvature) @ by_statistics)


def covariances(objective: Objective, solution: Solution, is_rejected: bool) -> tuple[Array, Array]:
    """Return the point's covariance if the model is right, and whether or not it is."""
    point = solution.point
    whitener = objective.whitener(point, solution.order)
    jacobian = objective.whitened(point, whitener)[1]
    covariance = invert_information(jacobian.T @ jacobian)
    influence = covariance @ jacobian.T @ whitener
    if objective.keeps_mean:  # the weights are then not the optimal ones
        covariance = influence @ objective.covariance(point) @ influence.T
    if is_rejected:
        influence = _influence_under_a_wrong_model(objective, solution)
    return covariance, objective.sample.robust_covariance(influence, memory_at(point))
