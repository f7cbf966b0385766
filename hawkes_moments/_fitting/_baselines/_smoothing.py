"""Keep a cycle as smooth as the data ask, by a penalty on its logarithm's second differences.

The penalty's weight is the cycle's *smoothness*. A penalty that ``spares_sinusoid`` leaves the
cycle's first harmonic free, so that the smoothest cycle is a sinusoid and not a constant.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._input._numbers import Array
from ._layout import Layout

FIRST_SMOOTHNESS = 1e6
"""That with which a likelihood is climbed before any has been chosen."""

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
def _roughness(phases: int, spares_sinusoid: bool) -> Any:
    """Return the matrix of the sum of squared second differences around a cycle."""
    rows = np.arange(phases).repeat(3)
    columns = (rows + np.tile([-1, 0, 1], phases)) % phases
    middle = -2 * np.cos(2 * np.pi / phases) if spares_sinusoid else -2.0
    differences = sparse.csc_matrix((np.tile([1, middle, 1], phases), (rows, columns)))
    return (differences.T @ differences).tocsc().sorted_indices()


def _roughness_eigenvalues(phases: int, spares_sinusoid: bool) -> Array:
    """Return those of each harmonic. The constant's counts as 0, as the level stands in for it."""
    bends = (2 * np.sin(np.pi * np.arange(phases) / phases)) ** 2
    spared = (2 * np.sin(np.pi / phases)) ** 2 if spares_sinusoid else 0
    return np.asarray(np.maximum(bends - spared, 0) ** 2)


def penalty_matrix(layout: Layout, smoothness: float, spares_sinusoid: bool = False) -> Any:
    """Return the sparse matrix of the quadratic penalty on a baseline's coefficients."""
    ridge = _RIDGE * sparse.identity(layout.size, format="csc")
    if not layout.phases:
        return ridge
    on_levels = sparse.csc_matrix((layout.levels, layout.levels))
    roughness = _roughness(layout.phases, spares_sinusoid)
    on_cycle = smoothness * roughness + _RIDGE * sparse.identity(layout.phases)
    on_effects = sparse.csc_matrix((layout.covariates, layout.covariates))
    return sparse.block_diag([on_levels, on_cycle, on_effects], "csc") + ridge


def degrees_of_freedom(
    information: Array, smoothness: float, spares_sinusoid: bool = False
) -> float:
    """Return the trace of a cycle's smoother, given the information on each phase.

    It takes each phase's neighbours to have about as much, so phases of like information are
    grouped, and each group counts as a part of a uniform cycle.
    """
    phases = len(information)
    cuts = np.unique(np.arange(_INFORMATION_GROUPS) * phases // _INFORMATION_GROUPS)
    sizes = np.diff(cuts, append=phases)
    group_means = (np.add.reduceat(np.sort(information), cuts) / sizes)[:, None] + _RIDGE
    penalties = smoothness * _roughness_eigenvalues(phases, spares_sinusoid)
    shrinkage = group_means / (group_means + penalties)
    return float(shrinkage.mean(axis=1) @ sizes)


def baseline_parameters(
    layout: Layout, information: Array, smoothness: Array, spares_sinusoid: bool = False
) -> float:
    """Count the parameters of all types' baselines, given the information by type and phase.

    A smooth cycle counts by its degrees of freedom, less its mean, which is one of the levels.
    """
    unpenalised = (layout.levels + layout.covariates) * len(smoothness)
    if not layout.phases:
        return unpenalised
    by_type = zip(information, smoothness, strict=True)
    return unpenalised + sum(degrees_of_freedom(*x, spares_sinusoid) - 1 for x in by_type)


def is_smoothness_settled(chosen: Array, last: Array) -> bool:
    """Tell whether each type's new smoothness is too near its last to be worth another climb."""
    return bool(np.all(abs(np.log(chosen / last)) < 0.5))


def choose_smoothness(
    log_cycle: Array, score: Array, information: Array, spares_sinusoid: bool = False
) -> float:
    """Return the smoothness with the best log-likelihood, less the price of its freedom.

    The log-likelihood is taken as quadratic around a cycle, with a score and an information for
    each phase.
    """
    phases = len(log_cycle)
    if phases < 2:
        return 0.0
    roughness = _roughness(phases, spares_sinusoid)
    information = information + _RIDGE
    # The penalised information has the roughness' pattern, so its entries are set in place.
    penalised = roughness.copy()
    entry_columns = np.repeat(np.arange(phases), np.diff(roughness.indptr))
    on_diagonal = np.where(roughness.indices == entry_columns, information[entry_columns], 0)

    def criterion(smoothness: float) -> float:
        penalised.data = smoothness * roughness.data + on_diagonal
        step = splu(penalised).solve(score - smoothness * (roughness @ log_cycle))
        gain = step @ (score - information * step / 2)
        return float(gain - _PRICE * degrees_of_freedom(information, smoothness, spares_sinusoid))

    smoothest = min(100 / _roughness_eigenvalues(phases, False)[1], _SMOOTHEST)
    candidates = information.mean() * np.exp(np.arange(np.log(smoothest), np.log(1e-4), -1.5))
    return float(max(candidates, key=criterion))
