"""From observed events to the excitation, the intensity, residuals and the likelihood."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._events._resolution import evident_step
from ..._input._numbers import Array, as_flag, as_real, check_size, refuse
from ..._warnings import warn
from .._factors import check_labels, labels_of
from .._parameters import Parameters, check_result_size
from ._tracks import Track
from ._walking import likelihood_gradient

_COARSE = 0.1
"""Rounding to this share of the fastest time scale distorts residuals."""

_LONGEST_SILENCE = 14
"""If so many events are expected, the chance of none is under one in a million."""


def holds_datetimes(value: Any) -> bool:
    """Tell whether a value is, or holds, dates or durations."""
    kind = getattr(getattr(value, "dtype", None), "kind", "O")
    if kind == "O" and np.iterable(value) and not isinstance(value, str | Iterator):
        value = next(iter(value), None)
    return kind in "Mm" or isinstance(value, date | timedelta | np.datetime64 | np.timedelta64)


def as_times(name: str, value: Any) -> Array:
    """Return finite numbers or NaN, and refuse datetimes."""
    if holds_datetimes(value):
        raise TypeError(
            f"{name} must be numbers in the model's unit of time, not datetimes; convert them, "
            f'as in ({name} - origin) / numpy.timedelta64(1, "s")'
        )
    times = as_real(name, value)
    refuse(name, times, np.isinf, "finite")
    return times


def in_pairs(times: Array) -> Array:
    """Split each time into two doubles that add up to it."""
    pairs = np.zeros((len(times), 2))
    if times.dtype.kind in "iu" and times.itemsize == 8:
        pairs[:, 1] = times & 2047
        times = times >> 11 << 11
    pairs[:, 0] = times
    if times.itemsize > 8:
        pairs[:, 1] = times - pairs[:, 0]
    return pairs


@dataclass(frozen=True)
class History:
    """Events sorted by time, and where each came from."""

    times: Array
    types: Array
    marks: Array
    order: Array


def read_history(p: Parameters, times: Any, types: Any, marks: Any) -> History:
    """Check and sort events."""
    check_labels("times, types and marks", labels_of(times, types, marks))
    moments = as_times("times", times)
    if moments.ndim != 1:
        raise ValueError(f"times must be one sequence of events, got shape {moments.shape}")
    refuse("times", moments, np.isnan, "finite")

    def column(name: str, value: Any, default: int, need: str) -> Array:
        if value is None and need and moments.size:
            raise ValueError(f"{name} must be given, as the model has {need}")
        array = np.full(len(moments), default) if value is None else as_real(name, value)
        if array.shape != moments.shape:
            raise ValueError(
                f"{name} must have one entry for each of {len(moments):,} times, got shape "
                f"{array.shape}"
            )
        return array

    try:
        kinds = column("types", types, 0, f"{p.types} types" if p.types > 1 else "")
    except TypeError as error:
        advice = "numpy.unique(labels, return_inverse=True) numbers labels as bin_events does"
        raise TypeError(f"{error}; {advice}") from None
    wanted = f"whole numbers from 0 to {p.types - 1}"
    refuse("types", kinds, lambda i: ~(i >= 0) | (i >= p.types) | (i != np.floor(i)), wanted)
    sizes = column("marks", marks, 1, "marks" if p.laws else "")
    check_size("marks", sizes)
    refuse("marks", sizes, np.isnan, "finite and not negative")
    order = np.argsort(moments, kind="stable")
    return History(moments[order], kinds[order].astype(np.intp), sizes[order].astype(float), order)


def _by_mode(p: Parameters) -> tuple[Track, Array]:
    """Return a track with a slot for each mode, and each slot's type."""
    order = np.argsort(p.modes.decays, kind="stable")
    return Track(p.modes.decays[order], p.modes.jumps[order].T), p.modes.types[order]


def _sampled(track: Track, history: History, t: Array, width: int, *outputs: Array) -> Array:
    check_result_size("t", t.size * width)
    flat = t.ravel()
    rows = np.argsort(flat, kind="stable")[: flat.size - np.count_nonzero(flat != flat)]
    result = np.zeros((flat.size, width))
    result[flat != flat] = np.nan
    columns, slots, weights = outputs
    events = in_pairs(history.times), history.types, history.marks
    track.sample(*events, in_pairs(flat[rows]), rows, columns, slots, weights, result)
    return result


def excitation(p: Parameters, t: Any, history: History) -> Any:
    """Return what each term adds to the intensity."""
    moments, (sources, decays, slots) = as_times("t", t), p.slots
    track = Track(decays, 1.0 * (sources == np.arange(p.types)[:, None]))
    result = _sampled(track, history, moments, p.a.size, np.arange(p.a.size), slots, p.a.ravel())
    return result.reshape(moments.shape + p.a.shape)[()]


def intensity(p: Parameters, t: Any, history: History) -> Array:
    """Return each type's intensity."""
    moments, (track, types) = as_times("t", t), _by_mode(p)
    slots = np.arange(len(types))
    result = _sampled(track, history, moments, p.types, types, slots, np.ones(len(types)))
    result += p.baseline[np.searchsorted(p.edges, moments.ravel(), "right") if p.edges.size else 0]
    return result.reshape(*moments.shape, p.types)


