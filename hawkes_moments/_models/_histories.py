"""From observed events to the excitation, the intensity, residuals and the likelihood."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .._events._resolution import evident_step
from .._input._numbers import Array, as_real, check_size, refuse
from .._warnings import warn
from ._factors import check_labels, labels_of
from ._parameters import Parameters, check_result_size
from ._tracks import Track

_COARSE = 0.1
"""Rounding to this share of the fastest time scale distorts residuals."""


def _as_times(name: str, value: Any) -> Array:
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if kind and kind in "Mm":
        raise TypeError(
            f"{name} must be numbers in the model's unit of time, not datetimes; convert them, "
            f'as in ({name} - origin) / numpy.timedelta64(1, "s")'
        )
    times = as_real(name, value)
    refuse(name, times, np.isinf, "finite")
    return times


def _in_pairs(times: Array) -> Array:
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
    moments = _as_times("times", times)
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
        kinds = column("types", types, 0, f"{p.types} types" * (p.types > 1))
    except TypeError as error:
        advice = "numpy.unique(labels, return_inverse=True) numbers labels as bin_events does"
        raise TypeError(f"{error}; {advice}") from None
    wanted = f"whole numbers from 0 to {p.types - 1}"
    refuse("types", kinds, lambda i: ~(i >= 0) | (i >= p.types) | (i != np.floor(i)), wanted)
    sizes = column("marks", marks, 1, "marks" * bool(p.laws))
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
    events = _in_pairs(history.times), history.types, history.marks
    track.sample(*events, _in_pairs(flat[rows]), rows, columns, slots, weights, result)
    return result


def excitation(p: Parameters, t: Any, history: History) -> Any:
    """Return what each term adds to the intensity. Terms of one source and decay share a slot."""
    moments = _as_times("t", t)
    decays, which = np.unique(p.decays.ravel(), return_inverse=True)
    sources = np.broadcast_to(np.arange(p.types)[:, None], p.jumps.shape).ravel()
    keys, slots = np.unique(which * p.types + sources, return_inverse=True)
    track = Track(decays[keys // p.types], 1.0 * (keys % p.types == np.arange(p.types)[:, None]))
    result = _sampled(track, history, moments, p.a.size, np.arange(p.a.size), slots, p.a.ravel())
    return result.reshape(moments.shape + p.a.shape)[()]


def intensity(p: Parameters, t: Any, history: History) -> Array:
    """Return each type's intensity."""
    moments, (track, types) = _as_times("t", t), _by_mode(p)
    slots = np.arange(len(types))
    result = _sampled(track, history, moments, p.types, types, slots, np.ones(len(types)))
    result += p.baseline[np.searchsorted(p.edges, moments.ravel(), "right") if p.edges.size else 0]
    return result.reshape(*moments.shape, p.types)


def _warn_if_misleading(p: Parameters, times: Array, what: str) -> None:
    first, span = float(times[0]), float(times[-1]) - float(times[0])
    fastest = max(float(p.decays[p.jumps != 0].max(initial=0)), len(times) / span if span else 0)
    remedy = "fit_model on their counts does not depend on exact times"
    if ties := np.count_nonzero(times[1:] == times[:-1]):
        warn(f"times has {ties:,} ties, which the model rules out, so {what} may mislead; {remedy}")
    elif fastest and (step := evident_step(times, Fraction(_COARSE / fastest))):
        warn(
            f"times are rounded to {float(step):g}, which is coarse beside the model's time scale "
            f"of {1 / fastest:.3g}, so {what} may mislead; {remedy}"
        )
    if first > 10 * span and first * p.baseline.sum(axis=1).min() > 50:
        warn(
            f"times begin at {first:g}, but {what} counts from time 0; subtract the time at which "
            "observation began"
        )


def _compensated(p: Parameters, history: History, end: Array, what: str) -> tuple[Array, ...]:
    if history.times.size:
        refuse("times", history.times[:1], lambda t: t < 0, "0 or more")
        _warn_if_misleading(p, history.times, what)
    track, types = _by_mode(p)
    by_type = np.argsort(types, kind="stable")
    firsts = np.searchsorted(types[by_type], np.arange(p.types + 1))
    times = np.concatenate([_in_pairs(history.times), _in_pairs(end)])
    return track.compensate(
        times, history.types, history.marks, p.baseline, p.edges, by_type, firsts, p.inhibition
    )


def residuals(p: Parameters, history: History) -> Array:
    """Return each event's integrated intensity, in the sequence given."""
    result = np.empty(len(history.times))
    if result.size:
        result[history.order] = _compensated(p, history, history.times[-1:], "a residual")[0]
    return result


def log_likelihood(p: Parameters, history: History, end: Any) -> float:
    """Return the logarithm of the density of the times and types, given the marks."""
    last = _as_times("end", end)
    if last.shape or not last >= history.times.max(initial=0):
        raise ValueError(f"end must be one time, not before 0 or the last of times; got {end!r}")
    spent, rates, left = _compensated(p, history, last[None], "the likelihood")
    with np.errstate(divide="ignore"):
        return float(np.log(np.maximum(rates, 0)).sum() - spent.sum() - left.sum())
