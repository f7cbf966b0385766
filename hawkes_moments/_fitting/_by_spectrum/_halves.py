"""Notice that the first and the second half of the counts come from different processes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from ..._input._numbers import Array
from .._shared._progress import Tick
from ._estimate import Estimate, estimate
from ._series import Series
from ._verdict import standard_errors

_BLOCKS = 16
_FEWEST_BINS, _FEWEST_EVENTS = 200, 100
_SUSPECT, _SURE = 0.03, 1e-3
_APART, _ABOVE = 3.3, 2.5
"""In standard errors: between the halves' ratios, and of the whole's above both."""

_LEAST_GAP = 0.05
_SLOW = 200
"""A term that lasts over one in so many of the bins may stand for a change of level."""


class _Ratio(NamedTuple):
    value: float
    error: float

    @classmethod
    def of(cls, fit: Estimate) -> _Ratio:
        ratio = fit.found.space.model(fit.found.point).branching_ratio
        return cls(ratio, float(standard_errors(fit).branching_ratio))


def _chance_alike(first: Array, second: Array) -> float:
    """Compare two sequences' means by Student's test on the means of their blocks."""
    if min(len(first), len(second)) < _BLOCKS:
        return 1.0
    means = np.array([[x.mean() for x in np.array_split(own, _BLOCKS)] for own in (first, second)])
    error = np.sqrt(means.var(axis=1, ddof=1).sum() / _BLOCKS)
    difference = abs(means[0].mean() - means[1].mean())
    return float(2 * stdtr(2 * _BLOCKS - 2, -difference / error)) if error else 1.0


def _chances(series: Series, middle: int, memory: float) -> tuple[float, float]:
    """Return the p-values of the halves' levels, and of their variances in windows."""
    chances: list[float] = []
    for windows in series.windows(8 * _BLOCKS):
        cut, totals = middle // windows.scale, windows.sums.sum(axis=1)
        if not chances:
            pair = [totals[own].T[windows.whole[own].T] for own in (np.s_[:, :cut], np.s_[:, cut:])]
            chances.append(_chance_alike(*pair))
        if windows.scale >= memory:
            break
    if not chances:
        return 1.0, 1.0
    level = np.ones(totals.shape) if windows.level is None else np.maximum(windows.level, 0.1)
    squares = totals**2 / level
    pair = [squares[own].T[windows.whole[own].T] for own in (np.s_[:, :cut], np.s_[:, cut:])]
    return chances[0], _chance_alike(*pair)


def unlike_halves(fit: Estimate, tick: Tick) -> str:
    """Say if the halves disagree. They are fitted, with the types pooled, on a suspicion alone."""
    series = fit.series
    if not fit.scatter or series.size < _FEWEST_BINS:
        return ""
    middle = int(np.searchsorted(np.cumsum(series.observed.sum(axis=0)), series.size / 2)) + 1
    b = fit.rates[2]
    of_levels, of_variances = _chances(series, middle, 4 / b.max())
    if min(of_levels, of_variances) > _SUSPECT and b.min() * series.observed.shape[1] > _SLOW:
        return ""
    halves = [series.pooled(part) for part in (np.s_[:middle], np.s_[middle:])]
    if any(x.observed.shape[1] < _BLOCKS or x.means[0] * x.size < _FEWEST_EVENTS for x in halves):
        return ""
    if len(series.means) > 1:
        fit = estimate(series.pooled(np.s_[:]), None, None, 2, tick)
    whole = _Ratio.of(fit)
    first, second = (_Ratio.of(estimate(x, None, None, 2, tick)) for x in halves)
    # A half without excitation has no error of its own.
    errors = [x.error if x.value else np.sqrt(2) * whole.error for x in (first, second)]
    gaps = [whole.value - x.value for x in (first, second)]
    is_apart = abs(gaps[0] - gaps[1]) > max(_APART * np.hypot(errors[0], errors[1]), _LEAST_GAP)
    is_above = all(gap > max(_ABOVE * e, _LEAST_GAP) for gap, e in zip(gaps, errors, strict=True))
    if not (is_apart or is_above or of_levels < _SURE):
        return ""
    pooled = ", with the types pooled," if len(series.means) > 1 else ""
    growth = halves[1].means[0] / halves[0].means[0]
    return (
        f"the counts are not stationary, as their halves disagree. The branching ratio{pooled} is "
        f"{first.value:.2f} in the first and {second.value:.2f} in the second, but "
        f"{whole.value:.2f} together, and the second has {growth:.2f} times the rate. "
        "Fit them apart, or use trend for a level that changes"
    )
