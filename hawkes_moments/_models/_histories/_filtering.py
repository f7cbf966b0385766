"""From counts in bins to an estimate of the excitation, by Kalman's filter.

The state has a *slot* for each exciting type and decay: that type's events, each weighed by its
mark and faded by its age. The *joint vector* of a bin has the slots at its end, and then its
counts. That vector's mean and covariance are linear in the *causes*: the modes' excitations at the
bin's beginning, and then the baselines. The steps are those of "The filter" in docs/method.md.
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

_FEWEST_IMMIGRANTS = 1e-200
"""In a bin. An event that the model rules out then acts as in the limit of a small baseline."""

_NEGLIGIBLE = 1e-170
"""Results below this come from those immigrants, and stand for 0."""


class Filtered(NamedTuple):
    """The filter's results. An excitation is ``to_modes @ state``, in the solver's modes."""

    states: Array
    """The first state, and then that at the end of each bin."""

    state_variances: Array
    """By bin and type, the variance that the error of the state before adds to the count."""

    error: Array
    """The last state's covariance."""

    to_modes: Array


def _joint_entries(p: Parameters, width: float, entries: Array) -> Factor:
    """Return some entries of the joint vector as a factor, less what is left of the old slots."""
    types = np.append(p.slots.sources, np.arange(p.types))[entries, None]
    decays = np.pad(p.slots.decays, (0, p.types))[entries, None]
    is_slot = entries[:, None] < len(p.slots.sources)
    slots = Count(0, width, types, decay=decays, marked=True)
    return slots * (1.0 * is_slot) + Count(0, width, types) * (1.0 * ~is_slot)


def _cumulants_by_cause(p: Parameters, width: float, *entries: Array) -> Array:
    """Return joint cumulants of the joint vector's entries, in a row for a unit of each cause."""
    factors = [_joint_entries(p, width, numbers) for numbers in entries]
    no_baseline = p.with_baseline(np.zeros(p.types))
    unit_excitations = np.eye(p.a.size)[p.solver_modes.argmax(axis=1)]
    by_mode = cumulant(no_baseline, factors, unit_excitations.reshape(-1, *p.jumps.shape))
    _, gradient = cumulant(no_baseline, factors, "empty", grad=True)
    return np.hstack([by_mode, gradient.nu[:, 0]]).T


def _to_modes(p: Parameters) -> Array:
    """Return each mode's excitation for a unit of each slot."""
    term_has_slot = p.slots.of_terms[:, None] == np.arange(len(p.slots.sources))
    return np.asarray(p.solver_modes * p.a.ravel() @ term_has_slot)


def _flow(p: Parameters, width: float, means_by_cause: Array) -> Array:
    """Return the joint vector's mean, in a row for a unit of each slot."""
    to_modes = _to_modes(p)
    from_new_events = to_modes.T @ means_by_cause[: len(to_modes)]
    fading = np.exp(-p.slots.decays * width)
    from_old_events = np.eye(*from_new_events.shape) * fading[:, None]
    return np.asarray(from_new_events + from_old_events)


def mean_flow(p: Parameters, width: float) -> Array:
    """Return the mean slots and counts after a bin, for a unit of each slot and baseline."""
    means = _cumulants_by_cause(p, width, np.arange(len(p.slots.sources) + p.types))
    return np.vstack([_flow(p, width, means), means[-p.types :]])


def _first_state(p: Parameters, baseline: Array) -> tuple[Array, Array]:
    """Return the slots' stationary mean and covariance at a baseline, or else an empty start."""
    sources, decays, _ = p.slots
    covariance = np.zeros((len(sources), len(sources)))
    steady = p.with_baseline(baseline)
    if steady.instability:
        return np.zeros(len(sources)), covariance
    long_ago = -40 / decays.min()
    rows, columns = np.tril_indices(len(sources))
    factors = [
        Count(long_ago, 0, sources[slots], decay=decays[slots], marked=True)
        for slots in (rows, columns)
    ]
    covariance[rows, columns] = cumulant(steady, factors, "stationary")
    covariance[columns, rows] = covariance[rows, columns]
    marks_per_time = steady.mean_rates[0] * p.mark_moments(1)[:, 0]
    return marks_per_time[sources] / decays, covariance


