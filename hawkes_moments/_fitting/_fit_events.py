"""`fit_events`: a general model, from exact times."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._warnings import FitWarning, warn
from ._baselines._in_time import make_layout
from ._checks._checklists import check_times_fit
from ._data._catalogue import Arguments, read_catalogue
from ._data._fixed import check_fixed
from ._data._options import check_jumps, read_kernel, read_terms
from ._estimators._progress import progress
from ._estimators._times import estimate_by_times
from ._results._event_fit import EventFit, make_event_fit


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
    period: Any = None,
    trend: int | None = None,
    fixed: Mapping[str, Any] | None = None,
    resolution: Any = None,
    unit: Any = None,
) -> EventFit:
    """Fit a Hawkes process to exact times, by maximum likelihood.

    It needs no starting values and no stationarity, so a single cascade fits. With a power law and
    the marks ``exp(magnitude - m0)``, this is Ogata's temporal ETAS model.

    Parameters
    ----------
    times : array_like, or a list of them
        In any order: numbers in the unit of time that the rates are to be per, or timestamps of
        any kind that `bin_events` takes. A list of arrays holds independent sequences of one
        process.
    types : array_like, or a list of them, optional
        A label for each event.
    marks : array_like, or a list of them, optional
        A positive size for each event. The event's mean number of children is in proportion to
        ``mark**exponent``, and the fit estimates that exponent.
    begin, end : float or timestamp, or one for each sequence
        The span whose events the model must explain. ``begin`` is 0 by default. Earlier events
        excite but are not explained, and later ones are refused. If several sequences all have an
        event exactly at ``begin``, they are cascades, and that event is not explained either.
        Datetimes begin by default in that way, at their first event, and with ``end=None``
        timestamps end at their last.
    kernel : {"exponentials", "power law"}, optional
        A sum of exponentials, or ``jump * (1 + age / c)**-p``. All types share the decays, or
        ``c`` and ``p``.
    terms : int, optional
        The number of exponentials in a kernel, from 1 to 6. By default the data choose it.
    decays : array_like, optional
        The exponentials' decays, if those are known.
    period : float or duration, optional
        The length of a cycle of the baseline. The data must cover it three times, and the fit
        chooses how smooth the cycle is. Every sequence has the same phase at time 0.
    trend : int, optional
        Give each sequence its own level, and a spline with this many more degrees of freedom: 0
        for levels alone, and 1 for a steady growth or decline. A flexible trend absorbs slow
        excitation too, and so lowers the branching ratio.
    fixed : dict, optional
        Values that are not estimated, by name: ``"nu"``, ``"exponent"``, ``"c"``, ``"p"``, or
        zeros in ``"a"``. With types, ``nu`` is by type and ``a`` by excited and exciting type, both
        in the order of the sorted labels unless they are pandas objects with labels. NaN leaves an
        entry free. With ``nu`` at 0, each sequence's first event is given, and not explained.
    resolution : float or duration, optional
        The step to which the times were rounded. Each is then moved to a point of the step after
        it, at random but with a fixed seed. By default the step is found, if the times have more
        than a few stray ties. With 0 they are taken as they are.
    unit : duration, optional
        For timestamps, the duration that the rates are per, such as ``"1D"``.

    Returns
    -------
    EventFit
        The model, its errors and the test of its residuals. It also forecasts and simulates.

    Warns
    -----
    FitWarning
        If the times are too coarse for the kernel or tie more than rounding explains, the branching
        ratio is 1 or more, the baseline changes in a way that the fit leaves out, the likelihood
        has a second peak nearly as high, or some parameters are not identified.

    Examples
    --------
    >>> import hawkes_moments as hm
    >>> path = hm.Model([1, 1], [[0, 0], [1, 0]], 2).simulate(1e4, rng=0)
    >>> fit_events(path.times, path.types, end=1e4).model.branching_matrix.round(1)
    array([[0. , 0. ],
           [0.5, 0. ]])
    """
    kernel = read_kernel(kernel, terms, decays)
    given = Arguments(times, types, marks, begin, end)
    events, fixed_values = read_catalogue(given, unit, resolution, fixed)
    terms, decays = read_terms(terms, decays, events.unit, "mean time between events")
    check_jumps("types", events.types, terms, "pool the rare ones")
    layout = make_layout(events, period, trend)
    check_fixed(fixed_values, events, kernel, layout.is_constant)

    with progress("fit_events") as tick:
        estimate = estimate_by_times(events, layout, kernel, terms, decays, fixed_values, tick)
    verdict = check_times_fit(events, estimate)
    if verdict.message:
        warn(verdict.message, FitWarning)
    return make_event_fit(events, estimate, verdict)
