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


def _flipped(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def _diagonal(matrices: Array) -> Array:
    """Return a view that can be written to."""
    return np.asarray(np.einsum("...ii->...i", matrices))


@dataclass(frozen=True)
class Flow:
    """Matrix exponentials, with their diagonals less 1 kept apart.

    Squaring a diagonal near 1 would double its error each time, and lose a slow decay.
    """

    matrix: Array
    excess: Array

    def squared(self) -> Flow:
        """Return the flow over twice the time."""
        returns = self.matrix * _flipped(self.matrix)
        _diagonal(returns)[...] = 0
        excess = self.excess * (2 + self.excess) + returns.sum(axis=-1)
        matrix = self.matrix @ self.matrix
        near, diagonal = abs(excess) < 0.5, _diagonal(matrix)
        diagonal[near] = 1 + excess[near]
        return Flow(matrix, np.where(near, excess, diagonal - 1))


@dataclass(frozen=True)
class OneBin:
    """What the covariance at any lag is made of: ``seen @ flow**(lag - 1) @ left`` after lag 0."""

    variance: Array
    seen: Array
    flow: Flow
    left: Array


def _over_a_short_time(drift: Array, noise: Array, time: float) -> tuple[Flow, Array]:
    """Sum the series of the flow, and of the covariance that the noise builds up."""
    step, first = drift * time, noise * time
    change, spread = np.zeros_like(drift), first
    for k in range(_TAYLOR_TERMS, 0, -1):
        change = (step + step @ change) / k
        moved = step @ spread / (k + 1)
        spread = first + moved + _flipped(moved)
    return Flow(change + np.eye(drift.shape[-1]), _diagonal(change)), spread


def _doubled(flow: Flow, spread: Array) -> tuple[Flow, Array]:
    return flow.squared(), spread + flow.matrix @ spread @ _flipped(flow.matrix)


def one_bin(
    types: Array, decays: Array, jumps: Array, marks: Array, rates: Array, width: float
) -> OneBin:
    """Solve over a stationary bin, for the modes of one model or, on leading axes, of several."""
    size, counts = len(types), np.eye(rates.shape[-1])
    x, n = np.s_[:size], np.s_[size:]
    drift, noise = np.zeros((2, *jumps.shape[:-2], size + len(counts), size + len(counts)))
    drift[..., x, x] = (jumps * marks[:, 0])[..., types] - decays[..., None] * np.eye(size)
    drift[..., n, x] = counts[:, types]
    flux = jumps * rates[..., None, :]
    noise[..., x, x], noise[..., x, n] = flux * marks[:, 1] @ _flipped(jumps), flux * marks[:, 0]
    noise[..., n, x], noise[..., n, n] = _flipped(noise[..., x, n]), counts * rates[..., None]
    fastest = float(abs(drift[..., x, x]).sum(axis=-1).max())
    halvings = max(frexp(width)[1] + frexp(fastest)[1] + _SHORT_BITS, 0)
    flow, spread = _over_a_short_time(drift, noise, ldexp(width, -halvings))
    for _ in range(halvings):
        flow, spread = _doubled(flow, spread)
    # The excitation's own covariance is what an endless past builds up.
    past = own = Flow(flow.matrix[..., x, x], flow.excess[..., x])
    steady = spread[..., x, x]
    for _ in range(2200):
        (past, steady), before = _doubled(past, steady), steady
        if not (past.excess > -0.5).any() and not (abs(steady - before) > 0).any():
            break
    seen = flow.matrix[..., n, x]
    whole = spread[..., n] + flow.matrix[..., x] @ steady @ _flipped(seen)
    return OneBin((whole[..., n, :] + _flipped(whole[..., n, :])) / 2, seen, own, whole[..., x, :])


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
        modes, rates = p.modes, p.mean_rates[0]
        parts = one_bin(modes.types, modes.decays, modes.jumps, p.mark_moments(2), rates, length)
        result[flat == 0] = parts.variance
        later = np.flatnonzero(abs(flat) > 0)
        later = later[np.argsort(abs(flat[later]))]
        gaps = abs(flat[later]).astype(np.int64) - 1
        powers = [parts.flow]
        while len(powers) < int(gaps.max(initial=0)).bit_length():
            powers.append(powers[-1].squared())
        chunk = max(_LARGEST_CHUNK // (size * p.types), 1)
        for begin in range(0, len(later), chunk):
            part = np.s_[begin : begin + chunk]
            seen = _carried(parts.seen, [x.matrix for x in powers], gaps[part])
            result[later[part]] = np.tensordot(seen, parts.left, 1)
    result[flat < 0] = result[flat < 0].swapaxes(1, 2)
    return result.reshape(*steps.shape, p.types, p.types)
