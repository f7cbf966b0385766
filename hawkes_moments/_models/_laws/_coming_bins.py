"""The laws of counts in coming bins, from an excitation that may be an estimate.

A count's *state variance* is what the error of that estimate adds to its variance.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from ..._input._numbers import Array
from .._factors import Count
from .._parameters import Parameters, check_result_size
from .._statistics._solving import cumulant
from ._generating import ListedStarts, Pieces, Solution, with_state_variance, without_impossible
from ._inverting._inversion import Inversion
from ._lags import Lags
from ._moments import mean_responses, variances_or_infinity
from ._parts import Laws, Part
from ._storing import Stored, restored_array, restored_parameters, stored_array, stored_parameters

_LARGEST_RELATIVE_VARIANCE = 4.0


def factor_variances(state_variances: Array, excited_means: Array) -> Array:
    """Return the variance of the factor on an excitation that gives counts their state variance."""
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(state_variances / excited_means**2)
    return np.asarray(np.clip(ratios, 0, _LARGEST_RELATIVE_VARIANCE))


def pieces_back_from_a_bin(types: int, kind: int, spans: Array, ends: Array) -> Pieces:
    """Return pieces of time, of which the latest alone counts events, of one type."""
    weights = np.zeros((len(spans), types), np.int64)
    weights[0, kind] = 1
    return Pieces(spans.astype(float), weights, ends)


@dataclass(frozen=True)
class _StartsByBin:
    """Starts with a row for each coming bin.

    Going back from any one bin meets the same pieces, so one solution serves them all. The pieces
    are the bins at the ``nodes`` of the lags, and the gaps between them.
    """

    lags: Lags
    pieces: Pieces
    excitation: Array
    relative_variances: Array

    def exponents(self, solution: Solution, rows: Array) -> Array:
        """Return ``K`` by row and point."""
        points = len(solution.integrals)
        if not points:
            return np.empty((len(rows), 0), complex)
        integrals = solution.integrals.T.reshape(*self.pieces.weights.shape, points)
        from_baselines = self.lags.summed_from_nodes(integrals[self.pieces.ends], rows)
        at_nodes = solution.betas.reshape(points, -1, len(self.excitation)) @ self.excitation
        excited = self.lags.interpolated(at_nodes.T, rows)
        is_excited = excited.any(axis=1)
        from_baselines[is_excited] += with_state_variance(
            excited[is_excited], self.relative_variances[rows[is_excited]]
        )
        return from_baselines


@dataclass(frozen=True)
class ComingBins:
    """A model ahead of the present, with a baseline for each coming bin and type.

    ``excitation`` is by the solver's modes, and ``error`` is its covariance. The last
    ``hidden_types`` excite the others, but get no laws.
    """

    p: Parameters
    width: float
    baselines: Array
    excitation: Array
    error: Array
    hidden_types: int = 0

    @property
    def _shown_types(self) -> int:
        return self.p.types - self.hidden_types

    def stored(self) -> Stored:
        """Return plain data for `restored`."""
        return {
            "model": stored_parameters(self.p),
            "width": float(self.width),
            "baselines": stored_array(self.baselines),
            "excitation": stored_array(self.excitation),
            "error": stored_array(self.error),
            "hidden_types": self.hidden_types,
        }

    @classmethod
    def restored(cls, stored: Stored) -> Self:
        """Undo `stored`."""
        return cls(
            restored_parameters(stored["model"]),
            stored["width"],
            restored_array(stored["baselines"]),
            restored_array(stored["excitation"]),
            restored_array(stored["error"]),
            stored["hidden_types"],
        )

    @cached_property
    def _possible(self) -> Parameters:
        """The parameters, without the jumps of types that cannot occur."""
        return without_impossible(self.p, self.baselines, self.excitation[None])

    def _excited(self, by_excitation: Array) -> tuple[Array, Array]:
        """Return the means that the excitation gives some counts, and their relative variances."""
        by_mode = by_excitation.reshape(-1, len(self.excitation))
        means = by_mode @ self.excitation
        with np.errstate(over="ignore", invalid="ignore"):
            state_variances = np.sum(by_mode @ self.error * by_mode, axis=1)
        return means, factor_variances(state_variances, means)

    @cached_property
    def _start(self) -> Array:
        """The excitation as a start for `cumulant`, with all of a mode's on its first term."""
        by_term = np.zeros(self.p.jumps.size)
        by_term[self.p.solver_modes.argmax(axis=1)] = self.excitation
        return by_term.reshape(self.p.jumps.shape)

    def laws_by_bin(self) -> Laws:
        """Return the laws of the counts, by type and bin."""
        steps, types = self.baselines.shape
        check_result_size("steps", 2 * steps * (types * (types + 1) + len(self.excitation)))
        spans = np.full(steps, self.width)
        shown = self._shown_types
        by_baseline = np.empty((shown, steps, types))
        excited = np.empty((shown, steps))
        relative_variances = np.empty((shown, steps))
        for kind in range(shown):
            at_every_lag = pieces_back_from_a_bin(types, kind, spans, np.arange(steps))
            by_lag, by_excitation = mean_responses(self._possible, at_every_lag)
            by_baseline[kind] = by_lag.reshape(steps, types)
            excited[kind], relative_variances[kind] = self._excited(by_excitation)
        lags = Lags(self.baselines, np.hstack([*by_baseline, excited.T]))
        means = excited + [lags.summed(by_lag) for by_lag in by_baseline]

        parts = {}
        for kind in range(shown):
            at_nodes = self._pieces_at(lags.nodes, kind)
            starts = _StartsByBin(lags, at_nodes, self.excitation, relative_variances[kind])
            parts[kind] = Part(Inversion(self._possible, at_nodes, starts, means[kind]), 1)

        def variances() -> Array:
            of_known_state = variances_or_infinity(
                self._possible, partial(self._variances_by_bin, lags)
            )
            return np.asarray(of_known_state + relative_variances * excited**2)

        def stored() -> Stored:
            return {"kind": "by bin", "bins": self.stored()}

        kinds, bins = np.indices((shown, steps))
        return Laws(parts, kinds, bins, means, variances, stored)

    def _variances_by_bin(self, lags: Lags, p: Parameters) -> Array:
        """Return the counts' variances by type and bin, if the excitation were known.

        A variance is linear in the baselines, so its gradient in the first bin's is its response.
        """
        begins = self.width * np.arange(lags.memory)
        count = Count(begins, begins + self.width, np.arange(self._shown_types)[:, None])
        no_baseline = p.with_baseline(np.zeros((2, p.types)), np.array([self.width]))
        excited, gradient = cumulant(no_baseline, [count, count], self._start, grad=True)
        variances = np.array([lags.summed(by_lag) for by_lag in gradient.nu[:, :, 0]])
        variances[:, : lags.memory] += excited
        return variances

    def _pieces_at(self, lags: Array, kind: int) -> Pieces:
        """Return pieces back from a bin: the bins at some lags, and the gaps between them."""
        edges = np.union1d(lags, lags + 1)
        spans = np.diff(edges) * self.width
        return pieces_back_from_a_bin(self.p.types, kind, spans, np.searchsorted(edges, lags))

    def laws_of_total(self, is_counted: Array, has_types: bool) -> Laws:
        """Return the law of each type's sum over the bins that are counted. The others excite."""
        steps, types = len(self.baselines), self._shown_types
        is_counted = np.array(is_counted)
        if is_counted.dtype != bool or is_counted.shape != (steps,):
            raise ValueError(
                f"is_counted must have a boolean for each of {steps:,} steps, got "
                f"{is_counted.dtype} of shape {is_counted.shape}"
            )
        level = self.baselines.max() or 1.0
        parts = {}
        means = np.empty(types)
        state_variances = np.empty(types)
        for kind in range(types):
            pieces = self._pieces_of_total(is_counted, kind, level)
            by_baseline, by_excitation = mean_responses(self._possible, pieces)
            excited, relative_variances = self._excited(by_excitation)
            mean = level * by_baseline + excited
            starts = ListedStarts(np.array([[level]]), self.excitation[None], relative_variances)
            parts[kind] = Part(Inversion(self._possible, pieces, starts, mean), 1)
            means[kind] = mean[0]
            state_variances[kind] = relative_variances[0] * excited[0] ** 2

        shape = (types,) if has_types else ()

        def variances() -> Array:
            of_known_state = variances_or_infinity(
                self._possible, partial(self._variances_of_total, is_counted)
            )
            return np.reshape(of_known_state + state_variances, shape)

        def stored() -> Stored:
            return {
                "kind": "total",
                "bins": self.stored(),
                "is_counted": is_counted.tolist(),
                "has_types": bool(has_types),
            }

        kinds = np.arange(types).reshape(shape)
        return Laws(parts, kinds, np.zeros(shape, np.intp), means.reshape(shape), variances, stored)

    def _variances_of_total(self, is_counted: Array, p: Parameters) -> Array:
        """Return the variance of each type's total, if the excitation were known."""
        edges = self.width * np.arange(len(is_counted) + 1)
        runs = edges[np.diff(is_counted, prepend=False, append=False)].reshape(-1, 2)
        if not runs.size:
            return np.zeros(self._shown_types)
        kinds = np.arange(self._shown_types)
        first, *others = (Count(begin, end, kinds) for begin, end in runs)
        count = sum(others, first)
        ahead = p.with_baseline(self.baselines, edges[1:-1])
        return np.asarray(cumulant(ahead, [count, count], self._start))

    def _pieces_of_total(self, is_counted: Array, kind: int, level: float) -> Pieces:
        """Return a piece for each run of like bins, with the baselines in units of ``level``."""
        steps = np.flatnonzero(is_counted).max(initial=0) + 1
        is_counted = is_counted[:steps][::-1]
        baselines = self.baselines[:steps][::-1]
        differs = (is_counted[1:] != is_counted[:-1]) | np.diff(baselines, axis=0).any(axis=1)
        firsts = np.flatnonzero(np.append(True, differs))
        spans = np.diff(firsts, append=steps) * float(self.width)
        weights = np.zeros((len(firsts), self.p.types), np.int64)
        weights[:, kind] = is_counted[firsts]
        return Pieces(spans, weights, np.array([len(firsts) - 1]), baselines[firsts] / level)
