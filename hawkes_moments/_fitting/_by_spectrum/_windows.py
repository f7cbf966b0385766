"""Directed checks on the counts in windows, for what a test of the whole spectrum dilutes."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from ..._input._numbers import Array
from ..._models import Model
from ._estimate import Estimate
from ._points import total_cumulants
from ._series import Windows

_BLOCKS = 32
_FEWEST_WINDOWS = 100
_INHIBITION_LEVEL = 1e-3
_EXCESS_ERRORS, _LEAST_EXCESS = 2.3, 1.2


def _deficits(fit: Estimate, windows: Windows) -> Array:
    """Return by how many errors each covariance of distinct events in a window is below 0."""
    sums = windows.sums.swapaxes(0, 1)[:, windows.whole] / np.sqrt(windows.kept)
    count, own = sums.shape[1], fit.series.means * windows.scale * windows.level_moment(1)
    parts = np.array([x @ x.T / x.shape[1] for x in np.array_split(sums, _BLOCKS, axis=1)])
    covariance = parts.mean(axis=0)
    variances = np.maximum(covariance.diagonal(), own)
    independent = (np.outer(variances, variances) + np.diag(variances**2)) / count
    independent *= windows.level_moment(2) / windows.kept
    errors = np.sqrt(np.maximum(independent, parts.var(axis=0) / (_BLOCKS - 1)))
    return np.asarray((np.diag(own) - covariance) / errors)


def inhibition(fit: Estimate) -> str:
    """Say if events avoid each other. Under excitation alone, no covariance is negative."""
    series = fit.series
    scales = [(x.scale, _deficits(fit, x)) for x in series.windows(_FEWEST_WINDOWS) if x.kept > 0.5]
    if not scales:
        return ""
    scale, deficits = max(scales, key=lambda pair: pair[1].max())
    tests = len(scales) * len(deficits) * (len(deficits) + 1) / 2
    if not deficits.max() > -ndtri(_INHIBITION_LEVEL / tests):
        return ""
    i, j = sorted(np.unravel_index(deficits.argmax(), deficits.shape))
    within = f"windows of {scale:,} bins" if scale > 1 else "a bin"
    if i != j:
        sign = f"the types in places {i} and {j} are negatively correlated in {within}"
    else:
        whose = f" of the type in place {i}" if len(deficits) > 1 else ""
        sign = f"the counts{whose} are more regular than Poisson in {within}"
    return (
        f"{sign}. That is inhibition, which this fit cannot hold, so its branching matrix is off. "
        "Pool the types or widen the bins, or estimate a Model with inhibition=True from its "
        "bin_covariance"
    )


def _excess(model: Model, windows: Windows) -> tuple[float, float]:
    """Return the total's third cumulant over the fitted one, and that ratio's error if it fits."""
    totals = windows.sums.sum(axis=1)[windows.whole]
    k2, k3, k4, k6 = total_cumulants(model, windows.scale, (2, 3, 4, 6))
    one, two, three = map(windows.level_moment, (1, 2, 3))
    variance = (k6 * one + 9 * (k4 * k2 + k3**2) * two + 6 * k2**3 * three) / len(totals)
    fitted = k3 * one * windows.kept * (2 * windows.kept - 1)
    return float(np.mean(totals**3) / fitted), float(np.sqrt(variance) / fitted)


def unequal_productivity(fit: Estimate) -> str:
    """Say if the counts are more skewed than fitted, as when a few events have most children."""
    if not fit.scatter:
        return ""
    _, a, b = fit.rates
    model = fit.found.space.model(fit.found.point)
    # Windows of a few decay times hold a burst, and are many.
    longest = 2 / b[np.sum(a / b, axis=(0, 1)).argmax()]
    every = [x for x in fit.series.windows(_FEWEST_WINDOWS) if x.kept > 0.7]
    for windows in [x for x in every if x.scale <= max(longest, 1)][::-2][:3]:
        ratio, error = _excess(model, windows)
        if ratio > _LEAST_EXCESS and np.log(ratio) > _EXCESS_ERRORS * error:
            return (
                f"the counts' third cumulant is {ratio:.2g} times the fitted one. That is a sign "
                "of unequal productivity: some events have far more children than others, as "
                "large earthquakes do, and the branching ratio is then too high. Use fit_events, "
                "with the events' sizes as marks"
            )
    return ""
