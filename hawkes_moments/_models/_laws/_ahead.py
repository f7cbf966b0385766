"""The laws of counts in coming bins, from an excitation that may be an estimate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._input._numbers import Array
from .._factors import Count
from .._histories import _filtering
from .._parameters import Parameters
from .._statistics._solving import cumulant
from ._distribution import Distribution, Part
from ._generating import GeneratingFunction, Pieces, Starts, mark_atoms
from ._inversion import Inversion, Kind

_LARGEST_DOUBT = 4.0
_STEP = 1e-20
_MOST_NUMBERS = 2**26
_BINS_A_CHUNK = 2**14


def _responses(p: Parameters, pieces: Pieces) -> tuple[Array, Array]:
    """Return a count's mean for a unit of each baseline and excitation, by a complex step."""
    function = GeneratingFunction(p, pieces, mark_atoms(p, float(pieces.spans.sum()), 32))
    solution = function.solve(np.array([1j * _STEP]), is_real=True)
    if not np.isfinite(solution.integrals).all():
        raise ValueError("steps reaches so far that the mean count is beyond the range of floats")
    return solution.integrals[0].imag / _STEP, solution.betas[0].imag / _STEP


def _relative(variances: Array, excited: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(np.clip(np.nan_to_num(variances / excited**2), 0, _LARGEST_DOUBT))


@dataclass(frozen=True)
class Outlook:
    """A model ahead of the present, with a baseline for each coming bin and type.

    ``excitation`` is by the solver's modes, and ``error`` is its covariance.
    """

    p: Parameters
    width: float
    baselines: Array
    excitation: Array
    error: Array

    @classmethod
    def after_counts(cls, p: Parameters, width: float, counts: Array, baselines: Array) -> Outlook:
        """Look ahead from counts by bin and type, to the bins for which ``baselines`` runs on."""
        filtered = _filtering.run(p, counts, width, baselines[: len(counts)])
        excitation = filtered.to_modes @ filtered.states[-1]
        error = filtered.to_modes @ filtered.error @ filtered.to_modes.T
        return cls(p, width, baselines[len(counts) :], excitation, error)

    def __post_init__(self) -> None:
        if (steps := len(self.baselines)) ** 2 * (
            self.p.types + len(self.excitation)
        ) > _MOST_NUMBERS:
            most = int((_MOST_NUMBERS / (self.p.types + len(self.excitation))) ** 0.5)
            raise ValueError(f"steps must be at most {most:,} for this model, got {steps:,}")

    def _part(self, kind: int, together: bool) -> tuple[Part, Array, Array]:
        """Return a type's law in each bin or in all together, its means and its doubts' variances.

        Going back from any one bin meets the same pieces, so one solution serves them all.
        """
        (steps, types), modes = self.baselines.shape, len(self.excitation)
        weights = np.zeros((steps, types), np.int64)
        weights[: steps if together else 1, kind] = 1
        pieces = Pieces(
            np.full(steps, self.width, float),
            weights,
            np.arange(steps - 1 if together else 0, steps),
        )
        baselines, excitations = self.baselines[::-1].reshape(1, -1), self.excitation[None]
        if not together:
            padded = np.pad(baselines[0], (0, (steps - 1) * types))
            baselines = sliding_window_view(padded, steps * types)[::-types]
            excitations = sliding_window_view(
                np.pad(self.excitation, (steps - 1) * modes), steps * modes
            )[::-modes]
        by_baselines, by_excitations = _responses(self.p, pieces)
        by_excitations = by_excitations.reshape(-1, modes)
        excited = by_excitations @ self.excitation
        doubts = _relative(np.sum(by_excitations @ self.error * by_excitations, axis=1), excited)
        means = baselines @ by_baselines + excited
        inversion = Inversion(self.p, pieces, Starts(baselines, excitations, doubts), means)
        return Part(inversion, 1), means, doubts * excited**2

    def _variances(self, together: bool) -> Array:
        """Return the counts' variances if the excitation were known, by type and then bin."""
        p, ends = self.p, np.arange(1, len(self.baselines) + 1) * self.width
        ahead, start = p.with_baseline(self.baselines, ends[:-1]), np.zeros(p.a.size)
        start[p.solver_modes.argmax(axis=1)] = self.excitation
        begins, ends = (np.zeros(1), ends[-1:]) if together else (np.append(0, ends[:-1]), ends)
        count = Count(begins, ends, np.arange(p.types)[:, None])
        return np.asarray(cumulant(ahead, [count] * 2, start.reshape(p.jumps.shape)))

    def by_bin(self) -> Distribution:
        """Return the laws of the counts, by type and bin."""
        return self._laws(False, self.baselines.T.shape)

    def total(self, is_counted: Array, has_types: bool) -> Distribution:
        """Return the law of each type's sum over the bins that are counted."""
        return self._laws(True, (self.p.types,) if has_types else ())

    def _laws(self, together: bool, shape: tuple[int, ...]) -> Distribution:
        """Return the laws by type and bin, or by type of the sum over the bins, in some shape."""
        parts, means, doubts = zip(
            *(self._part(kind, together) for kind in range(self.p.types)), strict=True
        )
        which, rows = (np.reshape(x, shape) for x in np.mgrid[: len(means), : len(means[0])])
        return Distribution(
            dict(enumerate(parts)),
            which,
            rows,
            np.reshape(means, shape),
            lambda: (self._variances(together) + doubts).reshape(shape),
        )


def one_step_logs(
    p: Parameters, width: float, counts: Array, baselines: Array, chances: Sequence[Kind]
) -> Array:
    """Return ``logpmf``, ``logcdf`` or ``logsf`` of each count, given all the bins before it.

    The counts and baselines are by bin and type. The result has a first axis of the ``chances``.
    """
    filtered = _filtering.run(p, counts, width, baselines)
    excitations, doubts = filtered.states[:-1] @ filtered.to_modes.T, filtered.doubts
    logs = np.full((len(chances), *counts.shape), np.nan)
    for kind in range(p.types):
        pieces = Pieces(
            np.array([width], float), np.eye(p.types, dtype=np.int64)[kind : kind + 1], np.arange(1)
        )
        by_baselines, by_excitations = _responses(p, pieces)
        excited, seen = excitations @ by_excitations, np.flatnonzero(~np.isnan(counts[:, kind]))
        means = baselines @ by_baselines + excited
        # Bins of like size share their tilts and the lengths of their windows.
        seen = seen[np.argsort(np.maximum(means, counts[:, kind])[seen])]
        cuts = [
            *range(_BINS_A_CHUNK, len(seen) - len(seen) // 20, _BINS_A_CHUNK),
            len(seen) - len(seen) // 20,
        ]
        for own in filter(len, np.split(seen, cuts)):
            starts = Starts(
                baselines[own], excitations[own], _relative(doubts[own, kind], excited[own])
            )
            with np.errstate(all="ignore"):
                law = Inversion(p, pieces, starts, means[own])
                for place, chance in enumerate(chances):
                    logs[place, own, kind] = law.logs(
                        chance, np.arange(len(own)), counts[own, kind]
                    )
    return logs
