"""Quasi-Poisson regression of values by bin on a level, a trend, a cycle and covariates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._input._numbers import Array
from .._shared._baseline import Layout
from .._shared._smoothing import choose_stiffness, gram, penalty
from ._covariates import Covariates

_MOST_STEPS, _CHOOSING_STEPS = 100, 8
_SETTLED = 1e-4
_LONGEST_STEP = 3.0
_COLLINEAR = 1e-8


def _solver(system: Any) -> Any:
    return splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)


@dataclass(frozen=True)
class Design:
    """The observed bins, by series and time, gathered into cells that share their baseline."""

    layout: Layout
    observed: Array
    covariates: Covariates | None

    @cached_property
    def _raw(self) -> Array:
        assert self.covariates
        values = self.covariates.values
        return np.broadcast_to(values, (*self.observed.shape, values.shape[2]))[self.observed]

    @cached_property
    def scales(self) -> tuple[Array, Array]:
        """The covariates' means and deviations, which the matrix takes out of them."""
        if not self.covariates:
            return np.empty(0), np.empty(0)
        for column in np.flatnonzero(np.ptp(self._raw, axis=0) == 0):
            raise ValueError(
                f"covariates has a constant column, {self.covariates.name(column)}, which is "
                "collinear with the baseline's own level; leave it out"
            )
        unit = abs(self._raw).max(axis=0)
        return np.mean(self._raw / unit, axis=0) * unit, np.std(self._raw / unit, axis=0) * unit

    @cached_property
    def standardised(self) -> Array | None:
        """The covariates of each observed bin."""
        return (self._raw - self.scales[0]) / self.scales[1] if self.covariates else None

    @cached_property
    def _phases(self) -> Array | None:
        """Each observed bin's cell, if nothing but its phase counts."""
        if self.covariates or self.layout.trend is not None:
            return None
        return np.asarray(np.nonzero(self.observed)[1] % self.layout.phases)

    @cached_property
    def matrix(self) -> Any:
        """Takes a baseline's values to the cells' logarithms."""
        if self._phases is not None:
            return self.layout.design(0, np.arange(self.layout.phases))
        series, bins = np.nonzero(self.observed)
        return self.layout.design(series, bins, self.standardised)

    def gather(self, values: Array) -> Array:
        """Add up values by series and bin, in each cell."""
        own = np.broadcast_to(values, self.observed.shape)[self.observed]
        return own if self._phases is None else np.bincount(self._phases, own, self.layout.phases)

    def rates(self, values: Array) -> Array:
        """Return one type's baseline by series and bin, with 0 where nothing was observed."""
        by_cell, rates = np.exp(self.matrix @ values), np.zeros(self.observed.shape)
        rates[self.observed] = by_cell if self._phases is None else by_cell[self._phases]
        return rates

    def check_rank(self) -> None:
        """Refuse covariates that each other, the trend or the cycle can stand in for."""
        if not self.covariates:
            return
        count, first = self.matrix.shape[0], self.layout.cycle.stop
        whole = gram(self.matrix, np.ones(count))
        own, mixed = whole[first:, first:].toarray() / count, whole[:first, first:].toarray()
        others = _solver(whole[:first, :first] + 1e-9 * sparse.identity(first))
        left = own - mixed.T @ others.solve(mixed) / count
        for matrix, rest in (own, ""), (left, " with the levels, the trend or the cycle"):
            values, vectors = np.linalg.eigh(matrix)
            if values[0] < _COLLINEAR:
                names = map(self.covariates.name, np.flatnonzero(abs(vectors[:, 0]) > 1e-3))
                raise ValueError(
                    f"covariates has columns that are collinear{rest}, so that their effects "
                    f"cannot be told apart: {', '.join(names)}. Leave one out"
                )


@dataclass(frozen=True)
class Regression:
    """One type's values, the solver of their curvature, and the weight of each cell's residual."""

    values: Array
    solver: Any
    weights: Array


def regress(
    design: Design,
    response: Array,
    exposure: Array,
    offset: Array | float = 0.0,
    dispersion: float | None = None,
) -> Regression:
    """Fit ``offset + exposure * baseline`` to a response, all by cell, by Fisher's scoring.

    Given the response's ``dispersion``, the cycle is smoothed. Else each phase is free.
    """
    layout, matrix, values = design.layout, design.matrix, np.zeros(design.layout.size)
    total = max(np.sum(response - offset), 1e-4 * abs(response).sum())
    values[: layout.levels] = np.log(total / exposure.sum())
    first, stiffness, scale = values.copy(), 0.0, dispersion or 1.0

    def loss(values: Array) -> float:
        with np.errstate(all="ignore"):
            means = np.maximum(offset + exposure * np.exp(matrix @ values), 1e-300)
            misfit = np.sum(means - response * np.log(means)) / scale
        return float(misfit + (values - first) @ (holding @ (values - first)) / 2)

    for number in range(_MOST_STEPS):
        own = exposure * np.exp(matrix @ values)
        weights = own / np.maximum(own + offset, 1e-300) / scale
        pull = matrix.T @ (weights * (response - offset - own))
        curvature = gram(matrix, weights * own)
        if dispersion and layout.phases and number < _CHOOSING_STEPS:
            by_phase = (x[layout.cycle] for x in (values, pull, curvature.diagonal()))
            stiffness = choose_stiffness(*by_phase)
        holding = penalty(layout, stiffness)
        force = pull - holding @ (values - first)
        # The last term keeps a step short where the rate is near 0, and vanishes at the optimum.
        solver = _solver(curvature + holding + sparse.diags(abs(force) / _LONGEST_STEP))
        step, before = solver.solve(force), loss(values)
        while (promised := force @ step) > _SETTLED and not loss(values + step) < before:
            step /= 2
        values += step
        if promised <= _SETTLED:
            break
    return Regression(values, solver, weights)
