"""Quasi-Poisson regression of one type's values on a level, a trend, a cycle and covariates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ....._input._numbers import Array
from ...._baselines._in_bins import Design, factorise
from ...._baselines._smoothing import choose_smoothness, penalty_matrix, weighted_gram

_MOST_STEPS = 100
_STEPS_THAT_CHOOSE_SMOOTHNESS = 8
_SETTLED = 1e-4
_LONGEST_STEP = 3.0


@dataclass(frozen=True)
class Regression:
    """The coefficients, their information's LU factors, and each cell's weight in the score."""

    coefficients: Array
    factors: Any
    weights: Array


def estimate_dispersion(design: Design, values: Array, means: Array) -> float:
    """Return the variance over the mean, from differences of neighbouring bins in a phase."""
    lag = max(design.layout.phases, 1)
    is_pair = design.observed[:, lag:] & design.observed[:, :-lag]
    residuals = values - means
    squares = np.sum((residuals[:, lag:] - residuals[:, :-lag])[is_pair] ** 2)
    poisson_squares = np.sum((means[:, lag:] + means[:, :-lag])[is_pair])
    return float(max(squares / max(poisson_squares, 1e-300), 0.2))


def regress(
    design: Design,
    response: Array,
    *,
    exposure: Array | float = 1.0,
    offset: Array | float = 0.0,
    dispersion: float | None = None,
) -> Regression:
    """Fit ``offset + exposure * baseline`` to a response by series and bin, by Fisher's scoring.

    Given the response's ``dispersion``, the cycle is smoothed. Else each phase is free.
    """
    layout, matrix, scale = design.layout, design.matrix, dispersion or 1.0
    responses, exposures, offsets = map(design.sum_by_cell, (response, exposure, offset))
    total = max(np.sum(responses - offsets), 1e-4 * abs(responses).sum())
    start = np.zeros(layout.size)
    start[: layout.levels] = np.log(total / exposures.sum())

    def loss(coefficients: Array, penalty: Any) -> float:
        with np.errstate(all="ignore"):
            means = np.maximum(offsets + exposures * np.exp(matrix @ coefficients), 1e-300)
            misfit = np.sum(means - responses * np.log(means)) / scale
        return float(misfit + (coefficients - start) @ (penalty @ (coefficients - start)) / 2)

    coefficients, smoothness = start.copy(), 0.0
    for steps_done in range(_MOST_STEPS):
        fitted = exposures * np.exp(matrix @ coefficients)
        weights = fitted / np.maximum(fitted + offsets, 1e-300) / scale
        score = matrix.T @ (weights * (responses - offsets - fitted))
        information = weighted_gram(matrix, weights * fitted)
        if dispersion and layout.phases and steps_done < _STEPS_THAT_CHOOSE_SMOOTHNESS:
            cycle = layout.cycle
            smoothness = choose_smoothness(
                coefficients[cycle], score[cycle], information.diagonal()[cycle]
            )
        penalty = penalty_matrix(layout, smoothness)
        score -= penalty @ (coefficients - start)
        # The last term keeps a step short where the rate is near 0, and vanishes at the optimum.
        factors = factorise(information + penalty + sparse.diags(abs(score) / _LONGEST_STEP))
        step, loss_before = factors.solve(score), loss(coefficients, penalty)
        while score @ step > _SETTLED and not loss(coefficients + step, penalty) < loss_before:
            step /= 2
        coefficients += step
        if score @ step <= _SETTLED:
            break
    return Regression(coefficients, factors, weights)
