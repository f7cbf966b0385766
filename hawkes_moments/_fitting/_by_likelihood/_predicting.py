"""A fitted model's forecasts and scores, from exact times."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._events._observed import Observed
from ..._input._numbers import Array
from ..._models._histories._following import compensate, excitation
from ..._models._laws._ahead import Outlook
from .._shared._forecast import Forecast
from ._exposure import clock_of, integrated
from ._sequences import Record, elapsed, read_record

if TYPE_CHECKING:
    from ._result import EventFit


def _joined(early: Record, late: Record) -> Record:
    marks = (
        None if early.marks is None or late.marks is None else np.append(early.marks, late.marks)
    )
    times = np.append(early.times, late.times) if late.times.size else early.times
    return Record(times, np.append(early.types, late.types), marks, late.begin, late.end)


def read_later(fit: EventFit, times: Any, types: Any, marks: Any, begin: Any, end: Any) -> Record:
    """Return some events. If all come after a fit's one sequence, they continue it."""
    for name, given, is_wanted in (
        ("types", types, fit.names),
        ("marks", marks, fit.exponent is not None),
    ):
        if (given is not None) != bool(is_wanted) and np.size(times):
            raise ValueError(
                f"{name} must be given, as the fit had them"
                if is_wanted
                else f"{name} must be None, as the fit had none"
            )
    if not np.size(times):
        types, marks = [], None if fit.exponent is None else []
    record, own = read_record(times, types, marks, begin, end, fit.names), fit._records[0]
    is_later = np.all(elapsed(own.end, record.times[:1]) > 0) and elapsed(own.end, record.end) >= 0
    return _joined(own, record) if len(fit._records) == 1 and is_later else record


def _sequence_of(fit: EventFit, record: Record) -> int:
    """Return the fitted sequence whose baseline some events have."""
    if fit._baseline.layout.trend is None or len(fit._records) == 1:
        return 0
    for number, own in sorted(enumerate(fit._records), key=lambda pair: -len(pair[1].times)):
        if own.times.size and np.array_equal(record.times[: len(own.times)], own.times):
            return number
    raise ValueError(
        "times must begin with the whole of one of the fitted sequences, as trend gave each of "
        "them a baseline of its own"
    )


def _immigrants(fit: EventFit, sequence: int, clock: Array) -> Array:
    """Return the baseline's integral between some clocks, by interval and type."""
    types = range(fit.model._parameters.types)
    return np.diff([integrated(fit._baseline, kind, sequence, clock) for kind in types]).T


def _check_horizon(fit: EventFit, name: str, age: float) -> None:
    if age > fit._horizon:
        raise ValueError(
            f"{name} reaches to an age of {age:.3g}, and the fitted power law holds up to "
            f"{fit._horizon:.3g}; power_law makes one with a longer horizon"
        )


def forecast(fit: EventFit, record: Record, steps: int, width: float) -> Forecast:
    """Forecast some bins from a record's end."""
    p, sequence = fit.model._parameters, _sequence_of(fit, record)
    ages = -elapsed(record.end, record.times)
    _check_horizon(fit, "steps times width", ages.max(initial=0) + steps * width)
    now = clock_of(fit._baseline.layout, fit._records, sequence, record.end)
    baselines = (
        np.maximum(_immigrants(fit, sequence, now + width * np.arange(steps + 1)), 0) / width
    )
    if fit._baseline.layout.size == 1:
        baselines[:] = p.baseline
    state = p.solver_modes @ np.ravel(excitation(p, record.end, record.history(fit.exponent)))
    bins = int(min(max(2 * steps, 20), ages.max(initial=0) / width + 1))
    shown = ages < bins * width
    places = (bins - 1 - (ages[shown] // width).astype(int)) * p.types + record.types[shown]
    past = Observed(np.bincount(places, minlength=bins * p.types).reshape(bins, -1) * 1.0, None)
    outlook = Outlook(p, width, baselines, state, np.zeros((len(state), len(state))))
    return Forecast(outlook, past, fit.names)


def log_score(fit: EventFit, record: Record) -> float:
    """Return the log-likelihood of a record's scored events."""
    p, sequence, layout = fit.model._parameters, _sequence_of(fit, record), fit._baseline.layout
    _check_horizon(fit, "end", -elapsed(record.end, record.times).min(initial=0))
    silent, history = p.with_baseline(np.zeros(p.types)), record.history(fit.exponent)
    scored = replace(record, times=record.times[record.first :], types=record.types[record.first :])
    rates = fit._baseline.at(sequence, clock_of(layout, fit._records, sequence, scored.times))
    ends = [clock_of(layout, fit._records, sequence, own) for own in (record.begin, record.end)]
    found = compensate(silent, history, record.begin, record.end)
    at_events = rates[np.arange(len(rates)), scored.types]
    return found.log_likelihood(at_events) - float(_immigrants(fit, sequence, np.array(ends)).sum())
