"""The mean and covariance of a bin's joint vector, in a form that has cheap derivatives.

The terms are those of `_filter`. The *system* is the joint vector followed by the causes. The
intensities are linear in it, so its mean obeys a linear differential equation, and so does the
joint vector's covariance. Taylor's series solves both over a short step, which is then doubled
until it spans a bin. A name that begins with ``by_`` holds derivatives in the thing that it names.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array

_TAYLOR_TERMS = 8
_LONGEST_STEP = 0.125
"""Over the system's fastest rate. The terms left out are then below 1e-11."""


class Moments(NamedTuple):
    """After some time, the system's ``mean`` and the joint vector's ``covariance``.

    Both have a row for a unit of each of the system's entries at the beginning.
    """

    mean: Array
    covariance: Array


def _flat(covariances: Array) -> Array:
    return covariances.reshape(len(covariances), -1)


def _mixed(weights: Array, covariances: Array) -> Array:
    """Return a weighted sum of the covariances for each row of weights."""
    return np.asarray(weights @ _flat(covariances)).reshape(-1, *covariances.shape[1:])


def _plus_transpose(matrices: Array) -> Array:
    return np.asarray(matrices + matrices.swapaxes(1, 2))


def _summed_products(first: Array, second: Array) -> Array:
    """Return the sum of ``first[k].T @ second[k]``."""
    size = first.shape[-1]
    return np.asarray(first.reshape(-1, size).T @ second.reshape(-1, size))


class BinMoments:
    """The moments over a bin, for ``jumps`` by excited type, exciting type and term."""

    def __init__(self, jumps: Array, decays: Array) -> None:
        types, _, terms = self._shape = jumps.shape
        self._slots = types * terms
        self._size = self._slots + types
        self._joint = np.s_[: self._size, : self._size]

        # What an event of each type adds to the joint vector. Causes are laid out alike.
        self._additions = np.hstack([np.eye(types).repeat(terms, axis=1), np.eye(types)])
        self._squares = self._additions[:, :, None] * self._additions[:, None]
        intensities = np.vstack([_flat(jumps).T, np.zeros((types, types)), self._additions.T])
        fading_rates = np.append(np.tile(decays, types), np.zeros(types))
        self._drift = -np.diag(np.tile(fading_rates, 2))
        self._drift[:, : self._size] += intensities @ self._additions
        self._noise = _mixed(intensities, self._squares)

        fastest = abs(self._drift).sum(axis=1).max()
        self._doublings = int(np.ceil(np.log2(fastest / _LONGEST_STEP)))
        self._step = 0.5**self._doublings
        # Only a gradient needs the moments on the way, so they are not kept.
        self.mean, self.covariance = deque(self._doubled(self._taylor_terms()), maxlen=1)[0]

    def _taylor_terms(self) -> Iterator[Moments]:
        mean = np.eye(2 * self._size)
        covariance = np.zeros(self._noise.shape)
        yield Moments(mean, covariance)
        for order in range(1, _TAYLOR_TERMS + 1):
            scaled = self._step / order * self._drift
            covariance = _plus_transpose(covariance @ scaled[self._joint])
            covariance += _mixed(self._step / order * mean, self._noise)
            mean = mean @ scaled
            yield Moments(mean, covariance)

    def _doubled(self, terms: Iterator[Moments]) -> Iterator[Moments]:
        """Yield the moments over the step, over twice that, and so on up to a bin."""
        identity, covariance = next(terms)
        # The mean is carried less the identity, which would round a slow decay away.
        change = np.zeros(identity.shape)
        for term in terms:
            change += term.mean
            covariance = covariance + term.covariance
        for _ in range(self._doublings):
            mean = identity + change
            yield Moments(mean, covariance)
            flow = mean[self._joint]
            change = change + change @ mean
            covariance = flow.T @ covariance @ flow + _mixed(mean, covariance)
        yield Moments(identity + change, covariance)

    def _undo_doublings(self, terms: list[Moments], by_bin: Moments) -> Moments:
        by_mean, by_covariance = by_bin
        for mean, covariance in list(self._doubled(iter(terms)))[-2::-1]:
            flow = mean[self._joint]
            by_carried = flow @ by_covariance
            by_mean = by_mean @ mean.T + mean.T @ by_mean
            by_mean += _flat(by_covariance) @ _flat(covariance).T
            by_mean[self._joint] += 2 * _summed_products(covariance, by_carried)
            by_covariance = by_carried @ flow.T + _mixed(mean.T, by_covariance)
        return Moments(by_mean, by_covariance)

    def _undo_taylor_terms(self, terms: list[Moments], by_sum: Moments) -> tuple[Array, Array]:
        """Return the derivatives in the drift and in the noise."""
        by_drift = np.zeros(self._drift.shape)
        by_noise = np.zeros(self._noise.shape)
        by_term = by_sum
        for order in range(_TAYLOR_TERMS, 0, -1):
            mean, covariance = terms[order - 1]
            by_mean = self._step / order * by_term.mean
            by_covariance = self._step / order * by_term.covariance
            by_drift += mean.T @ by_mean
            by_drift[self._joint] += 2 * _summed_products(covariance, by_covariance)
            by_noise += _mixed(mean.T, by_covariance)
            through_noise = _flat(by_covariance) @ _flat(self._noise).T
            by_term = Moments(
                by_sum.mean + by_mean @ self._drift.T + through_noise,
                by_sum.covariance + _plus_transpose(by_covariance @ self._drift[self._joint].T),
            )
        return by_drift, by_noise

    def gradient(self, by_mean: Array, by_covariance: Array) -> tuple[Array, Array]:
        """Turn derivatives in the mean and the covariance into those in the jumps and decays."""
        terms = list(self._taylor_terms())
        by_step = self._undo_doublings(terms, Moments(by_mean, _plus_transpose(by_covariance) / 2))
        by_drift, by_noise = self._undo_taylor_terms(terms, by_step)
        by_intensities = by_drift[:, : self._size] @ self._additions.T
        by_intensities += _flat(by_noise) @ _flat(self._squares).T
        by_jumps = by_intensities[: self._slots].T.reshape(self._shape)
        by_fading_rates = -by_drift.diagonal().reshape(2, -1)[:, : self._slots]
        return by_jumps, by_fading_rates.reshape(-1, self._shape[2]).sum(axis=0)
