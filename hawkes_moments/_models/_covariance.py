"""The stationary covariances of counts in bins: the recursion's second order, in matrix form.

The modes' excitations ``x`` and the counts ``n`` follow one linear equation, driven by the events.
Its solution over twice a time comes from that over the time. Without inhibition every term is
positive, so each entry keeps its relative digits, at any lag and any spread of the decays.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import frexp, ldexp
from typing import Any

import numpy as np

from .._input._numbers import Array, as_number, as_real, refuse
from ._parameters import Parameters, check_result_size

MOST_MODES = 2048
_TAYLOR_TERMS = 14
_SHORT_BITS = 4
"""The series are summed over at most ``2**-bits`` of the fastest time scale."""

_LARGEST_CHUNK = 2**22


@dataclass(frozen=True)
class _Flow:
    """A matrix exponential, with its diagonal less 1 kept apart.

    Squaring a diagonal near 1 would double its error each time, and lose a slow decay.
    """

    matrix: Array
    excess: Array

    def squared(self) -> _Flow:
        others = self.matrix - np.diag(np.diag(self.matrix))
        excess = self.excess * (2 + self.excess) + np.einsum("ik,ki->i", others, others)
        matrix = self.matrix @ self.matrix
        near = abs(excess) < 0.5
        np.fill_diagonal(matrix, np.where(near, 1 + excess, np.diag(matrix)))
        return _Flow(matrix, np.where(near, excess, np.diag(matrix) - 1))


def _over_a_short_time(drift: Array, noise: Array, time: float) -> tuple[_Flow, Array]:
    """Sum the series of the flow, and of the covariance that the noise builds up."""
    step, change, spread = drift * time, np.zeros_like(drift), noise * time
    for k in range(_TAYLOR_TERMS, 0, -1):
        change = (step + step @ change) / k
        moved = step @ spread / (k + 1)
        spread = noise * time + moved + moved.T
    return _Flow(change + np.eye(len(drift)), np.diag(change)), spread


def _doubled(flow: _Flow, spread: Array) -> tuple[_Flow, Array]:
    return flow.squared(), spread + flow.matrix @ spread @ flow.matrix.T


def _over_one_bin(p: Parameters, width: float) -> tuple[_Flow, Array]:
    """Return the flow of ``(x, n)``, and their covariance at the end of a stationary bin."""
    modes, rates, marks = p.modes, p.mean_rates[0], p.mark_moments(2)
    size, counts = len(modes.types), np.eye(p.types)
    drift = np.block([[p.drift], [counts[:, modes.types]]])
    drift = np.pad(drift, ((0, 0), (0, p.types)))
    cross = p.mean_jumps * rates
    noise = np.block(
        [[modes.jumps * (marks[:, 1] * rates) @ modes.jumps.T, cross], [cross.T, counts * rates]]
    )
    fastest = float(abs(p.drift).sum(axis=1).max())
    halvings = max(frexp(width)[1] + frexp(fastest)[1] + _SHORT_BITS, 0)
    flow, spread = _over_a_short_time(drift, noise, ldexp(width, -halvings))
    for _ in range(halvings):
        flow, spread = _doubled(flow, spread)
    # The excitation's own covariance is what an endless past builds up.
    own = np.s_[:size, :size]
    past, steady = _Flow(flow.matrix[own], flow.excess[:size]), spread[own]
    for _ in range(2200):
        (past, steady), before = _doubled(past, steady), steady
        if np.array_equal(steady, before) and not (past.excess > -0.5).any():
            break
    return flow, spread + flow.matrix[:, :size] @ steady @ flow.matrix[:, :size].T


def _carried(vectors: Array, powers: list[Array], exponents: Array) -> Array:
    """Apply a matrix, given by its repeated squares, as often as each exponent says.

    Exponents that agree in their higher bits share the work.
    """
    reached, results = np.zeros(1, np.int64), vectors[None]
    for bit, power in reversed(list(enumerate(powers))):
        prefixes = np.unique(exponents >> bit)
        results = results[np.searchsorted(reached, prefixes >> 1)]
        odd, reached = prefixes % 2 == 1, prefixes
        results[odd] = np.tensordot(results[odd], power, 1)
    return np.asarray(results[np.searchsorted(reached, exponents)])


def bin_covariance(p: Parameters, lags: Any, width: Any) -> Array:
    """Return the covariance of type ``i`` in each bin with type ``j`` in bin 0."""
    steps, length = as_real("lags", lags), as_number("width", width)
    check_result_size("lags", steps.size * p.types**2)
    wanted = "whole numbers, of at most 2**53"
    refuse("lags", steps, lambda k: (abs(k) > 2**53) | (k > np.floor(k)), wanted)
    if p.edges.size:
        raise ValueError(
            "bin_covariance needs a constant baseline, but the model has edges; use cumulant"
        )
    p.require_stationary("bin_covariance")
    if (size := len(p.modes.types)) > MOST_MODES:
        raise ValueError(f"b makes {size:,} modes, and bin_covariance takes at most {MOST_MODES:,}")
    result = np.full((steps.size, p.types, p.types), np.nan)
    if not length:
        result[~np.isnan(steps.ravel())] = 0
        return result.reshape(*steps.shape, p.types, p.types)
    flat = steps.ravel().astype(np.float64)
    with np.errstate(under="ignore"):
        flow, covariance = _over_one_bin(p, length)
        result[flat == 0] = (covariance + covariance.T)[size:, size:] / 2
        later = np.flatnonzero(abs(flat) > 0)
        later = later[np.argsort(abs(flat[later]))]
        gaps = abs(flat[later]).astype(np.int64) - 1
        powers = [_Flow(flow.matrix[:size, :size], flow.excess[:size])]
        while len(powers) < int(gaps.max(initial=0)).bit_length():
            powers.append(powers[-1].squared())
        chunk = max(_LARGEST_CHUNK // (size * p.types), 1)
        for begin in range(0, len(later), chunk):
            part = np.s_[begin : begin + chunk]
            seen = _carried(flow.matrix[size:, :size], [x.matrix for x in powers], gaps[part])
            result[later[part]] = np.tensordot(seen, covariance[:size, size:], 1)
    result[flat < 0] = result[flat < 0].swapaxes(1, 2)
    return result.reshape(*steps.shape, p.types, p.types)
