"""From counts to the law of each, given all the bins before it.

The terms are those of `_histories/_filtering`. The *state* has a *slot* for each type and term. A
bin's *joint vector* has the slots at its end, and then its counts. Its *causes* are each type's
excitation by term at its beginning, and then the baselines. Here each type's causes are multiplied
by a gamma factor, whose variance is that type's *dispersion*.

A name that begins with ``by_`` holds derivatives in the thing that it names.
"""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from . import _loops
from ._bin_moments import BinMoments

_MOST_DOUBLINGS = 64
_FORGOTTEN = 1e-8
"""A flow this small carries a covariance below rounding."""


class Series(NamedTuple):
    """Counts and baselines by bin and type. Series ``k`` has the bins from ``edges[k]`` on."""

    counts: Array
    baselines: Array
    edges: Array

    @classmethod
    def single(cls, counts: Array, baselines: Array) -> Series:
        """Return one series, with NaN for a missing count."""
        edges = np.array([0, len(counts)], np.intp)
        return cls(np.array(counts, float, order="C"), np.array(baselines, float, order="C"), edges)

    @classmethod
    def of_missing_bins(cls, baselines: Array) -> Series:
        """Return a series of one missing bin for each row of baselines."""
        edges = np.arange(len(baselines) + 1, dtype=np.intp)
        return cls(np.full(baselines.shape, np.nan), np.ascontiguousarray(baselines), edges)


class State(NamedTuple):
    """By series, the estimate of the slots and its covariance."""

    slots: Array
    error: Array


class Run(NamedTuple):
    """The ``laws`` by bin and type, as `_one_step` takes them, and the state after each series.

    A ``history`` has the state before each bin.
    """

    series: Series
    laws: Array
    end: State
    history: Array | None


class Gradient(NamedTuple):
    """Derivatives in a filter's parameters, and in the baselines by bin and type."""

    jumps: Array
    decays: Array
    dispersion: Array
    start_variance: float
    baselines: Array


class _Coefficients(NamedTuple):
    """What the compiled loops take. `_step.pxi` gives the shapes."""

    fading: Array
    jumps: Array
    flow: Array
    means: Array
    covariances: Array
    dispersion: Array


@lru_cache(maxsize=8)
def _packed_places(size: int) -> tuple[Array, ...]:
    return np.tril_indices(size)


def _accumulated(covariances: Array, flow: Array) -> Array:
    """Return the sum of covariances carried through 0, 1, 2, ... bins, by Smith's doubling."""
    for _ in range(_MOST_DOUBLINGS):
        if abs(flow).max() < _FORGOTTEN:
            break
        covariances = covariances + flow.T @ covariances @ flow
        flow = flow @ flow
    return covariances


