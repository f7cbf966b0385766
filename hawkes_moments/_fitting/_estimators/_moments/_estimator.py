"""From counts of one type to an estimate, by the generalised method of moments."""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ...._input._numbers import Array
from ...._models import Model
from .._estimate import Estimate
from ._inference import covariances, hansen_test
from ._objective import Objective
from ._pilot import Dispersion
from ._prediction import BOUNDS, Statistic, log_rates_jacobian, memory_at, rates_at
from ._statistics import Sample, candidate_statistics
from ._two_steps import solve_in_two_steps

_FINEST_BIN = 0.6
"""Bins shorter than half this many decay times ``1 / b`` are merged: finer ones add little."""

_FEWEST_MERGED_BINS = 300
_FEWEST_MERGED_COLUMNS = 16
_LEAST_SHARE_KEPT = 0.8

_FEWEST_LAGS, _MOST_LAGS = 8, 32
_LAG_REACH = 5
"""The autocovariances reach this many decay times, within those limits."""

_SAME_MEAN = 0.005


class Comparison(NamedTuple):
    """The statistics, their empirical and fitted values, and their errors under the model."""

    statistics: tuple[Statistic, ...]
    empirical: Array
    fitted: Array
    errors: Array


class MomentsEstimate(NamedTuple):
    """An estimate from so many ``bins``, each of which is ``merged`` from some of the user's."""

    estimate: Estimate
    comparison: Comparison
    bins: int
    merged: int


def _merge_bins(rows: Array, wanted: int) -> tuple[Array, int]:
    """Add up neighbouring bins, at most ``wanted`` at a time. Also return how many.

    A merged bin is missing if any of its parts is, so scattered gaps limit the merging.
    """
    observed = int(np.count_nonzero(~np.isnan(rows)))
    factor = min(wanted, rows.shape[1] // _FEWEST_MERGED_COLUMNS, observed // _FEWEST_MERGED_BINS)
    while factor > 1:
        columns = rows.shape[1] // factor
        merged = rows[:, : columns * factor].reshape(len(rows), columns, factor).sum(axis=2)
        if np.count_nonzero(~np.isnan(merged)) * factor >= _LEAST_SHARE_KEPT * observed:
            return merged, factor
        factor //= 2
    return rows, 1


def _poisson_estimate(rows: Array, order: int) -> MomentsEstimate:
    """Return the mean rate, with no excitation."""
    sample = Sample(rows, candidate_statistics(2, min(_FEWEST_LAGS, rows.shape[1] - 1)))
    bins, mean = int(sample.counts[0]), sample.centre
    # A Poisson count has variance `mean`; its square has mean + 2 mean**2.
    fitted = np.array([mean * (statistic == (0, 0)) for statistic in sample.statistics])
    variances = np.where(fitted > 0, mean + 2 * mean**2, mean**2)
    variances[0] = mean
    unknown = np.array(np.nan)
    estimate = Estimate(
        model=Model(mean, 0, 1),
        terms=0,
        values={"nu": np.array(mean), "a": unknown, "b": unknown, "branching_ratio": unknown},
        jacobians={"nu": np.ones(1)},
        covariance=np.array([[mean / bins]]),
        robust_covariance=sample.robust_covariance(np.eye(1, len(fitted)), 1),
        converged=False,
        order=order,
    )
    errors = np.sqrt(variances / sample.counts)
    return MomentsEstimate(
        estimate, Comparison(sample.statistics, sample.means, fitted, errors), bins, 1
    )


def _match_statistics(sample: Sample, start: Array) -> tuple[Estimate, Comparison]:
    """Estimate from a first guess. A rejected model is fitted again, to the sample's own mean."""
    start = np.clip(start, *BOUNDS)
    objective = Objective(sample, memory_at(start))
    solution = solve_in_two_steps(objective, start)
    test = hansen_test(objective, solution)
    if test.rejects and abs(solution.point[0] - np.log(sample.centre)) > _SAME_MEAN:
        objective.keeps_mean = True
        solution = solve_in_two_steps(objective, start)

    point = solution.point
    covariance, robust_covariance = covariances(objective, solution, test.rejects)
    nu, a, b = rates = rates_at(point)
    by_nu, by_a, by_b = rates[:, None] * log_rates_jacobian(point)
    ratio = expit(point[1])
    by_ratio = np.array([0, ratio * (1 - ratio), 0])
    estimate = Estimate(
        model=Model(nu, a, b),
        terms=1,
        values={"nu": nu, "a": a, "b": b, "branching_ratio": ratio},
        jacobians={"nu": by_nu, "a": by_a, "b": by_b, "branching_ratio": by_ratio},
        covariance=covariance,
        robust_covariance=robust_covariance,
        converged=bool(solution.converged),
        test=test,
        order=solution.order,
    )
    errors = np.sqrt(abs(np.diag(objective.covariance(point))))
    return estimate, Comparison(
        sample.statistics, sample.means, objective.predict(point)[0], errors
    )


def estimate_by_moments(rows: Array, order: int) -> MomentsEstimate:
    """Fit series by row, with NaN for a missing bin. The unit of time is a merged bin."""
    dispersion = Dispersion.measure(rows)
    if not dispersion.exceeds_poisson():
        return _poisson_estimate(rows, order)
    start = dispersion.first_estimate()
    decay = rates_at(start)[2]
    rows, merged = _merge_bins(rows, int(_FINEST_BIN / decay))
    lags = int(np.clip(ceil(_LAG_REACH / (decay * merged)), _FEWEST_LAGS, _MOST_LAGS))
    sample = Sample(rows, candidate_statistics(order, min(lags, rows.shape[1] - 1)))
    estimate, comparison = _match_statistics(sample, start + np.log([merged, 1, merged]))
    return MomentsEstimate(estimate, comparison, int(sample.counts[0]), merged)
