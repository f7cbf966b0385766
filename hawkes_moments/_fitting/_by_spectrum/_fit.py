"""From counts to a general model."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..._input._numbers import Array, as_real, refuse
from ..._models import Model
from ..._warnings import FitWarning, warn
from .._shared._counts import read_order, read_width
from .._shared._report import joined
from .._shared._stationarity import unsteadiness
from . import _third
from ._checks import make_checks
from ._descent import Minimum
from ._inference import Scatter, scatter_of, test_of_fit
from ._profile import baseline_profile
from ._result import ModelFit, Quantities
from ._search import MOST_TERMS, Search, find_kernels
from ._series import Series, read_period, read_typed_counts
from ._spectra import Blocks, make_bands, periodogram
from ._verdict import kernel_errors, standard_errors, unidentified
from ._whittle import Whittle

MOST_JUMPS = 2500
_BLOCKS = 128
_THIRD_ORDER_MISFIT = 5
"""Past this chi-squared value for each degree of freedom, third cumulants only mislead."""


@contextmanager
def _progress() -> Iterator[Callable[[], object]]:
    """Count the steps on a terminal, once a fit has taken a few seconds."""
    if not find_spec("tqdm"):
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(desc="fit_model", unit=" steps", delay=2, leave=False, disable=None) as bar:
        yield bar.update


def _read_terms(
    terms: Any, decays: Any, width: float, types: int, order: int
) -> tuple[int | None, Array | None]:
    """Return the number of terms, and the decays per bin, as far as they are fixed."""
    whole = isinstance(terms, int | np.integer) and not isinstance(terms, bool)
    if terms is not None and not (whole and 1 <= terms <= MOST_TERMS):
        raise ValueError(f"terms must be a whole number from 1 to {MOST_TERMS}, got {terms!r}")
    if decays is not None:
        given = np.atleast_1d(as_real("decays", decays)).astype(float)
        wanted = "rates from 1e-12 to 1e12 per bin"
        refuse("decays", given, lambda b: ~(b * width >= 1e-12) | (b * width > 1e12), wanted)
        if given.ndim > 1 or not 0 < len(np.unique(given)) == len(given) == (terms or len(given)):
            raise ValueError(f"decays must be distinct numbers, one for each term, got {decays!r}")
        terms, decays = len(given), given * width
    if types**2 * (terms or 1) > MOST_JUMPS:
        raise ValueError(
            f"counts has {types:,} types, which with {terms or 1} terms pass the limit of "
            f"{MOST_JUMPS:,} jumps; time runs along the last axis, and series along a third"
        )
    if order == 3 and types > _third.MOST_TYPES:
        raise ValueError(f"order=3 takes at most {_third.MOST_TYPES} types, got {types}")
    return terms, decays


def _estimate(
    series: Series, terms: int | None, decays: Array | None, order: int
) -> tuple[Minimum, Scatter | None, tuple[float, float, float], int]:
    """Return the estimate, its scatter if it has any excitation, the test of fit and the order."""
    bands, blocks = make_bands(series), Blocks.of(series, _BLOCKS)
    measured = periodogram(series, bands, blocks)
    whittle = Whittle(bands, measured.whole)
    together = Whittle(bands, whittle.measured.sum(axis=(1, 2), keepdims=True))
    with _progress() as tick:
        search = Search(whittle, series.means, tick)
        pooled = Search(together, series.means.sum(keepdims=True), tick)
        found = find_kernels(
            search, pooled if len(series.means) > 1 else None, terms, decays, series.size
        )
        scatter = scatter_of(whittle, found or search.poisson(), measured, blocks)
        if found is None:
            test = test_of_fit(replace(scatter, slope=scatter.slope[:0]), whittle)
            return search.poisson(), None, test, 2
        test = test_of_fit(scatter, whittle)
        if order == 3:
            third, combined, degrees = _third.with_third_order(
                whittle, found, series, measured, blocks, tick
            )
            if third.converged and 2 * third.loss < _THIRD_ORDER_MISFIT * degrees + 20:
                return third, combined, test, 3
    return found, scatter, test, 2


def _poisson_errors(series: Series) -> Quantities:
    types = len(series.means)
    rates = np.sqrt(np.einsum("sit,sit->i", series.centred, series.centred)) / series.size
    shapes = (types, types, 1), (1,), (types, types), ()
    return Quantities(rates, *(np.full(shape, np.inf) for shape in shapes))


def fit_model(
    counts: Any,
    width: float = 1.0,
    *,
    terms: int | None = None,
    decays: Any = None,
    period: int | None = None,
    order: int = 2,
) -> ModelFit:
    """Fit a Hawkes process with several types and time scales to counts in bins.

    The kernels are sums of exponentials with shared decays. The estimate maximises Whittle's
    likelihood at the counts' own mean rates, and needs no starting values.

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
        The bins in a cycle of the baseline. Every series begins at the same phase.
    order : {2, 3}, optional
        With 3, third cumulants are matched too. They tell who excites whom in wide bins.

    Returns
    -------
    ModelFit
        The model, its errors and the test of fit.

    Warns
    -----
    FitWarning
        If the data do not identify some parameters or are not stationary, or the fit does not
        converge.

    Examples
    --------
    >>> import hawkes_moments as hm
    >>> path = hm.Model([1, 1], [[0, 0], [1, 0]], 2).simulate(1e5, rng=0)
    >>> result = fit_model(hm.bin_events(path.times, 0.5, types=path.types), 0.5)
    >>> result.model.branching_matrix.round(1)
    array([[0. , 0. ],
           [0.5, 0. ]])
    """
    asked, width = read_order(order), read_width(width)
    table, names = read_typed_counts(counts)
    terms, decays = _read_terms(terms, decays, width, table.shape[1], asked)
    series = Series.of(table, read_period(period, table))
    found, scatter, test, order = _estimate(series, terms, decays, asked)

    nu, a, b = found.space.rates(found.point)
    band = np.zeros((2, 0))
    if scatter:
        covariance = scatter.covariance(found.space)
        errors = standard_errors(found, covariance)
        if len(nu) == 1:
            band = kernel_errors(found, covariance)
        vague, doubts = unidentified(found, errors, series.size)
    else:
        errors, vague = _poisson_errors(series), ("b",)
        doubts = "the counts show no self-excitation, so a is 0 and b is not identified"
    totals = series.centred.sum(axis=1) + series.means.sum()
    message = joined(
        "the fit did not converge; the model may not suit the counts" * (not found.converged),
        doubts,
        "no nearby fit suits the third cumulants, so the estimates are of order 2"
        * (bool(scatter) and order < asked),
        unsteadiness(np.where(series.observed, totals, np.nan), cycle_known=period is not None),
    )
    fastest_first = np.argsort(-b) if decays is None else np.arange(len(b))

    def for_users(nu: Array, a: Array, b: Array) -> tuple[Array, ...]:
        rates = nu / width, a[..., fastest_first] / width, b[fastest_first] / width
        return rates if names else (rates[0][0], rates[1][0, 0], rates[2])

    profile = None if period is None else baseline_profile(a, b, series.phase_means) / width
    result = ModelFit(
        model=Model(*for_users(nu, a, b)),
        terms=found.space.terms if scatter else 0,
        stderr=Quantities._make([*for_users(*errors[:3]), errors[3], errors[4][()]]),
        names=names,
        profile=profile if names or profile is None else profile[:, 0],
        converged=found.converged,
        statistic=test[0],
        df=test[1],
        pvalue=test[2],
        order=order,
        bins=series.size,
        width=width,
        unidentified=vague,
        message=message,
        _checks=make_checks(series, Model(nu, a, b), band),
    )
    if message:
        warn(message, FitWarning)
    return result
