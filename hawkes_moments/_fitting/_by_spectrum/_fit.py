"""From counts to a general model."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._input._numbers import Array
from ..._models import Model
from ..._warnings import FitWarning, warn
from .._shared._baseline import Layout, read_trend
from .._shared._counts import read_order, read_width
from .._shared._progress import progress
from .._shared._report import joined
from .._shared._terms import check_jumps, read_terms
from . import _third
from ._baselines import Immigration
from ._by_bin import BinnedBaseline, fingerprint
from ._checks import make_checks
from ._covariates import read_covariates
from ._doubts import doubts
from ._estimate import Estimate, estimate, estimate_with_baseline
from ._regression import Design
from ._result import ModelFit
from ._series import Series, Table, read_period, read_typed_counts
from ._verdict import (
    Quantities,
    kernel_errors,
    kernel_moves,
    standard_errors,
    unidentified,
)


def _read_design(table: Table, counts: Any, period: Any, trend: Any, covariates: Any) -> Design:
    observed, lengths = table.observed, table.arrangement.lengths
    known = None if covariates is None else read_covariates(covariates, counts, lengths, observed)
    last = observed.shape[1] - 1 - observed[:, ::-1].argmax(axis=1)
    layout = Layout(
        np.column_stack([observed.argmax(axis=1), last]),
        read_trend(trend, len(observed), int(observed.sum())),
        read_period(period, observed),
        covariates=known.values.shape[2] if known else 0,
    )
    if layout.size > 0.6 * observed.sum():
        raise ValueError(
            f"period, trend and covariates take {layout.size:,} parameters together, too many for "
            f"{observed.sum():,} bins"
        )
    design = Design(layout, observed, known)
    design.check_rank()
    return design


def _binned(table: Table, immigration: Immigration | None, nu: Array) -> BinnedBaseline:
    """Return the baseline that the result keeps."""
    if immigration is None:
        return BinnedBaseline.of_profile(nu, None, table.arrangement)
    design, prints = immigration.design, tuple[int, ...]()
    pairs = zip(table.counts, table.arrangement.lengths, strict=True)
    if design.layout.trend is not None and len(table.counts) > 1:
        prints = tuple(fingerprint(own[:, :length]) for own, length in pairs)
    baseline = immigration.baseline.scaled(-np.log(nu))
    return BinnedBaseline(baseline, table.arrangement, design.covariates, prints)


def _profile(immigration: Immigration, nu: Array) -> Array:
    """Return the cycle at the baseline's mean, with NaN in a phase that was never observed."""
    layout, observed = immigration.design.layout, immigration.design.observed
    sizes = np.bincount(np.arange(observed.shape[1]) % layout.phases, observed.sum(axis=0))
    cycle = np.exp(immigration.baseline.values[layout.cycle])
    return np.where(sizes[:, None], cycle * nu / np.average(cycle, 0, sizes), np.nan)


def _result(
    table: Table,
    fit: Estimate,
    immigration: Immigration | None,
    width: float,
    sort: bool,
    messages: list[str],
) -> ModelFit:
    """Put an estimate into the user's unit and shapes, perhaps with the fastest term first."""
    (nu, a, b), names, errors = fit.rates, table.names, standard_errors(fit)
    vague, vagueness = unidentified(fit, errors)
    sequence = np.argsort(-b) if sort else np.arange(len(b))

    def for_users(nu: Array, a: Array, b: Array) -> tuple[Array, ...]:
        rates = nu / width, a[..., sequence] / width, b[sequence] / width
        return rates if names else (rates[0][0], rates[1][0, 0], rates[2])

    def by_type(values: Array) -> Array:
        return values if names else values[:, 0]

    stderr = Quantities._make([*for_users(*errors[:3]), errors[3], errors[4][()]])
    profile = coefficients = None
    if immigration and immigration.design.layout.phases:
        profile = by_type(_profile(immigration, nu / width))
    if immigration and immigration.design.covariates:
        coefficients = by_type(immigration.baseline.values[immigration.design.layout.cycle.stop :])
        stderr.coefficients = by_type(immigration.coefficient_errors(a, b, kernel_moves(fit)))
    return ModelFit(
        model=Model(*for_users(nu, a, b)),
        terms=len(b) if fit.scatter else 0,
        stderr=stderr,
        names=names,
        profile=profile,
        coefficients=coefficients,
        converged=fit.found.converged,
        statistic=fit.test.statistic,
        df=fit.test.degrees,
        pvalue=fit.test.pvalue,
        order=fit.order,
        bins=fit.series.size,
        width=width,
        unidentified=vague,
        message=joined(vagueness, *messages),
        _checks=make_checks(fit.series, Model(nu, a, b), kernel_errors(fit)),
        _baseline=_binned(table, immigration, nu),
    )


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
        The bins in a cycle of the baseline, which is as smooth as the data ask. Every series
        begins at the same phase.
    trend : int, optional
        Give each series its own level, and a spline with so many more degrees of freedom. A
        flexible trend takes from the slow terms.
    covariates : array_like, optional
        A row for each bin, and a column for each covariate. If the series differ in them, give a
        list, or a first axis of series.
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
    order, width, table = read_order(order), read_width(width), read_typed_counts(counts)
    (terms, decays), types = read_terms(terms, decays, width, "bin"), table.counts.shape[1]
    check_jumps("counts", types, terms, "time runs along the last axis, and series along a third")
    if order == 3 and types > _third.MOST_TYPES:
        raise ValueError(f"order=3 takes at most {_third.MOST_TYPES} types, got {types}")
    design, immigration = _read_design(table, counts, period, trend, covariates), None
    with progress("fit_model") as tick:
        if period is None and trend is None and covariates is None:
            fit = estimate(Series.steady(table.counts, table.observed), terms, decays, order, tick)
        else:
            fit, immigration = estimate_with_baseline(
                design, table.counts, terms, decays, order, tick
            )
        messages = doubts(fit, design.layout, order, tick)
    result = _result(table, fit, immigration, width, decays is None, messages)
    if result.message:
        warn(result.message, FitWarning)
    return result
