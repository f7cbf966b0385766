"""Forecasts and one-step scores, from the excitation that the filter estimates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from .._histories import _filtering
from .._parameters import Parameters
from ._coming_bins import ComingBins, factor_variances, pieces_back_from_a_bin
from ._distribution import Distribution
from ._generating import ListedStarts, without_impossible
from ._inverting._inversion import Inversion, Kind
from ._mixtures import mixture
from ._moments import mean_responses
from ._storing import Stored

_BINS_A_CHUNK = 2**14


class Outlook(ComingBins):
    """The coming bins, with their laws as the user gets them."""

    @classmethod
    def after_counts(cls, p: Parameters, width: float, counts: Array, baselines: Array) -> Outlook:
        """Look ahead from counts by bin and type, to the bins for which ``baselines`` runs on."""
        filtered = _filtering.run(p, counts, width, baselines[: len(counts)])
        excitation = filtered.to_modes @ filtered.states[-1]
        error = filtered.to_modes @ filtered.error @ filtered.to_modes.T
        # A copy, so that the past's baselines are not kept alive.
        return cls(p, width, baselines[len(counts) :].copy(), excitation, error)

    @property
    def length(self) -> float:
        """The time that the bins span."""
        return self.width * len(self.baselines)

    def by_bin(self) -> Distribution:
        """Return the laws of the counts, by type and bin."""
        return Distribution(self.laws_by_bin())

    def total(self, is_counted: Array, has_types: bool) -> Distribution:
        """Return the law of each type's sum over the bins that are counted. The others excite."""
        return Distribution(self.laws_of_total(is_counted, has_types))


class MixedOutlook(NamedTuple):
    """The coming bins under one of several models, each as likely as the others."""

    outlooks: Sequence[Outlook]

    def stored(self) -> Stored:
        """Return plain data for `restored_outlook`."""
        return {"mixture": [outlook.stored() for outlook in self.outlooks]}

    def by_bin(self) -> Distribution:
        """Return the laws of the counts, by type and bin."""
        return Distribution(mixture([outlook.laws_by_bin() for outlook in self.outlooks]))

    def total(self, is_counted: Array, has_types: bool) -> Distribution:
        """Return the law of each type's sum over the bins that are counted."""
        totals = [outlook.laws_of_total(is_counted, has_types) for outlook in self.outlooks]
        return Distribution(mixture(totals))


def restored_outlook(stored: Stored) -> Outlook | MixedOutlook:
    """Undo either outlook's ``stored``."""
    if "mixture" in stored:
        return MixedOutlook(list(map(Outlook.restored, stored["mixture"])))
    return Outlook.restored(stored)


def _chunks_of_like_size(sizes: Array) -> list[Array]:
    """Return places by increasing size in chunks, with the largest twentieth in one of its own.

    Bins of like size share their tilts and the lengths of their windows.
    """
    ordinary = len(sizes) - len(sizes) // 20
    cuts = [*range(_BINS_A_CHUNK, ordinary, _BINS_A_CHUNK), ordinary]
    return [chunk for chunk in np.split(np.argsort(sizes), cuts) if chunk.size]


def one_step_logs(
    p: Parameters, width: float, counts: Array, baselines: Array, chances: Sequence[Kind]
) -> Array:
    """Return ``logpmf``, ``logcdf`` or ``logsf`` of each count, given all the bins before it.

    The counts and baselines are by bin and type. The result has a first axis of the ``chances``,
    which all come from the same transforms.
    """
    filtered = _filtering.run(p, counts, width, baselines)
    excitations = filtered.states[:-1] @ filtered.to_modes.T
    logs = np.full((len(chances), *counts.shape), np.nan)
    for kind in range(p.types):
        pieces = pieces_back_from_a_bin(p.types, kind, np.array([width]), np.arange(1))
        by_baseline, by_excitation = mean_responses(p, pieces)
        excited = excitations @ by_excitation
        means = baselines @ by_baseline + excited
        relative_variances = factor_variances(filtered.state_variances[:, kind], excited)
        seen = np.flatnonzero(~np.isnan(counts[:, kind]))
        for chunk in _chunks_of_like_size(np.maximum(means, counts[:, kind])[seen]):
            bins = seen[chunk]
            starts = ListedStarts(baselines[bins], excitations[bins], relative_variances[bins])
            possible = without_impossible(p, starts.baselines, starts.excitations)
            inversion = Inversion(possible, pieces, starts, means[bins])
            with np.errstate(all="ignore"):
                rows = np.arange(len(bins))
                logs[:, bins, kind] = inversion.log_chances(chances, rows, counts[bins, kind])
    return logs
