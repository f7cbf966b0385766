"""Where to start a climb: with given kernels, or with one more term at a promising decay."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_banded

from ...._input._numbers import Array
from ...._models._dispersed._one_step import variances
from .._linear_algebra import invert_information
from ._likelihood import Evaluation
from ._parameters import Point

_FASTEST_CANDIDATE = 2.0
_CANDIDATES_APART = 2.5
_LEAST_IMMIGRANT_SHARE = 0.03
_TAKEN_FROM_OLD_TERMS = 0.15

_FIRST_START_VARIANCE = 0.1
"""Without any, the first few bins would steer the first steps."""


def candidate_decays(slowest: float) -> Array:
    """Return decays from one that is nearly over within a bin down to about the slowest."""
    count = int(np.log(_FASTEST_CANDIDATE / slowest) / np.log(_CANDIDATES_APART))
    return np.asarray(_FASTEST_CANDIDATE / _CANDIDATES_APART ** np.arange(max(count, 1)))


def _faded_sums(values: Array, decay: float, edges: Array) -> Array:
    """Return the sum of each series' earlier values, faded by their ages."""
    earlier = np.roll(values, 1, axis=0)
    earlier[edges[:-1]] = 0
    bands = np.array([np.ones(len(values)), np.full(len(values), -np.exp(-decay))])
    bands[1, edges[1:] - 1] = 0
    return np.asarray(solve_banded((1, 0), bands, earlier, check_finite=False))


def term_gains(here: Evaluation, decays: Array) -> list[float]:
    """Return about what one more term would gain at each decay, by a score test on the means.

    Each type's residuals are regressed on all types' faded sums of counts, beside what the present
    parameters can stand in for. Only the sums that the residuals rise with take part.
    """
    problem = here.likelihood.problem
    means = here.run.laws[..., 0]
    weights = problem.is_observed[:, None] / variances(here.run.laws)
    residuals = np.nan_to_num(problem.counts - means)
    # A missing count is taken as its mean.
    centred = means + residuals - problem.means
    present = [np.ones((len(means), 1)), here.run.series.baselines]
    for decay in here.point.decays[: here.likelihood.space.terms]:
        sums = _faded_sums(centred, decay, problem.edges)
        present += [sums, _faded_sums(sums, decay, problem.edges)]
    new = slice(-len(problem.means), None)

    gains = []
    for decay in decays:
        regressors = np.hstack([*present, _faded_sums(centred, decay, problem.edges)])
        gain = 0.0
        for weight, residual in zip(weights.T, residuals.T, strict=True):
            weighted = regressors.T * weight
            inverse = invert_information(weighted @ regressors)
            information = invert_information(inverse[new, new])
            score = information @ inverse[new] @ (weighted @ residual)
            rises = score > 0
            step = invert_information(information[np.ix_(rises, rises)]) @ score[rises]
            gain += score[rises] @ step / 2
        gains.append(float(gain))
    return gains


def with_kernels(here: Evaluation, children: Array, decays: Array) -> Point:
    """Return a point with other kernels, and a baseline scaled to keep the mean counts."""
    problem = here.likelihood.problem
    offspring = children.sum(axis=2) @ problem.means
    immigrants = np.maximum(problem.means - offspring, _LEAST_IMMIGRANT_SHARE * problem.means)
    factors = immigrants / here.mean_baseline
    coefficients = here.point.coefficients.copy()
    coefficients[:, : problem.design.layout.levels] += np.log(factors)[:, None]
    # What the kernels now explain, a dispersion had stood in for.
    dispersion = here.point.dispersion * np.minimum(factors, 1) ** 2
    start_variance = max(here.point.start_variance, _FIRST_START_VARIANCE)
    return Point(children, decays, np.append(dispersion, start_variance), coefficients)


def with_new_terms(here: Evaluation, decays: Array) -> Point:
    """Return a point with more terms, by which each type excites itself.

    The first terms of all give half of the events. Later ones take a little from the others.
    """
    space = here.likelihood.space
    old_children = here.point.children[..., : space.terms]
    share = 0.5
    if space.terms:
        self_excitation = old_children.sum(axis=2).diagonal().mean()
        share = _TAKEN_FROM_OLD_TERMS * self_excitation + 0.02
    new_children = np.multiply.outer(np.eye(space.types), np.full(len(decays), share / len(decays)))
    children = np.dstack([(1 - _TAKEN_FROM_OLD_TERMS) * old_children, new_children])
    return with_kernels(here, children, np.append(here.point.decays[: space.terms], decays))


def with_clusters_for_dispersion(here: Evaluation, decay: float) -> Point:
    """Return a point without a dispersion, and with one more term that gives the same variance.

    The term is taken as over within a bin. If an event has ``r`` children by it, and all else is
    scaled by ``1 - r``, the means stay and the clusters' variance grows by ``1 / (1 - r)**2``.
    """
    space = here.likelihood.space
    laws = here.run.laws
    rest = np.sqrt(laws[..., 1].sum(axis=0) / variances(laws).sum(axis=0))
    old_children = rest[:, None, None] * here.point.children[..., : space.terms]
    children = np.dstack([old_children, np.diag(1 - rest)])
    start = with_kernels(here, children, np.append(here.point.decays[: space.terms], decay))
    return start._replace(factor_variances=np.append(np.zeros(space.types), start.start_variance))
