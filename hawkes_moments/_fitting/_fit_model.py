"""`fit_model`: a general model, from counts."""

from __future__ import annotations

from typing import Any

from .._warnings import FitWarning, warn
from ._baselines._in_bins import make_design
from ._checks._checklists import check_likelihood_fit, check_spectrum_fit
from ._checks._windows import in_windows
from ._data._counts import read_counts
from ._data._covariates import read_covariates
from ._data._options import (
    check_jumps,
    read_method,
    read_order,
    read_period_in_bins,
    read_terms,
    read_width,
)
from ._estimators._counts import estimate_by_likelihood
from ._estimators._progress import progress
from ._estimators._spectrum import MOST_TYPES_AT_THIRD_ORDER, estimate_by_spectrum
from ._results._model_fit import ModelFit, make_model_fit


def fit_model(
    counts: Any,
    width: float = 1.0,
    *,
    terms: int | None = None,
    decays: Any = None,
    period: int | None = None,
    trend: int | None = None,
    covariates: Any = None,
    order: int = 2,
    method: str = "spectrum",
) -> ModelFit:
    """Fit a Hawkes process with several types and time scales to counts in bins.

    The kernels are sums of exponentials with shared decays. Each type's baseline is a level or a
    trend, times a cycle, times ``exp(covariates @ coefficients)``. No starting values are needed.

    Parameters
    ----------
    counts : array_like
        Of shape ``(bins,)``, ``(d, bins)`` for ``d`` types, or ``(series, d, bins)`` for
        independent series. A list may hold series of unequal lengths, but a list of 1-D arrays of
        one length is ``(d, bins)``. A frame has time down its index and types as columns. NaN
        marks a missing bin, which then counts as missing in all types.
    width : float, optional
        The width of a bin, in the unit of time that the rates are to be per.
    terms : int, optional
        The number of exponentials in a kernel, from 1 to 6. By default the data choose it.
    decays : array_like, optional
        The exponentials' decays, if those are known. All types share them.
    period : int, optional
        The number of bins in a cycle of the baseline. The counts must cover it three times, and
        the fit chooses how smooth the cycle is. Series with dates take their phases from those.
        Others all begin in the same phase.
    trend : int, optional
        Give each series its own level, and a spline with this many more degrees of freedom: 0 for
        levels alone, and 1 for a steady growth or decline. A flexible trend absorbs slow
        excitation too, and so lowers the branching ratio.
    covariates : array_like, optional
        Known quantities that move the baseline, with a row for each bin and a column for each
        quantity. If the series differ in them, give a list, or a first axis of series. If they
        and the counts both have dates, rows are matched by date, and otherwise by position.
    order : {2, 3}, optional
        With 3, third cumulants are matched too, for up to 10 types. They tell which type excites
        which, even in bins so wide that most children share their parent's bin.
    method : {"spectrum", "likelihood"}, optional
        ``"spectrum"`` maximises Whittle's likelihood at the counts' own mean rates, and is fast at
        any length. ``"likelihood"`` maximises the sum of the one-step log scores, and gives each
        type a ``dispersion`` if the data ask for one. It forecasts bursty counts better, and those
        whose variance grows with the square of their mean. It does not take ``order=3``.

    Returns
    -------
    ModelFit
        The model, its errors and the test of fit. It also forecasts and simulates.

    Warns
    -----
    FitWarning
        If the data do not identify some parameters, are not stationary or contradict the model,
        or the fit does not converge. It names the cause and a remedy.

    Examples
    --------
    >>> import hawkes_moments as hm
    >>> path = hm.Model([1, 1], [[0, 0], [1, 0]], 2).simulate(1e5, rng=0)
    >>> result = fit_model(hm.bin_events(path.times, 0.5, types=path.types), 0.5)
    >>> result.model.branching_matrix.round(1)
    array([[0. , 0. ],
           [0.5, 0. ]])
    """
    order = read_order(order)
    method = read_method(method, order)
    width = read_width(width)
    period = read_period_in_bins(period)
    counts, row_labels = read_counts(counts, period)
    terms, decays = read_terms(terms, decays, width, "bin")
    check_jumps(
        "counts", counts.types, terms, "time runs along the last axis, and series along a third"
    )
    if order == 3 and counts.types > MOST_TYPES_AT_THIRD_ORDER:
        raise ValueError(
            f"order=3 takes at most {MOST_TYPES_AT_THIRD_ORDER} types, got {counts.types}"
        )
    if covariates is not None:
        covariates = read_covariates(covariates, counts, row_labels)
    design = make_design(counts, period, trend, covariates)

    with progress("fit_model") as tick:
        if method == "likelihood":
            estimate, centred = estimate_by_likelihood(counts, design, terms, decays, tick)
            windows = in_windows(centred)
            verdict = check_likelihood_fit(counts, design, centred, windows, estimate)
        else:
            estimate, centred = estimate_by_spectrum(counts, design, terms, decays, order, tick)
            windows = in_windows(centred)
            verdict = check_spectrum_fit(counts, design, centred, windows, estimate, order, tick)
    if verdict.message:
        warn(verdict.message, FitWarning)
    return make_model_fit(counts, design, width, estimate, windows, verdict)
