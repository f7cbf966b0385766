"""From a point's covariance to the errors that users see, and what those leave open."""

from __future__ import annotations

import numpy as np
from scipy.linalg import eig

from ..._input._numbers import Array
from ._descent import Minimum
from ._result import Quantities
from ._summary import CRITICAL

_VAGUE = 0.5
"""An error over this share of a decay says that the data do not determine it."""

_VAGUE_SHARE = 0.15
"""Likewise for the share of one type's events that another causes, and for the branching ratio."""

_BINS_A_PARAMETER = 5
_KERNEL_POINTS = 80


def _by_entries(matrix: Array) -> Array:
    """Return the derivatives of the spectral radius.

    Where types form no loop it has none, so they are taken at a matrix that is a little fuller.
    """
    values, left, right = eig(matrix + 1e-7, left=True)
    first, second = (abs(x[:, values.real.argmax()]) for x in (left, right))
    return np.asarray(np.outer(first, second) / (first @ second))


def _errors(slopes: Array, covariance: Array) -> Array:
    """Return the errors of some quantities, whose slopes have a leading axis of coordinates."""
    slope = slopes.reshape(len(covariance), -1)
    variances = np.sum(slope * (covariance @ slope), axis=0)
    return np.asarray(np.sqrt(abs(variances)).reshape(slopes.shape[1:]))


def standard_errors(found: Minimum, covariance: Array) -> Quantities:
    """Return the errors in the unit of a bin, by the delta method."""
    space = found.space
    _, a, b = space.rates(found.point)
    by_nu, by_a, by_b = (x[space.moving(True)] for x in space.rate_slopes(found.point))
    matrix = np.sum(a / b, axis=-1)
    by_matrix = np.sum((by_a - a / b * by_b[:, None, None]) / b, axis=-1)
    by_ratio = np.tensordot(by_matrix, _by_entries(matrix), 2)
    return Quantities(*(_errors(x, covariance) for x in (by_nu, by_a, by_b, by_matrix, by_ratio)))


def kernel_errors(found: Minimum, covariance: Array) -> Array:
    """Return times that span the terms, and one type's kernel's errors there."""
    space = found.space
    _, a, b = space.rates(found.point)
    _, by_a, by_b = (x[space.moving(True)] for x in space.rate_slopes(found.point))
    times = np.geomspace(0.05 / b.max(), 4 / b.min(), _KERNEL_POINTS)
    fading = np.exp(-np.outer(b, times))
    slope = by_a[:, 0, 0] @ fading - (a[0, 0] * by_b) @ fading * times
    return np.array([times, _errors(slope, covariance)])


def unidentified(found: Minimum, errors: Quantities, bins: int) -> tuple[tuple[str, ...], str]:
    """Name what the data do not determine, and say why."""
    space = found.space
    _, decays, means = space.parts(found.point)
    if bins < _BINS_A_PARAMETER * space.free:
        return Quantities._fields, (
            f"the parameters are not identified: {bins:,} bins are too few for {space.free:,} of "
            "them, and their errors cannot be trusted either. Pool the types, or get more data"
        )
    names, reasons = list[str](), []
    low, high = np.exp(space.log_decay_range)
    at_end = space.decays_are_free & ((decays < 1.01 * low) | (decays > 0.99 * high))
    if (vague := decays[at_end | ~(errors.b < _VAGUE * decays)]).size:
        names += ["a", "b"]
        if vague.max() > 1:
            reasons.append("the fastest term is over within a bin, and narrower bins would time it")
        if vague.min() <= 1:
            reasons.append("a decay's error is over half of it, so its term is weak or too slow")
    if not np.max(errors.branching_matrix * means / means[:, None]) < _VAGUE_SHARE:
        names.append("branching_matrix")
        if space.types > 1:
            reasons.append("the counts do not tell who excites whom; narrower bins or order=3 may")
    if space.model(found.point).branching_ratio > CRITICAL:
        names += ["nu", "branching_ratio"]
        reasons.append("the fit ends at the edge of stationarity, where its errors do not hold")
    elif not errors.branching_ratio < _VAGUE_SHARE:
        names += ["nu", "branching_ratio"]
        reasons.append("the series is too short for its memory")
    if not names:
        return (), ""
    return tuple(names), f"{', '.join(names)}: not identified, as {'; and '.join(reasons)}"
