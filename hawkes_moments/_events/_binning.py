"""Count events in bins."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from .._input._foreign import is_from
from .._input._numbers import Array, as_flag
from .._warnings import warn
from ._calendar import calendar_edges
from ._clock import Clock
from ._durations import calendar_step, duration, is_duration, months_in, spelled
from ._grid import Grid, exact
from ._reading import read_events
from ._resolution import aliasing_step
from ._types import as_frame, read_types, warn_of_lookalikes
from ._zones import DAY

MOST_BINS = 200_000_000


def _warn_of_aliasing(
    resolution: Fraction, step: Fraction, width: Any, spell: Callable[[Fraction], str]
) -> None:
    warn(
        f"the events fall on multiples of {spell(resolution)}, and width {width!r} is not one, so "
        "the counts are aliased and a fit to them would mislead; use a multiple, such as "
        f"{spell(ceil(step / resolution) * resolution)}"
    )


def _check_count(count: int, width: Any) -> None:
    if count < 1:
        raise ValueError(f"no whole bin of width {width!r} fits between begin and end")
    if count > MOST_BINS:
        raise ValueError(
            f"width {width!r} makes about 1e{len(str(count)) - 1} bins between begin and end, more "
            f"than the limit of {MOST_BINS:,}; check that it is in the unit of events"
        )


class _Placed(NamedTuple):
    """Each event's bin or -1, the number of bins, and a way to their beginnings in pandas."""

    bins: Array
    size: int
    beginnings: Callable[[Any], Any]


def _in_fixed_bins(events: Array | Clock, width: Any, begin: Any, end: Any) -> _Placed:
    clock = events if isinstance(events, Clock) else None
    times = events.ticks if isinstance(events, Clock) else events

    def read(name: str, value: Any) -> Fraction:
        return clock.seconds(name, value) / clock.tick if clock else exact(name, value)

    def spell(length: Fraction) -> str:
        return spelled(length * clock.tick) if clock else repr(float(length)).removesuffix(".0")

    step = duration("width", width) / clock.tick if clock else exact("width", width)
    if step <= 0:
        raise ValueError(f"width must be positive, got {width!r}")
    first = exact("events", times.min()) if begin is None else read("begin", begin)
    last = exact("events", times.max()) if end is None else read("end", end)
    grid = Grid(first, step)
    count = grid.count(last, times.dtype)
    _check_count(count, width)
    if times.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            spacing = float(np.spacing(times.dtype.type(max(abs(first), abs(last)))))
        if not 2 * spacing < step:
            raise ValueError(
                f"width {width!r} is finer than events of type {times.dtype} can resolve"
            )
    if resolution := aliasing_step(times, step):
        _warn_of_aliasing(resolution, step, width, spell)

    def beginnings(pandas: Any) -> Any:
        if clock:
            return clock.index(pandas, first * clock.tick, step * clock.tick, np.arange(count))
        whole = first.denominator == step.denominator == 1 and times.dtype.kind != "f"
        number = int if whole else float
        return pandas.Index(number(first) + np.arange(count) * number(step))

    return _Placed(grid.bins(times, count), count, beginnings)


def _in_calendar_bins(clock: Array | Clock, width: Any, begin: Any, end: Any) -> _Placed:
    if not isinstance(clock, Clock) or clock.elapsed:
        raise TypeError("calendar=True needs events that are dates or datetimes")
    number, unit = calendar_step(width)
    instants = calendar_edges(clock, number, unit, begin, end)
    edges = [ceil(instant / clock.tick) for instant in instants]
    _check_count(len(edges) - 1, width)
    if not months_in(unit):
        step = number * DAY * (7 if unit == "W" else 1) / clock.tick
        resolution = aliasing_step(clock.ticks, step)
        if resolution and resolution * clock.tick % DAY == 0:  # else no width here would do
            _warn_of_aliasing(resolution, step, width, lambda length: spelled(length * clock.tick))
    reachable = [min(max(edge, -(2**63)), 2**63 - 1) for edge in edges]
    bins = np.searchsorted(np.array(reachable, np.int64), clock.ticks, side="right") - 1
    seconds = np.array([int(instant - instants[0]) for instant in instants[:-1]])
    return _Placed(
        np.where(bins < len(seconds), bins, -1),
        len(seconds),
        lambda pandas: clock.index(pandas, instants[0], Fraction(1), seconds),
    )


