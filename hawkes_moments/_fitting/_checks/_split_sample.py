"""Notice that the first and the second half of the counts come from different processes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from ..._input._numbers import Array
from .._data._centred_counts import CentredCounts
from .._estimators._estimate import Estimate
from .._estimators._progress import Tick
from .._estimators._spectrum import estimate_kernels
from ._finding import Finding, advise_trend
from ._windows import Windows

_BLOCKS = 16
_FEWEST_BINS = 200
_FEWEST_EVENTS = 100

_SUSPECT, _SURE = 0.03, 1e-3
"""Of a p-value: low enough to fit the halves, and low enough to warn."""

_ERRORS_APART, _ERRORS_ABOVE = 3.3, 2.5
"""In standard errors: between the halves' ratios, and of the whole's ratio above both."""

_LEAST_GAP = 0.05

_SLOW = 200
"""A term that lasts over one in so many of the bins may stand for a change of level."""


class _Ratio(NamedTuple):
    value: float
    error: float

    @classmethod
    def of(cls, estimate: Estimate) -> _Ratio:
        return cls(estimate.model.branching_ratio, float(estimate.error("branching_ratio")))


def _pvalue_of_halves(values: Array, windows: Windows, middle: int) -> float:
    """Compare the windows' mean values before and after a bin, by Student's test on blocks."""
    cut = middle // windows.bins
    parts = np.s_[:, :cut], np.s_[:, cut:]
    halves = [values[part].T[windows.is_whole[part].T] for part in parts]  # in the order of time
    if min(map(len, halves)) < _BLOCKS:
        return 1.0
    means = np.array([[block.mean() for block in np.array_split(x, _BLOCKS)] for x in halves])
    error = np.sqrt(means.var(axis=1, ddof=1).sum() / _BLOCKS)
    difference = abs(means[0].mean() - means[1].mean())
    return float(2 * stdtr(2 * _BLOCKS - 2, -difference / error)) if error else 1.0


def _pvalues(all_windows: list[Windows], middle: int, burst_length: float) -> tuple[float, float]:
    """Compare the halves' levels, and their variances in windows that hold a burst."""
    usable = [windows for windows in all_windows if windows.whole >= 8 * _BLOCKS]
    if not usable:
        return 1.0, 1.0
    of_levels = _pvalue_of_halves(usable[0].sums.sum(axis=1), usable[0], middle)
    wide = next((windows for windows in usable if windows.bins >= burst_length), usable[-1])
    level = 1 if wide.level is None else np.maximum(wide.level, 0.1)
    return of_levels, _pvalue_of_halves(wide.sums.sum(axis=1) ** 2 / level, wide, middle)


def _do_ratios_disagree(whole: _Ratio, first: _Ratio, second: _Ratio) -> bool:
    """Tell whether the halves' ratios are far apart, or both far below that of the whole."""
    # A half without excitation has no error of its own.
    errors = np.array([x.error if x.value else np.sqrt(2) * whole.error for x in (first, second)])
    gaps = whole.value - np.array([first.value, second.value])
    are_apart = abs(gaps[0] - gaps[1]) > max(_ERRORS_APART * np.hypot(*errors), _LEAST_GAP)
    return bool(are_apart or np.all(gaps > np.maximum(_ERRORS_ABOVE * errors, _LEAST_GAP)))


def _is_too_small(half: CentredCounts) -> bool:
    events = half.means[0] * half.observed_bins
    return bool(half.observed.shape[1] < _BLOCKS or events < _FEWEST_EVENTS)


def unlike_halves(
    counts: CentredCounts, windows: list[Windows], estimate: Estimate, trend: int | None, tick: Tick
) -> Finding | None:
    """Say if the halves disagree. They are fitted, with the types pooled, only on a suspicion."""
    if not estimate.terms or counts.observed_bins < _FEWEST_BINS:
        return None
    observed_so_far = np.cumsum(counts.observed.sum(axis=0))
    middle = int(np.searchsorted(observed_so_far, counts.observed_bins / 2)) + 1
    decays = estimate.values["b"]
    of_levels, of_variances = _pvalues(windows, middle, 4 / decays.max())
    has_slow_term = decays.min() * counts.observed.shape[1] <= _SLOW
    if min(of_levels, of_variances) > _SUSPECT and not has_slow_term:
        return None

    halves = counts.pooled(np.s_[:middle]), counts.pooled(np.s_[middle:])
    if any(map(_is_too_small, halves)):
        return None
    if counts.types > 1:
        estimate = estimate_kernels(counts.pooled(np.s_[:]), tick)
    whole = _Ratio.of(estimate)
    first, second = (_Ratio.of(estimate_kernels(half, tick)) for half in halves)
    if not (of_levels < _SURE or _do_ratios_disagree(whole, first, second)):
        return None
    pooled = ", with the types pooled," if counts.types > 1 else ""
    growth = halves[1].means[0] / halves[0].means[0]
    return Finding(
        f"the counts are not stationary, as their halves disagree. The branching ratio{pooled} is "
        f"{first.value:.2f} in the first and {second.value:.2f} in the second, but "
        f"{whole.value:.2f} together, and the second has {growth:.2f} times the rate. "
        f"Fit them apart, or {advise_trend(trend)} for a level that changes"
    )
