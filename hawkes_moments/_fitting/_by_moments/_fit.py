"""From counts to a result."""

from __future__ import annotations

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np
from scipy.special import expit

from ..._input._numbers import Array
from ..._warnings import FitWarning, warn
from .._shared._counts import merge_bins, read_counts, read_order, read_width
from .._shared._report import TEST_LEVEL, joined
from .._shared._stationarity import unsteadiness
from ._estimate import Estimate, estimate
from ._model import log_rates_slope, rates_at
from ._pilot import Dispersion
from ._result import NAMES, FitResult
from ._statistics import Sample, candidate_statistics

_FINEST_BIN = 0.6
"""Bins shorter than half this many decay times ``1 / b`` are merged: finer ones add little."""

_LAGS = 8, 32
_LAG_REACH = 5
"""The autocovariances reach this many decay times, within the limits of `_LAGS`."""

_WIDE_BIN = 3
_UNTOLD = 0.35
"""In bins of `_WIDE_BIN` decay times, this relative error puts ``1 / b`` within 3 errors of 0."""

_VAGUE = 0.5


def _listed(names: tuple[str, ...]) -> str:
    return f"{names[0]} is" if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]} are"


def _of_nu_alone(variance: float) -> Array:
    covariance = np.full((3, 3), np.nan)
    np.fill_diagonal(covariance, [variance, np.inf, np.inf])
    return covariance


def _without_kernel(reason: str, variance: float, robust_variance: float) -> dict[str, Any]:
    """Return the fields of a result that withholds ``a`` and ``b``, given those of ``nu``."""
    return {
        "a": np.nan,
        "b": np.nan,
        "cov": _of_nu_alone(variance),
        "robust_cov": _of_nu_alone(robust_variance),
        "unidentified": NAMES[1:],
        "message": f"a and b are not identified: {reason}",
    }


def _poisson_result(rows: Array, width: float, order: int) -> FitResult:
    sample = Sample(rows, candidate_statistics(2, min(_LAGS[0], rows.shape[1] - 1)))
    bins, mean = int(sample.counts[0]), sample.centre
    # A Poisson count has variance `mean`; its square has mean + 2 mean**2.
    fitted = np.array([mean * (statistic == (0, 0)) for statistic in sample.statistics])
    variances = np.where(fitted > 0, mean + 2 * mean**2, mean**2)
    variances[0] = mean
    robust = sample.robust_covariance(np.eye(1, len(fitted)), 1)[0, 0]
    reason = (
        "the counts are no more dispersed than Poisson, so they show no self-excitation. "
        "nu is their mean rate, which is right if there is none"
    )
    return FitResult(
        nu=mean / width,
        branching_ratio=np.nan,
        branching_ratio_stderr=np.inf,
        branching_ratio_robust_stderr=np.inf,
        **_without_kernel(reason, mean / bins / width / width, robust / width / width),
        converged=False,
        j_statistic=np.nan,
        j_df=0,
        j_pvalue=np.nan,
        order=order,
        bins=bins,
        fitted_width=width,
        _comparison=(sample.statistics, sample.means, fitted, np.sqrt(variances / sample.counts)),
    )


def _why_no_decay(found: Estimate, nu_is_vague: bool) -> str:
    """Say why the decay does not show, and how much of the rest holds."""
    faults = [] if found.converged else ["the fit did not converge"]
    if found.j_pvalue < TEST_LEVEL:
        faults.append("the J-test rejects the model")
    if faults:
        return (
            f"no decay shows from bin to bin. As {' and '.join(faults)}, nu and the branching "
            "ratio are not to be relied on either. The bins may be too wide, or the model wrong"
        )
    return "the bins are so wide that the excitation dies within one. nu and the branching " + (
        "ratio are vague too" if nu_is_vague else "ratio hold; narrower bins would tell the rest"
    )


