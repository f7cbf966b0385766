"""`fit`: one type and one exponential, from counts."""

from __future__ import annotations

from typing import Any

from .._warnings import FitWarning, warn
from ._checks._checklists import check_moments_fit
from ._data._counts import read_rows
from ._data._options import read_order, read_width
from ._estimators._moments import estimate_by_moments
from ._results._fit_result import FitResult, make_fit_result


def fit(counts: Any, width: float = 1.0, *, order: int = 3) -> FitResult:
    """Fit a stationary Hawkes process with one type and one exponential to counts in bins.

    The generalised method of moments matches the mean, the autocovariances and third-order
    statistics, with optimal weights from the exact joint cumulants up to order six.

    Parameters
    ----------
    counts : array_like
        One series, or independent series: by row, or in a list if their lengths differ. In a
        frame with a time index, each column is a series. NaN or a mask marks a missing bin, and at
        least 30 bins must be observed.
    width : float, optional
        The width of a bin, in the unit of time that the rates are to be per.
    order : {3, 2}, optional
        The highest order of the statistics to match. With 2, those are the mean and the
        autocovariances alone.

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
    rows = read_rows(counts)

    moments = estimate_by_moments(rows, order)
    verdict = check_moments_fit(rows, moments.estimate)
    if verdict.message:
        warn(verdict.message, FitWarning)
    return make_fit_result(moments, width, verdict)