def bin_events(
    events: Any,
    width: Any,
    *,
    begin: Any = None,
    end: Any = None,
    calendar: bool = False,
    types: Any = None,
    labels: Any = None,
) -> Any:
    """Count events in whole bins of one width.

    Bin ``i`` holds the events from ``begin + i * width`` up to, but without,
    ``begin + (i + 1) * width``. A partial last bin is left out, as are events outside the bins.

    Parameters
    ----------
    events : array_like
        Numbers, datetimes with or without a time zone, timedeltas, periods, or their text, from
        NumPy, Python, pandas, xarray, polars or Arrow. They may be unsorted and tied. Masked,
        null and blank entries are left out.
    width : float, timedelta or str
        A number, if the events are numbers. Otherwise a timedelta, a pandas offset, or a string
        such as ``"1D"``, ``"5 mins"``, ``"1h 30min"`` or ``"PT0.5H"``. Without ``calendar`` it is a
        fixed length of time, so a day is 24 hours even when the clocks change.
    begin, end : optional
        When observation began and ended; by default at the first and the last event. For
        datetimes they may be text, and without a time zone they take that of the events.
    calendar : bool, optional
        Count by local days, weeks, months, quarters or years instead. By default the first bin is
        the whole one around the first event. A date without a time of day, among the events or as
        ``end``, covers its whole day.
    types : array_like, optional
        A label for each event, to count each kind on the same grid.
    labels : array_like, optional
        The labels that get a row, in that order, whether or not they occur. Any other in
        `types` is an error. This gives several sequences of events the same rows.

    Returns
    -------
    ndarray of int, or DataFrame
        The counts, at most 200 million of them. With `types` there is a row for each label, by
        default in sorted order; pandas events then give a frame, with time down its index.

    Warns
    -----
    UserWarning
        If the times are evidently rounded, to a step that the width is no multiple of, or if
        labels differ only in case, spaces, punctuation or Unicode form.

    Examples
    --------
    >>> bin_events([2.5, 0.1, 0.1, 1.0, 3.2], 1.0, begin=0, end=3.5)
    array([2, 1, 1])
    >>> bin_events(["2024-01-31", "2024-02-01", "2024-02-29"], "1M", calendar=True)
    array([1, 2])
    >>> bin_events([0, 0, 1, 2], 1, types=["sell", "buy", "sell", "buy"])
    array([[1, 0],
           [1, 1]])
    """
    place = _in_calendar_bins if as_flag("calendar", calendar) else _in_fixed_bins
    times, present = read_events(events, is_duration(width))
    if is_duration(width) and not isinstance(times, Clock):
        raise TypeError(
            f"width must hold real numbers, in the unit of events, as events does; got {width!r}"
        )
    if not len(times.ticks if isinstance(times, Clock) else times) and (
        begin is None or end is None
    ):
        raise ValueError("events is empty, so begin and end must both be given")
    bins, size, beginnings = place(times, width, begin, end)
    if types is None:
        if labels is not None:
            raise ValueError("labels names the rows for types, so types must be given too")
        return np.bincount(bins[bins >= 0], minlength=size)
    has_labels = labels is not None
    labels, numbers = read_types(types, labels, events, present)
    if not has_labels:
        warn_of_lookalikes(labels, "Clean them, or list them all in labels")
    if len(labels) * size > MOST_BINS:
        raise ValueError(
            f"types has {len(labels):,} labels, which with {size:,} bins each pass the limit of "
            f"{MOST_BINS:,}"
        )
    cells = (numbers * size + bins)[bins >= 0]
    counts = np.bincount(cells, minlength=len(labels) * size).reshape(len(labels), size)
    if not is_from(events, "pandas", "Series", "Index", "DataFrame"):
        return counts
    return as_frame(counts, labels, getattr(types, "name", None), beginnings)
