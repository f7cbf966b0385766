"""The covariance of an optimum, from the inverse of the information.

It is that of the *reduced* coordinates, which are all that users' values depend on. They are each
type's mean baseline and shares, then the common coordinates, then the logarithm of each type's mean
mark weight.
"""

from __future__ import annotations

import numpy as np

from ...._input._numbers import Array
from .._linear_algebra import invert_information
from ._newton import Optimum
from ._values import mean_baseline_by_cell

_SHARE_PRIOR, _COMMON_PRIOR = 1e-6, 0.01
"""Inverse variances that give a direction which moves nothing a wide spread."""


def _log_mean_weight_variances(optimum: Optimum) -> Array:
    """Each type's mean mark weight is a sample's, and so has an error of its own."""
    events = optimum.likelihood.problem.events
    if events.log_marks is None:
        return np.zeros(events.types)
    exponent = optimum.likelihood.split_common(optimum.point.common)[1]
    weights = events.mark_weights(exponent).weights[events.scored]
    sums = np.bincount(events.kinds, weights)
    squares = np.bincount(events.kinds, weights**2)
    return np.asarray(np.maximum(squares / sums**2 - 1 / events.type_counts, 0))


def _reduction(optimum: Optimum) -> Array:
    """Return, by type, the derivatives of the mean baseline and the shares in its coordinates."""
    problem = optimum.likelihood.problem
    types, private = optimum.point.by_type.shape
    size = problem.layout.size
    jacobian = np.zeros((types, 1 + private - size, private))
    jacobian[:, 0, :size] = (problem.cells.matrix.T @ mean_baseline_by_cell(optimum)).T
    jacobian[:, 1:, size:] = np.eye(private - size)
    return jacobian


def _invert_free(information: Array, is_held: Array) -> Array:
    """Invert the part of the free coordinates. The held ones get no variance."""
    are_free = ~is_held[..., :, None] & ~is_held[..., None, :]
    identity = np.eye(is_held.shape[-1])
    return np.asarray(invert_information(np.where(are_free, information, identity)) * are_free)


def reduced_covariance(optimum: Optimum) -> Array:
    """Invert the information by blocks. Given the common coordinates, the types are independent."""
    information, size = optimum.evaluation.information, optimum.likelihood.problem.layout.size
    count = optimum.point.by_type.shape[1]
    private, common = slice(count), slice(count, None)
    identity = np.eye(len(optimum.point.common))
    is_held = optimum.likelihood.is_held

    prior = np.diag(np.where(np.arange(count) < size, 0, _SHARE_PRIOR))
    given_common = _invert_free(information[:, private, private] + prior, is_held[:, private])
    by_common = -given_common @ information[:, private, common]
    complement = information[:, common, common] + information[:, common, private] @ by_common
    of_common = _invert_free(complement.sum(axis=0) + _COMMON_PRIOR * identity, is_held[0, common])

    reduction = _reduction(optimum)
    reduced_by_common = np.vstack([*(reduction @ by_common), identity])
    reduced = len(reduced_by_common)
    of_marks = _log_mean_weight_variances(optimum)
    covariance = np.diag(np.append(np.zeros(reduced), of_marks))
    covariance[:reduced, :reduced] = reduced_by_common @ of_common @ reduced_by_common.T
    for kind, within_type in enumerate(reduction @ given_common @ reduction.swapaxes(1, 2)):
        block = slice(kind * len(within_type), (kind + 1) * len(within_type))
        covariance[block, block] += within_type
    return covariance
