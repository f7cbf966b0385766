"""The estimates' covariance by Huber's sandwich, which holds even if the law is wrong.

It is that of the *reduced* coordinates, which are all that users' values depend on: the children,
the decays' logarithms, the dispersions, the covariates' coefficients and each type's mean baseline.
"""

from __future__ import annotations

import numpy as np

from ...._input._numbers import Array
from .._progress import Tick
from ._empty_starts import without_empty_starts
from ._information import Inverse, Jacobian, observed_information
from ._likelihood import Evaluation

_LEAST_OF_MODELS_VARIANCE = 0.5
"""A floor on each variance, as data that happen to lack the rare large counts vary too little."""


def _reduction(here: Evaluation, leading: int) -> Array:
    """Return the reduced coordinates' derivatives, a column for each."""
    problem = here.likelihood.problem
    space = here.likelihood.space
    shares = problem.is_observed / problem.is_observed.sum()
    of_means = problem.matrix.T @ (here.run.series.baselines * shares[:, None])
    reduction = np.eye(space.size, leading + space.types)
    reduction[:, leading:] = 0
    for kind, places in enumerate(space.coefficients):
        reduction[places, leading + kind] = of_means[:, kind]
    return reduction


def _floored(covariance: Array, least: Array) -> Array:
    """Raise each variance to that of another covariance, and the others as they move with it there.

    Noise on one coordinate alone would blur what the data do fix, such as the mean rate.
    """
    deviations = np.sqrt(abs(least.diagonal()))
    for k in np.flatnonzero(deviations):
        shortfall = 1 - covariance[k, k] / deviations[k] ** 2
        if shortfall > 0:
            # The clip matters only where the likelihood is not concave.
            direction = np.clip(least[k] / deviations[k], -deviations, deviations)
            covariance = covariance + shortfall * np.outer(direction, direction)
    return covariance


def reduced_covariance(here: Evaluation, parameters: float, tick: Tick) -> Array:
    """Return the covariance at an optimum that has so many free parameters.

    The scores are summed in blocks of bins, which allows for some correlation between them.
    """
    here = without_empty_starts(here)
    problem = here.likelihood.problem
    jacobian = Jacobian.at(here, tick)
    inverse = Inverse(here, jacobian.information(observed_information(here)))
    reduction = _reduction(here, jacobian.leading)
    responses = inverse.times(reduction)
    influences = jacobian.influences(here.law_scores, responses)[problem.is_observed]
    block_length = round(len(influences) ** (1 / 3) / 2)
    by_block = np.add.reduceat(influences, np.arange(0, len(influences), block_length))
    share_fitted = min(parameters / influences.shape[0] / len(problem.means), 0.5)
    covariance = by_block.T @ by_block / (1 - share_fitted)
    return _floored(covariance, _LEAST_OF_MODELS_VARIANCE * reduction.T @ responses)