@dataclass(frozen=True)
class Filter:
    """A stationary model, whose ``jumps`` are by excited type, exciting type and term.

    A series starts from the stationary state at its first baseline, times a factor that has the
    ``start_variance``. That allows for a series that begins empty, or in the middle of a burst.
    """

    jumps: Array
    decays: Array
    dispersion: Array
    start_variance: float = 0.0

    @property
    def slots(self) -> int:
        """The size of the state."""
        return int(self.jumps[0].size)

    @cached_property
    def _moments(self) -> BinMoments:
        return BinMoments(self.jumps, self.decays)

    @cached_property
    def _coefficients(self) -> _Coefficients:
        size = self.slots + len(self.jumps)
        rows, columns = _packed_places(size)
        arrays = (
            np.exp(-self.decays),
            self.jumps,
            self._moments.mean[: self.slots, :size],
            np.maximum(self._moments.mean[size:, :size], 0),
            self._moments.covariance[size:, rows, columns],
            self.dispersion,
        )
        return _Coefficients(*(np.array(array, float, order="C") for array in arrays))

    @property
    def _slot_flow(self) -> Array:
        """The mean slots after a bin, for a unit of each slot before it."""
        return self._coefficients.flow[:, : self.slots]

    def _steady_state(self, first_bins: Series) -> State:
        """Return the slots' stationary mean at some baselines, as if it were known exactly."""
        from_baselines = first_bins.baselines @ self._coefficients.means[self.slots :, : self.slots]
        slots = np.linalg.solve(np.eye(self.slots) - self._slot_flow.T, from_baselines.T).T
        return State(np.maximum(slots, 0), np.zeros((len(slots), self.slots, self.slots)))

    def first_state(self, baselines: Array) -> State:
        """Return the state before a series, for each row of first baselines."""
        first_bins = Series.of_missing_bins(baselines)
        steady = self._steady_state(first_bins)
        of_one_bin = self.run(first_bins, steady).end.error
        of_factor = self.start_variance * steady.slots[:, :, None] * steady.slots[:, None]
        return State(steady.slots, _accumulated(of_one_bin, self._slot_flow) + of_factor)

    def run(
        self,
        series: Series,
        start: State | None = None,
        *,
        keep_history: bool = False,
        rng: np.random.Generator | None = None,
    ) -> Run:
        """Filter some series, by default from their `first_state`.

        With ``rng``, the counts are drawn from their laws, and written over those of the series.
        """
        counts, baselines, edges = series
        start = start or self.first_state(baselines[edges[:-1]])
        end = State(start.slots.copy(), start.error.copy())
        history = np.empty((len(counts), self.slots * (self.slots + 1))) if keep_history else None
        source = rng.bit_generator if rng else None
        with source.lock if source else nullcontext():
            laws = _loops.run(self._coefficients, edges, counts, baselines, *end, history, source)
        return Run(series, laws, end, history)

    def _undo_run(self, run: Run, by_laws: Array, by_arrays: _Coefficients, by_end: State) -> Array:
        """Return the derivatives in the baselines. ``by_end`` becomes those in the start."""
        assert run.history is not None
        counts, baselines, edges = run.series
        return _loops.run_backwards(
            self._coefficients, edges, counts, baselines, run.history, by_laws, by_arrays, *by_end
        )

    def _undo_first_state(
        self, baselines: Array, by_state: State, by_arrays: _Coefficients
    ) -> tuple[Array, float]:
        """Return the derivatives in the baselines and the start's variance. Add the arrays'."""
        slots, flow = self.slots, self._slot_flow
        first_bins = Series.of_missing_bins(baselines)
        steady = self._steady_state(first_bins)
        one_bin = self.run(first_bins, steady, keep_history=True)

        by_one_bin = _accumulated(by_state.error, flow.T)
        error = _accumulated(one_bin.end.error, flow)
        by_arrays.flow[:, :slots] += 2 * np.sum(error @ flow @ by_one_bin, axis=0)
        by_steady = State(np.zeros(steady.slots.shape), by_one_bin.copy())
        by_baselines = self._undo_run(one_bin, np.zeros(one_bin.laws.shape), by_arrays, by_steady)

        along_slots = np.einsum("sij,sj->si", by_state.error, steady.slots)
        by_slots = by_state.slots + by_steady.slots + 2 * self.start_variance * along_slots
        by_inflow = np.linalg.solve(np.eye(slots) - flow, by_slots.T).T
        by_arrays.flow[:, :slots] += steady.slots.T @ by_inflow
        by_arrays.means[slots:, :slots] += baselines.T @ by_inflow
        by_baselines += by_inflow @ self._coefficients.means[slots:, :slots].T
        return by_baselines, float(np.vdot(along_slots, steady.slots))

    def gradient(self, run: Run, by_laws: Array) -> Gradient:
        """Carry derivatives in the laws back, through a run from the `first_state`."""
        by_arrays = _Coefficients(*map(np.zeros_like, self._coefficients))
        by_state = State(np.zeros(run.end.slots.shape), np.zeros(run.end.error.shape))
        by_baselines = self._undo_run(run, by_laws, by_arrays, by_state)
        firsts = run.series.edges[:-1]
        by_first_baselines, by_start_variance = self._undo_first_state(
            run.series.baselines[firsts], by_state, by_arrays
        )
        by_baselines[firsts] += by_first_baselines

        size = len(by_arrays.means)
        rows, columns = _packed_places(size)
        by_mean = np.zeros(self._moments.mean.shape)
        by_mean[: self.slots, :size] = by_arrays.flow
        by_mean[size:, :size] = by_arrays.means
        by_covariance = np.zeros(self._moments.covariance.shape)
        by_covariance[size:, rows, columns] = by_arrays.covariances
        by_jumps, by_decays = self._moments.gradient(by_mean, by_covariance)
        return Gradient(
            by_jumps + by_arrays.jumps,
            by_decays - by_arrays.fading * self._coefficients.fading,
            by_arrays.dispersion,
            by_start_variance,
            by_baselines,
        )
