"""Check the one-step forecasts of a fit to the spectrum, by a likelihood ratio.

The counts' laws are taken from their means and variances, as the fit by likelihood takes them. They
are set against a few laws with the same means, and variances that grow otherwise with the mean.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from ..._input._numbers import Array
from ..._models._dispersed._filter import Filter, Series
from ..._models._dispersed._one_step import logs_and_scores, variances
from .._baselines._in_bins import Design
from .._data._counts import Counts
from .._estimators._estimate import Estimate
from ._finding import Finding

_MOST_COUNTS_FILTERED = 10_000
_FEWEST_BINS_SCORED = 100
_MOST_WORK = 2000
"""Bins are skipped to keep near this. A count's work is 1 more than the root of its mean."""

_CLUSTER_SHARES = 0.1, 0.5, 1.0
"""Of the variance that the clusters add to Poisson's, the other laws keep so much."""

_LEAST_GAIN = 10.0
"""If the fitted laws are right, another gains so much with a chance under ``exp(-10)``."""

_LEAST_GAIN_A_COUNT = 0.02


def _first_laws(counts: Counts, design: Design, estimate: Estimate) -> tuple[Array, Array]:
    """Return the one-step laws of the first counts, and those counts, by observed bin and type."""
    most_bins = max(_MOST_COUNTS_FILTERED // counts.types, 1)
    observed = counts.observed[: max(most_bins // counts.observed.shape[1], 1), :most_bins]
    series, bins = np.indices(observed.shape).reshape(2, -1)
    is_observed = observed.ravel()
    values = np.where(is_observed[:, None], counts.values[series, :, bins], np.nan)
    rates = np.tile(estimate.model.nu, (len(bins), 1))
    if estimate.baseline is not None:
        rates = estimate.baseline.at(series, bins, design.covariates_at(series, bins))
    edges = np.arange(len(observed) + 1, dtype=np.intp) * observed.shape[1]
    # How a series starts is not what is checked, so that is left vague.
    model = Filter(estimate.model.a, estimate.model.b, np.zeros(counts.types), start_variance=1)
    run = model.run(Series(np.array(values, float, order="C"), np.ascontiguousarray(rates), edges))
    return run.laws[is_observed], values[is_observed]


def _best_gain(laws: Array, counts: Array) -> float:
    """Return the log-likelihood that the best of the other laws gains."""
    means, cluster_variances, factor_variances = np.moveaxis(laws, -1, 0)
    fitted = logs_and_scores(laws, counts)[0].sum()
    best = 0.0
    for share, has_dispersion in product(_CLUSTER_SHARES, (False, True)):
        kept = means + share * (cluster_variances - means)
        others = np.stack([means, kept, share * factor_variances], axis=-1)
        if has_dispersion:  # it takes the variance that the counts show beyond the rest
            excess = np.sum(((counts - means) ** 2 - variances(others)) / (1 + means), axis=0)
            others[..., 2] += np.clip(excess / np.sum(means**2 / (1 + means), axis=0), 0, 10)
        if has_dispersion or share < 1:
            best = max(best, logs_and_scores(others, counts)[0].sum() - fitted)
    return float(best)


def miscalibration(counts: Counts, design: Design, estimate: Estimate) -> Finding | None:
    """Say if the counts spread clearly otherwise than their one-step forecasts do."""
    with np.errstate(all="ignore"):
        laws, values = _first_laws(counts, design, estimate)
        if not values.size or not np.isfinite(laws).all():
            return None
        work = np.sum(1 + np.sqrt(laws[..., 0]))
        stride = max(int(min(work / _MOST_WORK, len(values) / _FEWEST_BINS_SCORED)), 1)
        laws, values = laws[::stride], values[::stride]
        gain = _best_gain(laws, values)
    if not gain > max(_LEAST_GAIN, _LEAST_GAIN_A_COUNT * values.size):
        return None
    return Finding(
        "the one-step forecasts are miscalibrated: with the same means and another spread, each "
        f'count would score {gain / values.size:.2g} higher. For forecasts, use method="likelihood"'
    )