def _result(found: Estimate, sample: Sample, width: float) -> FitResult:
    """Restore the unit of time, and say what the data leave open."""
    rates, slope = rates_at(found.point), log_rates_slope(found.point)
    relative = np.sqrt(abs(np.diag(slope @ found.covariance @ slope.T)))
    to_rates, ratio = (rates / width)[:, None] * slope, float(expit(found.point[1]))

    def ratio_error(covariance: Array) -> float:
        return float(ratio * (1 - ratio) * np.sqrt(abs(covariance[1, 1])))

    result = FitResult(
        nu=float(rates[0] / width),
        a=float(rates[1] / width),
        b=float(rates[2] / width),
        branching_ratio=ratio,
        branching_ratio_stderr=ratio_error(found.covariance),
        branching_ratio_robust_stderr=ratio_error(found.robust_covariance),
        cov=to_rates @ found.covariance @ to_rates.T,
        robust_cov=to_rates @ found.robust_covariance @ to_rates.T,
        converged=bool(found.converged),
        j_statistic=found.j_statistic,
        j_df=found.j_degrees,
        j_pvalue=found.j_pvalue,
        order=found.order,
        bins=int(sample.counts[0]),
        fitted_width=width,
        _comparison=(sample.statistics, sample.means, found.fitted, found.spread),
    )
    if rates[2] > _WIDE_BIN and relative[2] > _UNTOLD:
        reason = _why_no_decay(found, relative[0] > _VAGUE)
        return replace(result, **_without_kernel(reason, result.cov[0, 0], result.robust_cov[0, 0]))
    if vague := tuple(name for name, error in zip(NAMES, relative, strict=True) if error > _VAGUE):
        message = (
            f"{_listed(vague)} not identified: the standard error is over half the estimate. "
            "The series is too short for its memory, not stationary, or barely self-exciting"
        )
        return replace(result, unidentified=vague, message=message)
    if not found.converged:
        return replace(
            result, message="the fit did not converge; the model may not suit the counts"
        )
    return result


def fit(counts: Any, width: float = 1.0, *, order: int = 3) -> FitResult:
    """Fit a stationary Hawkes process to counts in bins.

    The generalised method of moments matches the mean, the autocovariances and third-order
    statistics, with optimal weights from the exact joint cumulants up to order six.

    Parameters
    ----------
    counts : array_like
        One series, or independent series: by row, or in a list if their lengths differ. In a
        frame with a time index, each column is a series. NaN marks a missing bin.
    width : float, optional
        The width of a bin. The rates come out per unit of it.
    order : {3, 2}, optional
        The highest order of the statistics to match.

    Returns
    -------
    FitResult
        The estimates, their errors and the test of fit.

    Warns
    -----
    FitWarning
        If the data do not identify some parameters or are not stationary, or the fit does not
        converge.

    Examples
    --------
    >>> import hawkes_moments as hm
    >>> events = hm.simulate(1e5, 1.0, 0.5, 1.0, start="stationary", rng=0)
    >>> round(fit(hm.bin_events(events, 1.0)).branching_ratio, 1)
    0.5
    """
    order = read_order(order)
    width = read_width(width)
    rows = read_counts(counts)
    dispersion = Dispersion.measure(rows)
    if dispersion.exceeds_poisson():
        point = dispersion.first_estimate()
        b = rates_at(point)[2]
        merged, factor = merge_bins(rows, int(_FINEST_BIN / b))
        lags = min(int(np.clip(ceil(_LAG_REACH / (b * factor)), *_LAGS)), merged.shape[1] - 1)
        sample = Sample(merged, candidate_statistics(order, lags))
        found = estimate(sample, point + np.log([factor, 1, factor]))
        result = _result(found, sample, width * factor)
    else:
        result = _poisson_result(rows, width, order)
    result = replace(result, message=joined(result.message, unsteadiness(rows, "fit_model")))
    if result.message:
        warn(result.message, FitWarning)
    return result
