"""Keep a cycle as smooth as the data ask, by a penalty on its logarithm's second differences.

The penalty's weight is the cycle's *smoothness*.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._input._numbers import Array
from ._layout import Layout

_RIDGE = 1e-4
"""Holds what no event bears on, and tells the cycle from the level. Its unit is an event."""

_PRICE = 1.4
"""Of a degree of freedom, in log-likelihood. Akaike's 1 lets noise through too often."""

_SMOOTHEST = 1e11
"""Over a phase's mean information. Beyond it, rounding would hide the data."""

_INFORMATION_GROUPS = 32


def weighted_gram(design: Any, weights: Array) -> Any:
    """Return ``design.T @ diag(weights) @ design`` of a sparse design."""
    weighted = design.copy()
    weighted.data *= np.repeat(weights, np.diff(design.indptr))
    return (design.T @ weighted).tocsc()


@lru_cache(maxsize=4)
def _roughness(phases: int) -> Any:
    """Return the matrix of the sum of squared second differences around a cycle."""
    rows = np.arange(phases).repeat(3)
    columns = (rows + np.tile([-1, 0, 1], phases)) % phases
    differences = sparse.csc_matrix((np.tile([1.0, -2, 1], phases), (rows, columns)))
    return (differences.T @ differences).tocsc().sorted_indices()


def _roughness_eigenvalues(phases: int) -> Array:
    return np.asarray((2 * np.sin(np.pi * np.arange(phases) / phases)) ** 4)


def penalty_matrix(layout: Layout, smoothness: float) -> Any:
    """Return the sparse matrix of the quadratic penalty on a baseline's coefficients."""
    ridge = _RIDGE * sparse.identity(layout.size, format="csc")
    if not layout.phases:
        return ridge
    on_levels = sparse.csc_matrix((layout.levels, layout.levels))
    on_cycle = smoothness * _roughness(layout.phases) + _RIDGE * sparse.identity(layout.phases)
    on_effects = sparse.csc_matrix((layout.covariates, layout.covariates))
    return sparse.block_diag([on_levels, on_cycle, on_effects], "csc") + ridge


def degrees_of_freedom(information: Array, smoothness: float) -> float:
    """Return the trace of a cycle's smoother, given the information on each phase.

    It takes each phase's neighbours to have about as much, so phases of like information are
    grouped, and each group counts as a part of a uniform cycle.
    """
    phases = len(information)
    cuts = np.unique(np.arange(_INFORMATION_GROUPS) * phases // _INFORMATION_GROUPS)
    sizes = np.diff(cuts, append=phases)
    group_means = (np.add.reduceat(np.sort(information), cuts) / sizes)[:, None] + _RIDGE
    shrinkage = group_means / (group_means + smoothness * _roughness_eigenvalues(phases))
    return float(shrinkage.mean(axis=1) @ sizes)


def choose_smoothness(log_cycle: Array, score: Array, information: Array) -> float:
    """Return the smoothness with the best log-likelihood, less the price of its freedom.

    The log-likelihood is taken as quadratic around a cycle, with a score and an information for
    each phase.
    """
    phases = len(log_cycle)
    if phases < 2:
        return 0.0
    roughness = _roughness(phases)
    information = information + _RIDGE
    # The penalised information has the roughness' pattern, so its entries are set in place.
    penalised = roughness.copy()
    entry_columns = np.repeat(np.arange(phases), np.diff(roughness.indptr))
    on_diagonal = np.where(roughness.indices == entry_columns, information[entry_columns], 0)

    def criterion(smoothness: float) -> float:
        penalised.data = smoothness * roughness.data + on_diagonal
        step = splu(penalised).solve(score - smoothness * (roughness @ log_cycle))
        gain = step @ (score - information * step / 2)
        return float(gain - _PRICE * degrees_of_freedom(information, smoothness))

    smoothest = min(100 / _roughness_eigenvalues(phases)[1], _SMOOTHEST)
    candidates = information.mean() * np.exp(np.arange(np.log(smoothest), np.log(1e-4), -1.5))
    return float(max(candidates, key=criterion))
