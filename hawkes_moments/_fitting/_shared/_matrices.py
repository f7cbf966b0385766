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


def orthonormal(rows: Array) -> Array:
    """Return orthonormal rows that span the same space, less the directions that rounding hides."""
    products = rows @ rows.T
    scale = 1 / np.sqrt(np.maximum(products.diagonal(), 1e-200))
    values, vectors = np.linalg.eigh(products * np.outer(scale, scale))
    kept = values > 1e-12
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T * scale @ rows)
