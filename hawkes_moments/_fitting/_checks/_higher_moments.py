"""Checks on the counts' moments in windows, for what a test of the whole spectrum dilutes."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from ..._input._numbers import Array
from ..._models import Model
from .._data._centred_counts import CentredCounts
from .._estimators._estimate import Estimate
from .._estimators._spectrum import total_cumulants
from ._finding import Finding
from ._windows import Windows

_BLOCKS = 32
_FEWEST_WINDOWS = 100
_INHIBITION_LEVEL = 1e-3

_LEAST_EXCESS = 1.2
_EXCESS_ERRORS = 2.3
"""A third cumulant is too high if it is over both that factor and so many standard errors."""


def _covariance_deficits(counts: CentredCounts, windows: Windows) -> Array:
    """Return by how many errors each covariance of distinct events in a window is below 0."""
    sums = windows.sums.swapaxes(0, 1)[:, windows.is_whole] / np.sqrt(windows.variance_kept)
    poisson_variances = counts.means * windows.bins * windows.level_moment(1)
    by_block = np.array([x @ x.T / x.shape[1] for x in np.array_split(sums, _BLOCKS, axis=1)])
    covariance = by_block.mean(axis=0)
    # The estimate's variance is that between the blocks, or that of independent normal windows.
    variances = np.maximum(covariance.diagonal(), poisson_variances)
    if_independent = (np.outer(variances, variances) + np.diag(variances**2)) / windows.whole
    if_independent *= windows.level_moment(2) / windows.variance_kept
    errors = np.sqrt(np.maximum(if_independent, by_block.var(axis=0) / (_BLOCKS - 1)))
    return np.asarray((np.diag(poisson_variances) - covariance) / errors)


def inhibition(counts: CentredCounts, all_windows: list[Windows]) -> Finding | None:
    """Say if events avoid each other. Under excitation alone, no covariance is negative."""
    tested = [x for x in all_windows if x.whole >= _FEWEST_WINDOWS and x.variance_kept > 0.5]
    if not tested:
        return None
    deficits = np.array([_covariance_deficits(counts, windows) for windows in tested])
    tests = len(tested) * counts.types * (counts.types + 1) / 2
    if not deficits.max() > -ndtri(_INHIBITION_LEVEL / tests):
        return None
    scale, *pair = np.unravel_index(deficits.argmax(), deficits.shape)
    i, j = sorted(pair)
    within = f"windows of {tested[scale].bins:,} bins" if scale else "a bin"
    if i != j:
        sign = f"the types in places {i} and {j} are negatively correlated in {within}"
    else:
        whose = f" of the type in place {i}" if counts.types > 1 else ""
        sign = f"the counts{whose} are more regular than Poisson in {within}"
    remedy = "Pool the types or widen the bins" if counts.types > 1 else "Widen the bins"
    return Finding(
        f"{sign}. That is inhibition, which this fit cannot hold, so its branching matrix is off. "
        f"{remedy}, or estimate a Model with inhibition=True from its bin_covariance"
    )


def _third_cumulant_ratio(model: Model, windows: Windows) -> tuple[float, float]:
    """Return the total's third cumulant over the fitted one, and that ratio's error if it fits."""
    totals = windows.sums.sum(axis=1)[windows.is_whole]
    k2, k3, k4, k6 = total_cumulants(model, windows.bins, (2, 3, 4, 6))
    level1, level2, level3 = map(windows.level_moment, (1, 2, 3))
    variance = k6 * level1 + 9 * (k4 * k2 + k3**2) * level2 + 6 * k2**3 * level3
    kept = windows.variance_kept
    fitted = k3 * level1 * kept * (2 * kept - 1)
    return float(np.mean(totals**3) / fitted), float(np.sqrt(variance / len(totals)) / fitted)


def unequal_productivity(all_windows: list[Windows], estimate: Estimate) -> Finding | None:
    """Say if the counts are more skewed than fitted, as when a few events have most children."""
    if not estimate.terms:
        return None
    model = estimate.model
    strongest_decay = model.b[np.sum(model.a / model.b, axis=(0, 1)).argmax()]
    # Windows of a few decay times hold a burst, and are many.
    widest = max(2 / strongest_decay, 1)
    usable = [
        windows
        for windows in all_windows
        if windows.whole >= _FEWEST_WINDOWS
        and windows.variance_kept > 0.7
        and windows.bins <= widest
    ]
    for windows in usable[::-2][:3]:  # the widest, a quarter of it and a sixteenth
        ratio, error = _third_cumulant_ratio(model, windows)
        if ratio > _LEAST_EXCESS and np.log(ratio) > _EXCESS_ERRORS * error:
            return Finding(
                f"the counts' third cumulant is {ratio:.2g} times the fitted one. That is a sign "
                "of unequal productivity: some events have far more children than others, as "
                "large earthquakes do, and the branching ratio is then too high. Use fit_events, "
                "with the events' sizes as marks"
            )
    return None
