"""From exact times to a general model."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._input._numbers import Array
from ..._warnings import FitWarning, warn
from .._shared._progress import progress
from .._shared._report import joined
from .._shared._terms import check_jumps, read_terms
from ._doubts import doubts, unidentified
from ._estimates import HORIZON, Estimates, Quantities
from ._events import Events
from ._exposure import make_cells, read_layout
from ._likelihood import Data
from ._result import EventFit
from ._search import Search
from ._sequences import read_records
from ._uncertainty import Uncertainty


def _read_kernel(kernel: Any, terms: Any, decays: Any) -> bool:
    """Tell whether the kernel is a power law."""
    if not isinstance(kernel, str) or kernel not in ("exponentials", "power law"):
        raise ValueError(f'kernel must be "exponentials" or "power law", got {kernel!r}')
    if kernel == "power law" and (terms is not None or decays is not None):
        raise ValueError('terms and decays are for kernel="exponentials"; leave them out')
    return kernel == "power law"


def _for_users(found: Quantities, has_types: bool) -> Quantities:
    """Drop the axes of types if there are none, and give numbers as such."""
    axes = {} if has_types else {"nu": 1, "a": 2, "jump": 2}
    return Quantities(
        **{
            name: np.asarray(value)[(0,) * axes.get(name, 0)]
            for name, value in found._asdict().items()
            if value is not None
        }
    )


def _profile(estimates: Estimates) -> Array | None:
    layout, values = estimates.baseline.layout, estimates.baseline.values
    if not layout.phases:
        return None
    cycle = np.exp(values[layout.cycle])
    return np.asarray(cycle * estimates.values.nu / cycle.mean(axis=0))


def _result(estimates: Estimates, names: tuple[Any, ...] | None) -> EventFit:
    events, has_types, uncertainty = estimates.events, names is not None, Uncertainty(estimates)
    model, values = estimates.model(has_types), _for_users(estimates.values, has_types)
    count, errors = len(events.scored), uncertainty.errors()
    log_likelihood = estimates.found.evaluation.log_likelihood - count * float(np.log(events.unit))
    vague, vagueness = unidentified(estimates, errors)
    profile, parameters = _profile(estimates), estimates.parameters()
    exponent, c, p = (
        None if x is None else float(x) for x in (values.exponent, values.c, values.p)
    )
    return EventFit(
        model=model,
        terms=estimates.shares.shape[2] if estimates.is_excited else 0,
        exponent=exponent,
        jump=values.jump,
        c=c,
        p=p,
        stderr=_for_users(errors, has_types),
        names=names,
        profile=profile if has_types or profile is None else profile[:, 0],
        log_likelihood=log_likelihood,
        aic=2 * parameters - 2 * log_likelihood,
        bic=parameters * float(np.log(count)) - 2 * log_likelihood,
        converged=estimates.found.converged,
        events=count,
        unidentified=vague,
        message=joined(vagueness, *doubts(estimates, model)),
        _records=list(events.records),
        _baseline=estimates.baseline,
        _kernel_errors=uncertainty.kernel_errors(),
        _horizon=HORIZON * events.span * events.unit if estimates.is_power_law else np.inf,
    )


def fit_events(
    times: Any,
    types: Any = None,
    marks: Any = None,
    *,
    begin: Any = None,
    end: Any,
    kernel: str = "exponentials",
    terms: int | None = None,
    decays: Any = None,
    period: float | None = None,
    trend: int | None = None,
) -> EventFit:
    """Fit a Hawkes process to exact times, by maximum likelihood.

    It needs no starting values and no stationarity, so a single cascade fits. With a power law and
    the marks ``exp(magnitude - m0)``, this is Ogata's temporal ETAS model.

    Parameters
    ----------
    times : array_like, or a list of them
        Numbers in any order and any unit, in which the rates come out. A list holds independent
        sequences of one process.
    types : array_like, or a list of them, optional
        A label for each event.
    marks : array_like, or a list of them, optional
        A positive size for each event. Its children are in proportion to ``mark**exponent``.
    begin, end : float, or one for each sequence
        The time that is scored, by default from 0. Earlier events only excite.
    kernel : {"exponentials", "power law"}, optional
        A sum of exponentials, or ``jump * (1 + age / c)**-p``. The types share the time scales.
    terms : int, optional
        The number of exponentials, from 1 to 6. By default the data choose it.
    decays : array_like, optional
        Their decays, if those are known.
    period : float, optional
        The length of a cycle of the baseline, which is as smooth as the data ask. Every sequence
        has the same phase at time 0.
    trend : int, optional
        Give each sequence its own level, and a spline with so many more degrees of freedom. A
        flexible trend takes from the slow terms.

    Returns
    -------
    EventFit
        The model, its errors and the test of its residuals.

    Warns
    -----
    FitWarning
        If the times tie or are coarsely rounded, the branching ratio is 1 or more, the baseline
        changes in a way that the fit leaves out, or some parameters are not identified.

    Examples
    --------
    >>> import hawkes_moments as hm
    >>> path = hm.Model([1, 1], [[0, 0], [1, 0]], 2).simulate(1e4, rng=0)
    >>> fit_events(path.times, path.types, end=1e4).model.branching_matrix.round(1)
    array([[0. , 0. ],
           [0.5, 0. ]])
    """
    is_power_law = _read_kernel(kernel, terms, decays)
    records, names = read_records(times, types, marks, begin, end)
    events = Events.of(records, names)
    terms, decays = read_terms(terms, decays, events.unit, "mean time between events")
    check_jumps("types", events.types, terms, "pool the rare ones")
    layout = read_layout(events, period, trend)
    with progress("fit_events") as tick:
        search = Search(Data(events, layout, make_cells(layout, events)), tick)
        if is_power_law:
            found = search.power_law()
        else:
            found = search.exponentials(terms) if decays is None else search.with_decays(decays)
    estimates = Estimates(found or search.poisson, found is not None, decays is not None)
    result = _result(estimates, names)
    if result.message:
        warn(result.message, FitWarning)
    return result
