"""Whittle's likelihood of a periodogram in bands."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._input._numbers import Array
from ._points import Prediction, Space
from ._spectra import Bands

_CELLS = 2**19
_MEMORIES = 40
"""After so many, a covariance is below rounding."""


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


@dataclass(frozen=True)
class Frame:
    """Whitens differences of the bands' matrices: ``root @ matrices @ root^H`` has unit errors."""

    root: Array

    def whitened(self, matrices: Array) -> Array:
        """Take Hermitian matrices, by row and band, to real vectors."""
        return self.of_halves(matrices.transpose(1, 2, 0, 3) / 2)

    def of_halves(self, halves: Array) -> Array:
        """Do the same for ``h + h^H``, given ``h`` by band, first type, row and second type."""
        bands, types, rows, _ = halves.shape
        left = self.root @ halves.reshape(bands, types, -1)
        both = (left.reshape(bands, -1, types) @ _adjoint(self.root)).reshape(halves.shape)
        result = np.empty((rows, bands, types, types))
        np.add(both.real, both.imag, result.transpose(1, 2, 0, 3))
        result += (both.real - both.imag).transpose(2, 0, 3, 1)
        return result.reshape(rows, -1)

    def weights(self, vector: Array) -> Array:
        """Return the Hermitian ``g`` whose ``tr(g m)`` add up to ``whitened(m) @ vector``."""
        own = vector.reshape(self.root.shape)
        hermitian = (own + own.swapaxes(1, 2) + 1j * (own - own.swapaxes(1, 2))) / 2
        return np.asarray(_adjoint(self.root) @ hermitian @ self.root)


@dataclass(frozen=True)
class Whittle:
    """The bands' measured matrices. The loss is minus the log-likelihood."""

    bands: Bands
    measured: Array

    def at(self, space: Space, point: Array) -> Spectrum:
        """Evaluate a point."""
        return Spectrum(self, space, point)


class Spectrum:
    """The bands' expected matrices at a point, and the loss there."""

    def __init__(self, whittle: Whittle, space: Space, point: Array) -> None:
        self.whittle, self.space, self.point = whittle, space, point
        bands = whittle.bands
        count = np.searchsorted(bands.lags, _MEMORIES * space.memory(point) + 2)
        self._weights = bands.weights[:, :count]
        self._prediction = Prediction(space, point, bands.bins[:count])
        half = self._weights @ self._prediction.values.reshape(-1, space.types**2)
        half = half.reshape(whittle.measured.shape)
        self.expected = half + _adjoint(half)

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
        misfit = np.einsum("bij,bij->b", root @ self.whittle.measured, root.conj()).real
        logs = np.log(np.einsum("bii->bi", root).real).sum(axis=1)
        loss = float((misfit - 2 * logs) @ self.whittle.bands.sizes)
        return np.inf if np.isnan(loss) else loss

    @cached_property
    def frame(self) -> Frame:
        """The whitening at this point."""
        return Frame(self._inverse_root * self.whittle.bands.sizes[:, None, None] ** 0.25)

    def residuals(self, frame: Frame | None = None) -> Array:
        """Return the measured less the expected, whitened here or in another frame."""
        return np.asarray(
            (frame or self.frame).whitened((self.whittle.measured - self.expected)[None])[0]
        )

    def slope(self, coordinates: Array, frame: Frame | None = None) -> Array:
        """Return the whitened expectation's derivatives, a row for each of some coordinates."""
        types, (bands, lags) = self.space.types, self._weights.shape
        slope, step = (
            np.empty((len(coordinates), bands * types**2)),
            _CELLS // (lags * types**2) + 1,
        )
        parts = np.vstack([self._weights.real, self._weights.imag])
        for begin in range(0, len(coordinates), step):
            by_lag = self._prediction.slopes(coordinates[begin : begin + step])
            by_lag = by_lag.reshape(-1, lags, types, types).transpose(1, 2, 0, 3)
            real, imaginary = (parts @ by_lag.reshape(lags, -1)).reshape(2, bands, types, -1, types)
            slope[begin : begin + step] = (frame or self.frame).of_halves(real + 1j * imaginary)
        return slope

    def pulled(self, vector: Array, frame: Frame | None = None) -> Array:
        """Return the free coordinates' slope times a vector, at the cost of a few values."""
        by_band = (
            (frame or self.frame).weights(vector).swapaxes(1, 2).reshape(len(self._weights), -1)
        )
        return self._prediction.gradient(2 * (self._weights.T @ by_band).real)

    @cached_property
    def free_slope(self) -> Array:
        """The slope in the free coordinates."""
        return self.slope(self.space.moving(False))

    def pull(self) -> Array:
        """Return minus the loss's gradient."""
        return self.pulled(self.residuals())

    def curvature(self) -> Array:
        """Return Fisher's information."""
        return np.asarray(self.free_slope @ self.free_slope.T)
