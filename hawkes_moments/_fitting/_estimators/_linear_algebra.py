"""Linear algebra on information matrices and Jacobians."""

from __future__ import annotations

import numpy as np
from scipy.linalg import eig

from ..._input._numbers import Array


def invert_information(matrices: Array) -> Array:
    """Invert matrices of very unequal scales. A direction without information gets a huge value."""
    scale = 1 / np.sqrt(np.maximum(abs(np.diagonal(matrices, 0, -2, -1)), 1e-200))
    scales = scale[..., :, None] * scale[..., None, :]
    return np.asarray(np.linalg.inv(matrices * scales + 1e-13 * np.eye(scale.shape[-1])) * scales)


def orthonormal_basis(rows: Array) -> Array:
    """Return orthonormal rows that span the same space, less the directions that rounding hides."""
    gram = rows @ rows.T
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(), 1e-200))
    eigenvalues, eigenvectors = np.linalg.eigh(gram * np.outer(scale, scale))
    kept = eigenvalues > 1e-12
    return np.asarray((eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])).T * scale @ rows)


def spectral_radius_jacobian(matrix: Array, matrix_jacobian: Array) -> Array:
    """Return the derivatives of the spectral radius, given the matrix's by coordinate.

    Where types form no loop it has none, so they are taken at a matrix that is a little fuller.
    """
    if len(matrix) == 1:
        return matrix_jacobian[..., 0, 0]
    eigenvalues, lefts, rights = eig(matrix + 1e-7, left=True)
    largest = eigenvalues.real.argmax()
    left, right = abs(lefts[:, largest]), abs(rights[:, largest])
    return np.tensordot(matrix_jacobian, np.outer(left, right) / (left @ right), 2)
