"""The chances and the tails of some tilted laws in their windows, by Fourier's transform."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._input._numbers import Array

_NOISE = 2e-15
"""The transform's rounding error, as a share of the mean size of what it is given."""


def fast_length(width: float) -> int:
    """Return an even length with small factors, of at least some width."""
    scale = 2 ** max(int(width).bit_length() - 3, 2)
    return int(next(k * scale for k in (4, 5, 6, 8) if k * scale >= width))


@dataclass(frozen=True)
class Window:
    """The laws of some rows under one tilt, each from its first count on.

    A count ``k`` has the chance ``tilted * exp(log_scale - tilt * k)``. In a row that ``is_rare``
    the count is mostly 0, and its chance there is 1 more than that. This keeps the others' digits.
    """

    tilt: float
    firsts: Array
    tilted: Array
    log_scales: Array
    is_rare: Array
    noise: Array

    @classmethod
    def from_circle(cls, tilt: float, firsts: Array, exponents: Array) -> Window:
        """Transform ``K``, given by row on half a circle. The exponents are overwritten."""
        is_rare = abs(exponents).max(axis=1) < 0.5
        log_scales = np.where(is_rare, 0, exponents[:, 0].real)
        rare_spectra = np.expm1(exponents[is_rare])
        exponents -= log_scales[:, None]
        spectra = np.exp(exponents, out=exponents)
        spectra[is_rare] = rare_spectra
        noise = _NOISE * abs(spectra).mean(axis=1)

        # The transform gives each count at its remainder by the length.
        tilted = np.fft.irfft(np.conjugate(spectra, out=spectra))
        if firsts.any():
            length = tilted.shape[1]
            remainders = ((firsts % length).astype(np.intp)[:, None] + np.arange(length)) % length
            tilted = np.take_along_axis(tilted, remainders, axis=1)
        return cls(tilt, firsts, tilted, log_scales, is_rare, noise)

    @property
    def length(self) -> int:
        """The number of counts in a row."""
        return int(self.tilted.shape[1])

    def log_pmf(self, rows: Array, counts: Array) -> Array:
        """Return the logarithms of some counts' chances. Those lost in the noise are 0."""
        places = counts - self.firsts[rows]
        nearest = np.clip(places, 0, self.length - 1).astype(np.intp)
        tilted = self.tilted[rows, nearest]
        is_known = (places == nearest) & (tilted > self.noise[rows])
        logs = np.log(np.where(is_known, tilted, 0)) + (self.log_scales[rows] - self.tilt * counts)
        lacks_one = self.is_rare[rows] & (counts == 0)
        logs[lacks_one] = np.log1p(tilted[lacks_one])
        return np.asarray(logs)

    def log_tail(self, rows: Array, counts: Array, is_upper: bool) -> Array:
        """Return `log_tails` at some counts."""
        places = counts - self.firsts[rows]
        nearest = np.clip(places, 0, self.length - 1).astype(np.intp)
        logs = np.minimum(self.log_tails(is_upper)[rows, nearest], 0)
        return np.where(places < 0, 0 if is_upper else -np.inf, logs)

    def log_tails(self, is_upper: bool) -> Array:
        """Return ``log P(X > k)`` or ``log P(X <= k)`` by row and place, summed from its far end.

        The tilt must be 0 or lean towards the tail. Terms below the noise are summed too, as
        dropping many of them would bias the tail.
        """
        sums, noise = self._tilted_tails(is_upper)
        rare_sums = sums[self.is_rare]
        sums[sums <= noise[:, None]] = 0
        logs = np.log(sums, out=sums)
        logs += (self.log_scales - self.tilt * self.firsts)[:, None]
        logs -= self.tilt * np.arange(self.length)

        if self.is_rare.any():
            counts = self.firsts[self.is_rare, None] + np.arange(self.length)
            rests = np.maximum(rare_sums * np.exp(np.minimum(-self.tilt * counts, 700)), -1)
            lacks_one = (counts < 0) == is_upper
            logs[self.is_rare] = np.where(lacks_one, np.log1p(rests), logs[self.is_rare])

        # Rounding must not make a tail shrink as it takes in more counts.
        from_far_end = logs[:, ::-1] if is_upper else logs
        np.maximum.accumulate(from_far_end, axis=1, out=from_far_end)
        return np.asarray(logs)

    def _tilted_tails(self, is_upper: bool) -> tuple[Array, Array]:
        """Return the tails on the scale of each count's tilted chance, and each row's noise."""
        fading = np.exp(-abs(self.tilt))
        if not is_upper:
            return _fading_sums(self.tilted, fading), self.noise
        sums = np.zeros_like(self.tilted)
        np.multiply(_fading_sums(self.tilted[:, :0:-1], fading), fading, out=sums[:, -2::-1])
        return sums, fading * self.noise


def _fading_sums(terms: Array, fading: float) -> Array:
    """Return ``sums[k] = terms[k] + fading * sums[k - 1]`` along each row."""
    if fading ** terms.shape[1] > 1e-100:
        powers = fading ** np.arange(terms.shape[1])
        sums: Array = terms / powers
        np.cumsum(sums, axis=1, out=sums)
        sums *= powers
        return sums
    # Those powers would underflow. Each pass doubles the number of terms in a sum instead.
    sums = terms.copy()
    shift = 1
    while shift < sums.shape[1] and fading**shift > 1e-30:
        sums[:, shift:] += fading**shift * sums[:, :-shift]
        shift *= 2
    return sums
