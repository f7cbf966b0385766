"""`fit_model`: a general model, from counts."""

from __future__ import annotations

from typing import Any

from .._warnings import FitWarning, warn
from ._baselines._in_bins import make_design
from ._checks._checklists import check_spectrum_fit
from ._checks._windows import in_windows
from ._data._counts import read_counts
from ._data._covariates import read_covariates
from ._data._options import check_jumps, read_order, read_period_in_bins, read_terms, read_width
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
) -> ModelFit:
    """Fit a Hawkes process with several types and time scales to counts in bins.

    The kernels are sums of exponentials with shared decays. The estimate maximises Whittle's
    likelihood at the counts' own mean rates, and needs no starting values. Each type's baseline is
    a level or a trend, times a cycle, times ``exp(covariates @ coefficients)``.

    Parameters
    ----------
    counts : array_like
        Of shape ``(bins,)``, ``(d, bins)`` or ``(series, d, bins)``, or a list of series of
        unequal lengths. A list of 1-D arrays of one length is ``(d, bins)``. A frame has time down
        its index and types as columns. NaN marks a missing bin.
    width : float, optional
        The width of a bin. The rates come out per unit of it.
    terms : int, optional
        The number of exponentials, from 1 to 6. By default the data choose it.
    decays : array_like, optional
        Their decays, if those are known.
    period : int, optional
        The bins in a cycle of the baseline, which is as smooth as the data ask. Series with
        dates take their phases from those; others all begin at the same phase.
    trend : int, optional
        Give each series its own level, and a spline with so many more degrees of freedom. A
        flexible trend takes from the slow terms.
    covariates : array_like, optional
        A row for each bin, and a column for each covariate. If the series differ in them, give a
        list, or a first axis of series. If they and the counts have dates, rows go by those.
    order : {2, 3}, optional
        With 3, third cumulants are matched too. They tell who excites whom in wide bins.

    Returns
    -------
    ModelFit
        The model, its errors and the test of fit.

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
        estimate, centred = estimate_by_spectrum(counts, design, terms, decays, order, tick)
        windows = in_windows(centred)
        verdict = check_spectrum_fit(counts, design, centred, windows, estimate, order, tick)
    if verdict.message:
        warn(verdict.message, FitWarning)
    return make_model_fit(counts, design, width, estimate, windows, verdict)
