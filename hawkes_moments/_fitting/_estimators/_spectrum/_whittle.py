"""Whittle's likelihood of a periodogram in bands."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._input._numbers import Array
from ._bands import Bands
from ._parameters import BinCumulants, Space

_NUMBERS_A_CHUNK = 2**19
_MEMORIES = 40
"""After so many, a covariance is below rounding."""


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


@dataclass(frozen=True)
class Whitener:
    """Gives differences of the bands' matrices unit errors, as ``root @ matrices @ root^H``.

    A Hermitian matrix then becomes a real vector of the same length: the sum of its real part,
    which is symmetric, and its imaginary part, which is antisymmetric.
    """

    root: Array

    def whiten(self, matrices: Array) -> Array:
        """Take Hermitian matrices, by row and band, to a real vector for each row."""
        return self.whiten_halves(matrices.transpose(1, 2, 0, 3) / 2)

    def whiten_halves(self, halves: Array) -> Array:
        """Do the same for ``h + h^H``, given ``h`` by band, first type, row and second type."""
        bands, types, rows, _ = halves.shape
        left = self.root @ halves.reshape(bands, types, -1)
        whitened = (left.reshape(bands, -1, types) @ _adjoint(self.root)).reshape(halves.shape)
        vectors = np.empty((rows, bands, types, types))
        np.add(whitened.real, whitened.imag, out=vectors.transpose(1, 2, 0, 3))
        vectors += (whitened.real - whitened.imag).transpose(2, 0, 3, 1)
        return vectors.reshape(rows, -1)

    def band_weights(self, vector: Array) -> Array:
        """Return the Hermitian ``g`` whose ``tr(g m)`` add up to ``whiten(m) @ vector``."""
        square = vector.reshape(self.root.shape)
        transposed = square.swapaxes(1, 2)
        hermitian = (square + transposed + 1j * (square - transposed)) / 2
        return np.asarray(_adjoint(self.root) @ hermitian @ self.root)


@dataclass(frozen=True)
class Whittle:
    """The bands, and their ``measured`` matrices."""

    bands: Bands
    measured: Array

    def at(self, space: Space, point: Array) -> Spectrum:
        """Evaluate a point."""
        return Spectrum(self, space, point)


class Spectrum:
    """The bands' ``expected`` matrices at a point, and the loss there."""

    def __init__(self, whittle: Whittle, space: Space, point: Array) -> None:
        self.whittle = whittle
        self.space = space
        self.point = point
        bands = whittle.bands
        lags = np.searchsorted(bands.lags, _MEMORIES * space.memory(point) + 2)
        self._weights = bands.weights[:, :lags]
        self._covariances = BinCumulants(space, point, bands.bins[:lags])
        halves = self._weights @ self._covariances.values.reshape(-1, space.types**2)
        halves = halves.reshape(whittle.measured.shape)
        self.expected = halves + _adjoint(halves)

    @cached_property
    def _inverse_root(self) -> Array:
        if self.space.types == 1:  # LAPACK's overhead would be most of a step
            with np.errstate(all="ignore"):
                return np.asarray(self.expected.real**-0.5)
        return np.linalg.inv(np.linalg.cholesky(self.expected))

    @cached_property
    def loss(self) -> float:
        """Minus the log-likelihood, which is infinite if rounding has spoilt the spectrum."""
        try:
            root = self._inverse_root
        except np.linalg.LinAlgError:
            return np.inf
        traces = np.einsum("bij,bij->b", root @ self.whittle.measured, root.conj()).real
        log_determinants = -2 * np.log(np.einsum("bii->bi", root).real).sum(axis=1)
        loss = float((traces + log_determinants) @ self.whittle.bands.sizes)
        return np.inf if np.isnan(loss) else loss

    @cached_property
    def whitener(self) -> Whitener:
        """That of this point's model. The methods below may be given another point's."""
        return Whitener(self._inverse_root * self.whittle.bands.sizes[:, None, None] ** 0.25)

    def residuals(self, whitener: Whitener | None = None) -> Array:
        """Return the measured less the expected, whitened."""
        differences = self.whittle.measured - self.expected
        return np.asarray((whitener or self.whitener).whiten(differences[None])[0])

    def jacobian(self, coordinates: Array, whitener: Whitener | None = None) -> Array:
        """Return the whitened expectation's derivatives, a row for each of some coordinates."""
        types = self.space.types
        bands, lags = self._weights.shape
        jacobian = np.empty((len(coordinates), bands * types**2))
        real_weights = np.vstack([self._weights.real, self._weights.imag])
        rows_a_chunk = _NUMBERS_A_CHUNK // (lags * types**2) + 1
        for begin in range(0, len(coordinates), rows_a_chunk):
            rows = slice(begin, begin + rows_a_chunk)
            by_lag = self._covariances.jacobian(coordinates[rows]).reshape(-1, lags, types, types)
            by_band = real_weights @ by_lag.transpose(1, 2, 0, 3).reshape(lags, -1)
            real, imaginary = by_band.reshape(2, bands, types, -1, types)
            jacobian[rows] = (whitener or self.whitener).whiten_halves(real + 1j * imaginary)
        return jacobian

    @cached_property
    def free_jacobian(self) -> Array:
        """The Jacobian in the free coordinates."""
        return self.jacobian(self.space.free_coordinates)

    def free_jacobian_times(self, vector: Array, whitener: Whitener | None = None) -> Array:
        """Return that Jacobian times a vector, at the cost of a few values."""
        by_band = (whitener or self.whitener).band_weights(vector).swapaxes(1, 2)
        by_lag = 2 * (self._weights.T @ by_band.reshape(len(self._weights), -1)).real
        return self._covariances.gradient(by_lag)

    def score(self) -> Array:
        """Return minus the loss's gradient."""
        return self.free_jacobian_times(self.residuals())