def excitation_in_sequences(
    p: Parameters, events: Array, types: Array, marks: Array, moments: Array
) -> Array:
    """Return each type's excitation at some moments of independent sequences.

    ``events`` and ``moments`` are sorted rows of a sequence's number and a time within it.
    """
    track, slot_types = _by_mode(p)
    slots = np.arange(len(slot_types))
    result = np.zeros((len(moments), p.types))
    # As a pair of doubles, a row is a time after so long a gap that the last sequence is forgotten.
    scales = [2.0**900, 1]
    rows = np.arange(len(moments))
    weights = np.ones(len(slots))
    track.sample(
        events * scales, types, marks, moments * scales, rows, slot_types, slots, weights, result
    )
    return result


def _misleading(times: Array, ties: int, fastest: float, what: str) -> str:
    """Say if times have ties, or are rounded coarsely beside the fastest rate of a model."""
    remedy = "fit_model on their counts does not depend on exact times"
    if ties:
        return (
            f"times has {ties:,} ties, which the model rules out, so {what} may mislead; {remedy}"
        )
    if fastest and (step := evident_step(times, Fraction(_COARSE / fastest))):
        return (
            f"times are rounded to {float(step):g}, which is coarse beside the model's time scale "
            f"of {1 / fastest:.3g}, so {what} may mislead; {remedy}"
        )
    return ""


def _warn_if_misleading(p: Parameters, times: Array, what: str) -> None:
    span = float(times[-1]) - float(times[0])
    fastest = max(float(p.decays[p.jumps != 0].max(initial=0)), len(times) / span if span else 0)
    if message := _misleading(times, int(np.sum(times[1:] == times[:-1])), fastest, what):
        warn(message)


class Compensation(NamedTuple):
    """Of each event from the beginning on, the residual and the intensity just before it.

    ``left`` is each type's integrated intensity after its last event, and ``silence`` that of all
    types before the first event.
    """

    residuals: Array
    rates: Array
    left: Array
    silence: float

    def log_likelihood(self, more: Array | float = 0.0) -> float:
        """Return the log-likelihood, perhaps with ``more`` intensity at the events alone."""
        with np.errstate(divide="ignore"):
            logs = np.log(np.maximum(self.rates + more, 0))
        return float(logs.sum() - self.residuals.sum() - self.left.sum())


def read_begin(begin: Any, history: History) -> Array:
    if begin is None:
        refuse("times", history.times[:1], lambda t: t < 0, "0 or more, unless begin is given")
    first = as_times("begin", 0 if begin is None else begin)
    if first.shape or np.isnan(first):
        raise ValueError(f"begin must be one time, got {begin!r}")
    return first


def read_span(begin: Any, end: Any, history: History) -> tuple[Array, Array]:
    """Return the first and the last time that a likelihood is of."""
    first, last = read_begin(begin, history), as_times("end", end)
    if not last.shape and (history.times[-1:] > last).any():
        raise ValueError(
            f"end must be one time, not before the last of times, {history.times[-1]:g}; got "
            f"{last:g}. Leave out the later events"
        )
    if last.shape or not last >= first:
        raise ValueError(f"end must be one time, not before {first:g}; got {end!r}")
    return first, last


def compensate(
    p: Parameters, history: History, begin: Array, end: Array, dark: list[Any] | None = None
) -> Compensation:
    """Integrate the intensities. A list for the ``dark`` gets the stretches that were clipped."""
    track, types = _by_mode(p)
    track.dark, by_type = dark, np.argsort(types, kind="stable")
    firsts = np.searchsorted(types[by_type], np.arange(p.types + 1))
    times = np.concatenate([in_pairs(history.times), in_pairs(end[None])])
    events = times, history.types, history.marks, in_pairs(begin[None])[0]
    return Compensation(
        *track.compensate(*events, p.baseline, p.edges, by_type, firsts, p.inhibition)
    )


def _warn_of(p: Parameters, history: History, begin: Array, found: Compensation, what: str) -> None:
    if found.rates.size:
        scored = history.times[-found.rates.size :]
        _warn_if_misleading(p, scored, what)
        if found.silence > _LONGEST_SILENCE:
            warn(
                f"{what} counts from time {begin:g}, and the model expects {found.silence:.3g} "
                f"events before the first of times, at {scored[0]:g}. If observation or scoring "
                "began later, pass that time as begin; earlier events then only excite"
            )


def sorted_residuals(p: Parameters, history: History, begin: Any) -> Array:
    """Return the integrated intensity of each event from ``begin`` on, in the order of time."""
    first = read_begin(begin, history)
    if not history.times.size:
        return np.empty(0)
    found = compensate(p, history, first, np.asarray(history.times[-1]))
    _warn_of(p, history, first, found, "a residual")
    return found.residuals


def residuals(p: Parameters, history: History, begin: Any) -> Array:
    """Return the same in the sequence given."""
    found = sorted_residuals(p, history, begin)
    return found[np.argsort(history.order[len(history.order) - len(found) :])]


def log_likelihood(p: Parameters, history: History, begin: Any, end: Any, grad: Any) -> Any:
    """Return the logarithm of the density of the times and types, given the marks."""
    (first, last), dark = (
        read_span(begin, end, history),
        list[Any]() if as_flag("grad", grad) else None,
    )
    found = compensate(p, history, first, last, dark)
    _warn_of(p, history, first, found, "the likelihood")
    if dark is None:
        return found.log_likelihood()
    span = np.concatenate([in_pairs(first[None]), in_pairs(last[None])])
    events = in_pairs(history.times), history.types, history.marks
    gradient = likelihood_gradient(p, *events, found.rates, span, np.reshape(dark, (-1, 7)))
    return found.log_likelihood(), gradient
