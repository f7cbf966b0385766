"""From the covariance of a fit's coordinates to the errors of what users read."""

from __future__ import annotations

import numpy as np
from scipy.linalg import eig

from ..._input._numbers import Array

VAGUE = 0.5
"""An error over this share of a decay says that the data do not determine it."""

VAGUE_SHARE = 0.15
"""Likewise for the share of one type's events that another causes, and for the branching ratio."""

KERNEL_POINTS = 80


def radius_slopes(matrix: Array) -> Array:
    """Return the derivatives of the spectral radius.

    Where types form no loop it has none, so they are taken at a matrix that is a little fuller.
    """
    values, left, right = eig(matrix + 1e-7, left=True)
    first, second = (abs(x[:, values.real.argmax()]) for x in (left, right))
    return np.asarray(np.outer(first, second) / (first @ second))


def delta_errors(slopes: Array, covariance: Array) -> Array:
    """Return the errors of some quantities, whose slopes have a leading axis of coordinates."""
    slope = slopes.reshape(len(covariance), -1)
    variances = np.sum(slope * (covariance @ slope), axis=0)
    return np.asarray(np.sqrt(abs(variances)).reshape(slopes.shape[1:]))


def kernel_times(decays: Array) -> Array:
    """Return times that span a kernel's terms, at which it is drawn."""
    return np.geomspace(0.05 / decays.max(), 4 / decays.min(), KERNEL_POINTS)


def exponentials_errors(a: Array, b: Array, by_a: Array, by_b: Array, covariance: Array) -> Array:
    """Return times that span a sum of exponentials, and its errors there."""
    times = kernel_times(b)
    fading = np.exp(-np.outer(b, times))
    return np.array([times, delta_errors(by_a @ fading - (a * by_b) @ fading * times, covariance)])
