"""Count events in bins."""

from __future__ import annotations

from fractions import Fraction
from math import ceil, floor
from typing import Any

import numpy as np

from ._arguments import Array, as_real
from ._clock import duration, read_clock

MOST_BINS = 200_000_000


def _exact(name: str, value: Any) -> Fraction:
    """Read a number as the decimal that it prints as, so that ten times 0.1 is 1."""
    number = as_real(name, value)
    if number.shape or not np.isfinite(number):
        raise ValueError(f"{name} must be one finite number, got {value!r}")
    return Fraction(str(number[()])) if number.dtype.kind == "f" else Fraction(int(number))


def _bins_of_integers(events: Array, begin: Fraction, width: Fraction, count: int) -> Array:
    """Find the bins exactly, however large the timestamps are."""
    inside = events[(events >= ceil(begin)) & (events < ceil(begin + count * width))]
    if not inside.size:
        return inside
    first = inside.min()
    lead = floor((int(first) - begin) * width.denominator)
    fits = max(count * width.numerator, width.denominator) < 2**63
    offsets = (
        inside.astype(np.int64) - first.astype(np.int64)
        if fits
        else inside.astype(object) - int(first)
    )
    return np.asarray((offsets * width.denominator + lead) // width.numerator)


def _rounding(events: Array, begin: Fraction, end: Fraction) -> float:
    """Return how far rounding may have moved an event from a bin's edge."""
    largest = float(max(abs(begin), abs(end)))
    return float(np.spacing(events.dtype.type(largest))) / 2 + 4 * float(np.spacing(largest))


def _bins_of_floats(
    events: Array, begin: Fraction, width: Fraction, count: int, slack: float
) -> Array:
    with np.errstate(over="ignore"):
        position = (events.astype(np.float64) - float(begin) + slack) / float(width)
    return position[(position >= 0) & (position < count)]


def bin_events(events: Any, width: Any, *, begin: Any = None, end: Any = None) -> Array:
    """Count events in whole bins of one width.

    Bin ``i`` holds the events from ``begin + i * width`` up to, but without,
    ``begin + (i + 1) * width``. A partial last bin is left out, as are events outside the bins.

    Parameters
    ----------
    events : array_like
        Numbers, ``datetime64`` or ``timedelta64`` in any unit, or pandas or Python datetimes
        with or without a time zone. They may be unsorted and tied.
    width : float, timedelta or str
        A number for numbers. For datetimes, a timedelta or a string such as ``"1D"``. It is a
        fixed length of time, so a day is 24 hours even when the clocks change.
    begin, end : optional
        When observation began and ended; by default at the first and the last event. For
        datetimes they may be ISO strings, and without a time zone they take that of the events.

    Returns
    -------
    ndarray of int
        The counts, at most 200 million of them.

    Examples
    --------
    >>> bin_events([2.5, 0.1, 0.1, 1.0, 3.2], 1.0, begin=0, end=3.5)
    array([2, 1, 1])
    """
    if np.ma.is_masked(events):
        events = events.compressed()
    try:
        clock = read_clock(events)
    except ValueError as error:
        raise ValueError(f"cannot read events: {error}") from None
    times = clock.ticks if clock else as_real("events", events)
    if times.ndim != 1 or times.dtype.kind == "b":
        raise ValueError(
            f"events must be a sequence of times, got {times.dtype} of shape {times.shape}"
        )
    if not np.isfinite(times).all():
        raise ValueError(f"events must be finite, got {times[~np.isfinite(times)][0]}")
    step = duration("width", width) / clock.tick if clock else _exact("width", width)
    if step <= 0:
        raise ValueError(f"width must be positive, got {width!r}")
    if not times.size and (begin is None or end is None):
        raise ValueError("events is empty, so begin and end must both be given")
    read = clock.instant if clock else _exact
    first = _exact("events", times.min()) if begin is None else read("begin", begin)
    last = _exact("events", times.max()) if end is None else read("end", end)

    slack = _rounding(times, first, last) if times.dtype.kind == "f" else 0.0
    count = floor((last - first + min(Fraction(slack), step / 4)) / step)
    if count < 1:
        raise ValueError(f"no whole bin of width {width!r} fits between begin and end")
    if count > MOST_BINS:
        raise ValueError(
            f"width {width!r} makes about 1e{len(str(count)) - 1} bins between begin and end, more "
            f"than the limit of {MOST_BINS:,}; check that it is in the unit of events"
        )
    if times.dtype.kind != "f":
        bins = _bins_of_integers(times, first, step, count)
    elif slack < step / 4:
        bins = _bins_of_floats(times, first, step, count, slack)
    else:
        raise ValueError(f"width {width!r} is finer than events of type {times.dtype} can resolve")
    return np.bincount(bins.astype(np.intp), minlength=count)
