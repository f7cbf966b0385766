"""From counts in bins to an estimate of the excitation, by Kalman's filter.

The state has a *slot* for each exciting type and decay: that type's events, each weighed by its
mark and faded by its age. Over a bin, the mean and covariance of the slots and the counts are
affine in the present state. The solver gives them, and the filter takes them at its own estimate.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._input._numbers import Array, as_number
from .._kernels import run_filter
from ._factors import Count, Factor
from ._parameters import Parameters, check_result_size, read_parameters
from ._queries import read_query
from ._solving import evaluate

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


def _statistic(p: Parameters, factors: list[Factor], start: Any, grad: bool = False) -> Any:
    return evaluate(p, read_query(p, "cumulant", factors, start), grad)


def _entries(
    begin: Array | float, end: float, types: Array, decays: Array, is_slot: Array
) -> Factor:
    """Return some entries of the joint vector: slots, and plain counts."""
    marked = Count(begin, end, types, decay=decays, marked=True)
    return marked * (1.0 * is_slot) + Count(begin, end, types) * (1.0 * ~is_slot)


def _over_a_bin(p: Parameters, width: float, sources: Array, decays: Array) -> tuple[Array, Array]:
    """Return the joint vector's mean and covariance for a unit of each mode and baseline."""
    marks = None if p.laws is None else list(p.mark_moments(2))
    silent = read_parameters(np.zeros(p.types), p.jumps, p.decays, marks, None, False)
    units = np.eye(p.a.size)[p.solver_modes.argmax(axis=1)].reshape(-1, *p.jumps.shape)
    types, rates = np.append(sources, np.arange(p.types)), np.pad(decays, (0, p.types))
    is_slot, pairs = np.arange(len(types)) < len(sources), np.tril_indices(len(types))
    results = []
    for places in [np.arange(len(types))], pairs:
        factors = [
            _entries(0, width, *(x[own, None] for x in (types, rates, is_slot))) for own in places
        ]
        by_baselines = _statistic(silent, factors, "empty", True)[1].nu[:, 0]
        results.append(np.hstack([_statistic(silent, factors, units), by_baselines]).T)
    noises = np.zeros((len(results[0]), len(types), len(types)))
    noises[:, *pairs] = results[1]
    return np.ascontiguousarray(results[0]), noises


def _first_state(
    p: Parameters, baseline: Array, sources: Array, decays: Array
) -> tuple[Array, Array]:
    """Return the stationary mean and covariance at a baseline, or else an empty start."""
    marks = None if p.laws is None else list(p.mark_moments(2))
    steady = read_parameters(baseline, p.jumps, p.decays, marks, None, False)
    if steady.instability:
        return np.zeros(len(sources)), np.zeros((len(sources),) * 2)
    past = -40 / decays.min()
    first, second = (
        Count(past, 0, sources[own], decay=decays[own], marked=True)
        for own in np.tril_indices(len(sources))
    )
    error = np.zeros((len(sources),) * 2)
    error[np.tril_indices(len(sources))] = _statistic(steady, [first, second], "stationary")
    means = steady.mean_rates[0] * p.mark_moments(1)[:, 0]
    return means[sources] / decays, error + np.tril(error, -1).T


def run(p: Parameters, counts: Array, width: float, baselines: Array) -> Filtered:
    """Filter counts by bin and type, with NaN where missing, under a baseline of the same shape."""
    if p.a.min() < 0:
        raise ValueError(
            "a has negative jumps, and under inhibition the counts' moments are not those of the "
            "filter; use excitation, on event times"
        )
    sources, decays, of_terms = p.slots
    if len(sources) > MOST_SLOTS:
        raise ValueError(
            f"b makes {len(sources):,} pairs of an exciting type and a decay, and a filter "
            f"takes at most {MOST_SLOTS}"
        )
    check_result_size("counts", len(counts) * len(sources))
    to_modes = p.solver_modes * p.a.ravel() @ (of_terms[:, None] == np.arange(len(sources)))
    means, noises = _over_a_bin(p, width, sources, decays)
    fading = np.exp(-decays * width)
    flow = (
        to_modes.T @ means[: len(to_modes)] + np.eye(len(sources), means.shape[1]) * fading[:, None]
    )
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
