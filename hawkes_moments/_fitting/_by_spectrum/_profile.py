"""The periodic baseline that gives each phase its mean count."""

from __future__ import annotations

import numpy as np
from scipy import fft
from scipy.linalg import expm

from ..._input._numbers import Array

_CHUNK = 256


def baseline_profile(a: Array, b: Array, phase_means: Array) -> Array:
    """Return the baseline by phase and type, constant within a bin.

    The means are linear in it, so each harmonic is one small system. A phase that was never
    observed is taken at the mean to solve for the others, and is NaN.
    """
    types, period = phase_means.shape
    modes = types * len(b)
    x, n, nu = np.s_[:modes], np.s_[modes : modes + types], np.s_[modes + types :]
    receivers, jumps = np.eye(types).repeat(len(b), axis=1), a.swapaxes(1, 2).reshape(modes, types)
    drift = np.zeros((modes + 2 * types,) * 2)
    drift[x, x], drift[x, nu] = jumps @ receivers - np.diag(np.tile(b, types)), jumps
    drift[n, x], drift[n, nu] = receivers, np.eye(types)
    flow, missing = expm(drift), np.isnan(phase_means)
    harmonics = fft.rfft(np.where(missing, np.nanmean(phase_means, 1)[:, None], phase_means)).T
    for begin in range(0, len(harmonics), _CHUNK):
        part = harmonics[begin : begin + _CHUNK]
        turns = np.exp(2j * np.pi * np.arange(begin, begin + len(part)) / period)
        states = np.linalg.solve(
            turns[:, None, None] * np.eye(modes) - flow[x, x], flow[x, nu][None]
        )
        part[:] = np.linalg.solve(flow[n, nu] + flow[n, x] @ states, part[..., None])[..., 0]
    return np.where(missing.T, np.nan, fft.irfft(harmonics, period, axis=0))
