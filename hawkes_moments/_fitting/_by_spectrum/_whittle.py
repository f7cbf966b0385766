"""Whittle's likelihood of a periodogram in bands."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._input._numbers import Array
from ._points import STEP, Space
from ._spectra import Bands

_CELLS = 2**19


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


@dataclass(frozen=True)
class Whittle:
    """The bands' measured matrices. The loss is minus the log-likelihood."""

    bands: Bands
    measured: Array

    def expected(self, space: Space, points: Array) -> Array:
        """Return the bands' expected matrices, by point and then band."""
        step, weights = max(1, _CELLS // (space.types * (space.terms + 1)) ** 2), self.bands.weights
        result = np.empty((len(points), len(weights), space.types, space.types), complex)
        for begin in range(0, len(points), step):
            covariances = space.covariances(points[begin : begin + step], self.bands.lags)
            real, imaginary = (
                np.tensordot(x, covariances, 1) for x in (weights.real, weights.imag)
            )
            half = (real + 1j * imaginary).swapaxes(0, 1)
            result[begin : begin + step] = half + _adjoint(half)
        return result

    def loss_at(self, expected: Array) -> Array:
        """Return the loss of each set of expected matrices."""
        with np.errstate(all="ignore"):
            signs, logs = np.linalg.slogdet(expected)
            # NumPy 1 would take a right side with one axis fewer for vectors.
            measured = np.broadcast_to(self.measured, expected.shape)
            misfit = np.einsum("...ii", np.linalg.solve(expected, measured)).real
            losses = np.where(signs.real > 0, logs + misfit, np.inf) @ self.bands.sizes
        return np.where(np.isnan(losses), np.inf, losses)

    def losses(self, space: Space, points: Array) -> Array:
        """Return the loss at each point."""
        return self.loss_at(self.expected(space, points))

    def whitened(self, expected: Array, matrices: Array) -> Array:
        """Return differences of the bands' matrices as vectors of about unit covariance."""
        root = np.linalg.inv(np.linalg.cholesky(expected)) * self.bands.sizes[:, None, None] ** 0.25
        scaled = root @ matrices @ _adjoint(root)
        return np.asarray(scaled.real + scaled.imag).reshape(*matrices.shape[:-3], -1)

    def linearised(
        self, space: Space, point: Array, with_means: bool = False, frame: Array | None = None
    ) -> tuple[Array, Array]:
        """Return the whitened residuals, and the expectation's slope with a row a coordinate.

        They are whitened at the point, or by the expected matrices of another ``frame``.
        """
        here, *_ = expected = self.expected(space, space.neighbours(point, with_means))
        frame = here if frame is None else frame
        expected[1:] -= here
        return self.whitened(frame, self.measured - here), self.whitened(frame, expected[1:]) / STEP
