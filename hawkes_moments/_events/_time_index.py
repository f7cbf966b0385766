"""Read the times in a pandas index, whatever form they have. Rows are ordered by these alone."""

from __future__ import annotations

import datetime
import sys
from contextlib import suppress
from typing import Any

import numpy as np

from .._input._foreign import is_from
from .._input._numbers import Array
from ._text import as_times

_DATE_TEXT = r"\s*(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}|\d{4}-\d\d$)"
_CLOCK_TEXT = r"\s*\d{1,2}:\d\d"


def _is_text_like(index: Any, pattern: str) -> bool:
    return index.inferred_type == "string" and bool(index.str.match(pattern).all())


def is_time_like(index: Any) -> bool:
    """Tell whether an index looks like a time axis, even if its times cannot be read."""
    if not len(index) or index.nlevels > 1:
        return False
    if is_from(index, "pandas", "IntervalIndex"):
        return is_time_like(index.left)
    return (
        index.dtype.kind in "Mm"
        or index.name == "time"
        or is_from(index, "pandas", "PeriodIndex")
        or _is_text_like(index, f"{_DATE_TEXT}|{_CLOCK_TEXT}")
        or isinstance(index[0], datetime.date | datetime.time | datetime.timedelta)
    )


def _from_text(index: Any) -> Any:
    column = as_times("counts", [text.strip() for text in index])
    times = sys.modules["pandas"].DatetimeIndex(column.values)
    return times if column.zone is None else times.tz_localize("UTC").tz_convert(column.zone)


def _from_labels(index: Any) -> Any:
    """Convert intervals, categories, Python's objects, text, or numbers that are named "time"."""
    pandas = sys.modules["pandas"]
    if is_from(index, "pandas", "IntervalIndex"):
        return times_of(index.left.rename(index.name))
    if is_from(index, "pandas", "CategoricalIndex"):
        return times_of(index.astype(index.categories.dtype))
    if index.dtype.kind in "iuf":
        return index if index.name == "time" else None
    if _is_text_like(index, _DATE_TEXT):
        return _from_text(index)
    if isinstance(index[0], datetime.timedelta):
        return pandas.TimedeltaIndex(index)
    if isinstance(index[0], datetime.date):
        has_several_zones = len({getattr(label, "tzinfo", None) for label in index}) > 1
        return pandas.to_datetime(index, utc=has_several_zones)
    return None


def times_of(index: Any) -> Any:
    """Return the beginning of each row's bin, or `None` if the index does not tell.

    The result is a ``DatetimeIndex``, a ``TimedeltaIndex``, or an index of numbers.
    """
    pandas = sys.modules["pandas"]
    if not len(index) or index.nlevels > 1:
        return None
    if is_from(index, "pandas", "DatetimeIndex", "TimedeltaIndex"):
        return index
    if is_from(index, "pandas", "PeriodIndex"):
        return index.to_timestamp()
    if index.dtype.kind in "Mm":  # Arrow's types
        return (pandas.DatetimeIndex if index.dtype.kind == "M" else pandas.TimedeltaIndex)(index)
    # Labels that are ambiguous, or that repeat, go by position.
    with suppress(TypeError, ValueError):
        times = _from_labels(index)
        if times is not None and times.is_unique and not times.hasnans:
            return times
    return None


def time_order(name: str, times: Any) -> Array:
    """Return the permutation that sorts the times of an argument's rows."""
    if times.hasnans or not times.is_unique:
        raise ValueError(f"{name} has missing or repeated times in its index; each is one bin")
    return np.asarray(times.argsort())


def inferred_frequency(times: Any) -> Any:
    """Return any frequency of an index of times. pandas 3.1 warns of ``inferred_freq``."""
    with suppress(TypeError, ValueError):
        return type(times)(times, freq="infer").freq
    return None
