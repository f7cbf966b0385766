"""Keep a cycle as smooth as the data ask, by a penalty on its logarithm's second differences."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._input._numbers import Array
from ._baseline import Layout

RIDGE = 1e-4
"""Holds what no event bears on, and tells the cycle from the level. Its unit is an event."""

_PRICE = 1.4
"""Of a degree of freedom, in log-likelihood. Akaike's 1 lets noise through too often."""

_STIFFEST = 1e11
"""Over the mean weight. Beyond it, rounding would hide the data."""

_WEIGHT_GROUPS = 32


def gram(matrix: Any, weights: Array) -> Any:
    """Return the curvature of a sparse design whose rows have some weights."""
    weighed = matrix.copy()
    weighed.data *= np.repeat(weights, np.diff(matrix.indptr))
    return (matrix.T @ weighed).tocsc()


@lru_cache(maxsize=4)
def _bending(phases: int) -> Any:
    """Return the matrix of the sum of squared second differences around a cycle."""
    rows = np.arange(phases).repeat(3)
    columns = (rows + np.tile([-1, 0, 1], phases)) % phases
    differences = sparse.csc_matrix((np.tile([1.0, -2, 1], phases), (rows, columns)))
    return (differences.T @ differences).tocsc().sorted_indices()


def penalty(layout: Layout, stiffness: float) -> Any:
    """Return the sparse matrix of the penalty on a baseline's values."""
    ridge = RIDGE * sparse.identity(layout.size, format="csc")
    if not layout.phases:
        return ridge
    cycle = stiffness * _bending(layout.phases) + RIDGE * sparse.identity(layout.phases)
    before, after = (sparse.csc_matrix((n, n)) for n in (layout.levels, layout.covariates))
    return sparse.block_diag([before, cycle, after], "csc") + ridge


def _harmonics(phases: int) -> Array:
    """Return the eigenvalues of the bending."""
    return np.asarray((2 * np.sin(np.pi * np.arange(phases) / phases)) ** 4)


def freedom(weights: Array, stiffness: float) -> float:
    """Return a cycle's degrees of freedom, if each phase's neighbours weigh about as it does."""
    cuts = np.unique(np.arange(_WEIGHT_GROUPS) * len(weights) // _WEIGHT_GROUPS)
    sizes = np.diff(cuts, append=len(weights))
    own = (np.add.reduceat(np.sort(weights), cuts) / sizes)[:, None] + RIDGE
    return float(np.mean(own / (own + stiffness * _harmonics(len(weights))), axis=1) @ sizes)


def choose_stiffness(cycle: Array, pull: Array, weights: Array) -> float:
    """Return the stiffness that promises the best likelihood for its degrees of freedom.

    The likelihood is taken as quadratic around a ``cycle``, with a slope and a curvature by phase.
    """
    if len(cycle) < 2:
        return 0.0
    bending, weights = _bending(len(cycle)), weights + RIDGE
    stiffest = min(100 / _harmonics(len(cycle))[1], _STIFFEST)
    system, columns = bending.copy(), np.repeat(np.arange(len(cycle)), np.diff(bending.indptr))
    diagonal = np.where(bending.indices == columns, weights[columns], 0)

    def worth(stiffness: float) -> float:
        system.data = stiffness * bending.data + diagonal
        step = splu(system).solve(pull - stiffness * (bending @ cycle))
        return float(step @ (pull - weights * step / 2) - _PRICE * freedom(weights, stiffness))

    candidates = weights.mean() * np.exp(np.arange(np.log(stiffest), np.log(1e-4), -1.5))
    return float(max(candidates, key=worth))
