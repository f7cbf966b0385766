"""The law of a count given the bins before it: a negative binomial number of Borel clusters.

An array of *laws* has a last axis of three: the count's mean, the variance that its clusters give
it, and the variance of a gamma factor on the clusters' rate.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._input._numbers import Array
from .._laws._inverting._inversion import Kind
from . import _loops


def _in_rows(laws: Array, counts: Array) -> tuple[Array, Array]:
    return np.ascontiguousarray(laws, float).reshape(-1, 3), np.ravel(counts).astype(float)


def logs_and_scores(laws: Array, counts: Array) -> tuple[Array, Array]:
    """Return each count's log chance, and its derivatives in the law. A missing one has zeros."""
    logs, scores = _loops.log_chances(*_in_rows(laws, counts))
    return logs.reshape(counts.shape), scores.reshape(laws.shape)


def log_chances(laws: Array, counts: Array, kinds: Sequence[Kind]) -> Array:
    """Return ``logpmf``, ``logcdf`` or ``logsf`` of each count, on a first axis of the kinds."""
    logs = {}
    if "pmf" in kinds:
        logs["pmf"] = np.where(np.isnan(counts), np.nan, logs_and_scores(laws, counts)[0])
    if "cdf" in kinds or "sf" in kinds:
        logs["cdf"], logs["sf"] = _loops.log_tails(*_in_rows(laws, counts)).T
    return np.array([logs[kind].reshape(counts.shape) for kind in kinds])


def variances(laws: Array) -> Array:
    """Return the counts' variances."""
    mean, cluster_variance, factor_variance = np.moveaxis(laws, -1, 0)
    return np.asarray(cluster_variance + factor_variance * mean**2)


def higher_cumulants(laws: Array) -> tuple[Array, Array]:
    """Return the counts' third and fourth cumulants."""
    mean, second, factor = np.moveaxis(laws, -1, 0)
    # Given the factor, the cumulants are the factor times those of the generalised Poisson law.
    size = np.sqrt(second / mean)
    third = second * size * (3 * size - 2)
    fourth = second * size**2 * (15 * size**2 - 20 * size + 6)
    return (
        third + 3 * factor * mean * second + 2 * factor**2 * mean**3,
        fourth
        + factor * (4 * mean * third + 3 * second**2)
        + 12 * factor**2 * mean**2 * second
        + 6 * factor**3 * mean**4,
    )