def _largest_marks(p: Parameters) -> Array:
    """Return the most that one event of each type can add to a slot."""
    largest = np.ones(p.types)
    for kind, law in enumerate(p.laws or ()):
        if law.given is not None:
            largest[kind] = law.given.support()[1] if law.is_distribution else np.inf
    return largest


def _check_model(p: Parameters) -> None:
    if p.a.min() < 0:
        raise ValueError(
            "a has negative jumps, and under inhibition the counts' moments are not those of the "
            "filter; use excitation, on event times"
        )
    if len(p.slots.sources) > MOST_SLOTS:
        raise ValueError(
            f"b makes {len(p.slots.sources):,} pairs of an exciting type and a decay, and a filter "
            f"takes at most {MOST_SLOTS}"
        )


def run(p: Parameters, counts: Array, width: float, baselines: Array) -> Filtered:
    """Filter counts by bin and type, with NaN where missing, under a baseline of the same shape."""
    _check_model(p)
    sources, decays, _ = p.slots
    check_result_size("counts", len(counts) * len(sources))

    size = len(sources) + p.types
    rows, columns = np.tril_indices(size)
    means = _cumulants_by_cause(p, width, np.arange(size))
    covariances = np.zeros((len(means), size, size))
    covariances[:, rows, columns] = _cumulants_by_cause(p, width, rows, columns)
    if not np.isfinite(covariances).all():
        raise ValueError("width is so long that the model's counts in one bin overflow")

    baselines = np.maximum(baselines, _FEWEST_IMMIGRANTS / width)
    first_state, error = _first_state(p, baselines[0] if len(baselines) else p.baseline[0])
    to_modes = _to_modes(p)
    inputs = (
        counts,
        baselines,
        sources,
        _largest_marks(p)[sources],
        np.exp(-decays * width),
        to_modes,
        means,
        covariances,
        _flow(p, width, means),
    )
    contiguous = [np.ascontiguousarray(array, float) for array in inputs]
    later_states, state_variances = run_filter(
        *contiguous, first_state.copy(), error, is_explosive=p.branching_ratio > 1
    )
    states = np.vstack([first_state, later_states])
    if not np.isfinite(error).all() or not np.isfinite(states).all():
        raise ValueError("width is so long that the model's counts in one bin overflow")
    states[states < _NEGLIGIBLE] = 0
    error[abs(error) < _NEGLIGIBLE] = 0
    return Filtered(states, state_variances, error, to_modes)


def _baselines_by_bin(p: Parameters, bins: int, width: float) -> Array:
    """Average the baseline over each bin."""
    if not p.edges.size:
        return np.broadcast_to(p.baseline, (bins, p.types))
    bin_edges = np.arange(bins + 1) * width
    times = np.union1d(bin_edges, p.edges[p.edges < bin_edges[-1]])
    rates = p.baseline[np.searchsorted(p.edges, times[:-1], "right")]
    integrals = np.zeros((bins, p.types))
    in_bin = np.searchsorted(bin_edges, times[:-1], "right") - 1
    np.add.at(integrals, in_bin, rates * np.diff(times)[:, None])
    return integrals / width


def excitation_from_counts(p: Parameters, counts: Array, width: Any) -> Array:
    """Return what each term adds to the intensity at the end of each bin."""
    length = as_number("width", width)
    if not length:
        raise ValueError(f"width must be positive, got {width!r}")
    check_result_size("counts", len(counts) * p.a.size)
    states = run(p, counts, length, _baselines_by_bin(p, len(counts), length)).states[1:]
    by_term = states[:, p.slots.of_terms] * p.a.ravel()
    return np.asarray(by_term).reshape(len(counts), *p.a.shape)
