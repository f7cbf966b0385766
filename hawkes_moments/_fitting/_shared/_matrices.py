"""Linear algebra on curvatures and covariances."""

from __future__ import annotations

import numpy as np

from ..._input._numbers import Array


def inverse(matrix: Array) -> Array:
    """Invert a matrix of very unequal scales. A direction that it loses gets a huge value."""
    scale = 1 / np.sqrt(np.maximum(abs(np.diag(matrix)), 1e-200))
    left, values, right = np.linalg.svd(matrix * np.outer(scale, scale))
    result: Array = (right.T / np.maximum(values, 1e-15)) @ left.T * np.outer(scale, scale)
    return result
