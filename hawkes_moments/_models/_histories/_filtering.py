"""From counts in bins to an estimate of the excitation, by Kalman's filter.

The state has a *slot* for each exciting type and decay: that type's events, each weighed by its
mark and faded by its age. Over a bin, the mean and covariance of the slots and the counts are
affine in the present state. The solver gives them, and the filter takes them at its own estimate.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array, as_number
from ..._kernels import run_filter
from .._factors import Count, Factor
from .._parameters import Parameters, check_result_size
from .._statistics._solving import cumulant

MOST_SLOTS = 256


class Filtered(NamedTuple):
    """The filter's results. An excitation is ``to_modes @ state``, in the solver's modes.

    ``states`` has the first state, and then that at the end of each bin. ``doubts`` has, by bin and
    type, the variance that the error of the state before adds to the count. ``error`` is the last
    state's covariance.
    """

    states: Array
    doubts: Array
    error: Array
    to_modes: Array


def _entries(
    begin: Array | float, end: float, types: Array, decays: Array, is_slot: Array
) -> Factor:
    """Return some entries of the joint vector: slots, and plain counts."""
    marked = Count(begin, end, types, decay=decays, marked=True)
    return marked * (1.0 * is_slot) + Count(begin, end, types) * (1.0 * ~is_slot)


def _over_a_bin(p: Parameters, width: float, *places: Array) -> Array:
    """Return cumulants of the joint vector's entries, for a unit of each mode and baseline."""
    silent, (sources, decays, _) = p.with_baseline(np.zeros(p.types)), p.slots
    units = np.eye(p.a.size)[p.solver_modes.argmax(axis=1)].reshape(-1, *p.jumps.shape)
    types, rates = np.append(sources, np.arange(p.types)), np.pad(decays, (0, p.types))
    is_slot = np.arange(len(types)) < len(sources)
    factors = [
        _entries(0, width, *(x[own, None] for x in (types, rates, is_slot))) for own in places
    ]
    by_baselines = cumulant(silent, factors, "empty", True)[1].nu[:, 0]
    return np.hstack([cumulant(silent, factors, units), by_baselines]).T


def _to_modes(p: Parameters) -> Array:
    is_own = p.slots.of_terms[:, None] == np.arange(len(p.slots.sources))
    return np.asarray(p.solver_modes * p.a.ravel() @ is_own)


def _flow(p: Parameters, width: float, means: Array) -> Array:
    """Return the joint vector's mean for a unit of each slot."""
    to_modes, fading = _to_modes(p), np.exp(-p.slots.decays * width)
    left = np.eye(len(fading), means.shape[1]) * fading[:, None]
    return np.asarray(to_modes.T @ means[: len(to_modes)] + left)


def mean_flow(p: Parameters, width: float) -> Array:
    """Return the mean slots and counts after a bin, for a unit of each slot and baseline."""
    means = _over_a_bin(p, width, np.arange(len(p.slots.sources) + p.types))
    return np.vstack([_flow(p, width, means), means[-p.types :]])


def _first_state(
    p: Parameters, baseline: Array, sources: Array, decays: Array
) -> tuple[Array, Array]:
    """Return the stationary mean and covariance at a baseline, or else an empty start."""
    steady = p.with_baseline(baseline)
    if steady.instability:
        return np.zeros(len(sources)), np.zeros((len(sources),) * 2)
    past = -40 / decays.min()
    first, second = (
        Count(past, 0, sources[own], decay=decays[own], marked=True)
        for own in np.tril_indices(len(sources))
    )
    error = np.zeros((len(sources),) * 2)
    error[np.tril_indices(len(sources))] = cumulant(steady, [first, second], "stationary")
    means = steady.mean_rates[0] * p.mark_moments(1)[:, 0]
    return means[sources] / decays, error + np.tril(error, -1).T


def run(p: Parameters, counts: Array, width: float, baselines: Array) -> Filtered:
    """Filter counts by bin and type, with NaN where missing, under a baseline of the same shape."""
    if p.a.min() < 0:
        raise ValueError(
            "a has negative jumps, and under inhibition the counts' moments are not those of the "
            "filter; use excitation, on event times"
        )
    sources, decays, _ = p.slots
    if len(sources) > MOST_SLOTS:
        raise ValueError(
            f"b makes {len(sources):,} pairs of an exciting type and a decay, and a filter "
            f"takes at most {MOST_SLOTS}"
        )
    check_result_size("counts", len(counts) * len(sources))
    size, to_modes, fading = len(sources) + p.types, _to_modes(p), np.exp(-decays * width)
    means, pairs = _over_a_bin(p, width, np.arange(size)), np.tril_indices(size)
    noises, flow = np.zeros((len(means), size, size)), _flow(p, width, means)
    noises[:, *pairs] = _over_a_bin(p, width, *pairs)
    first, error = _first_state(
        p, baselines[0] if len(baselines) else p.baseline[0], sources, decays
    )
    arrays = (
        np.ascontiguousarray(x, float)
        for x in (counts, baselines, fading, to_modes, means, noises, flow)
    )
    states, doubts = run_filter(*arrays, first.copy(), error)
    if not np.isfinite(error).all():
        raise ValueError("width is so long that the model's counts in one bin overflow")
    return Filtered(np.vstack([first, states]), doubts, error, to_modes)


def _baselines_by_bin(p: Parameters, bins: int, width: float) -> Array:
    """Average the baseline over each bin."""
    if not p.edges.size:
        return np.broadcast_to(p.baseline, (bins, p.types))
    times = np.concatenate([[0], p.edges, [max(p.edges[-1], bins * width) + width]])
    totals = np.pad(np.cumsum(p.baseline * np.diff(times)[:, None], axis=0), ((1, 0), (0, 0)))
    at_ends = [np.interp(np.arange(bins + 1) * width, times, own) for own in totals.T]
    return np.asarray(np.maximum(np.diff(at_ends).T / width, 0))


def excitation_from_counts(p: Parameters, counts: Array, width: Any) -> Array:
    """Return what each term adds to the intensity at the end of each bin."""
    if not (length := as_number("width", width)):
        raise ValueError(f"width must be positive, got {width!r}")
    check_result_size("counts", len(counts) * p.a.size)
    states = run(p, counts, length, _baselines_by_bin(p, len(counts), length)).states[1:]
    return np.asarray(states[:, p.slots.of_terms] * p.a.ravel()).reshape(len(counts), *p.a.shape)
