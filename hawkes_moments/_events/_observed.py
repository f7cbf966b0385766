"""One series of counts for a known model: checked, by bin and type, with its labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input._foreign import is_from
from .._input._numbers import Array, first_where
from ._binning import MOST_BINS
from ._layouts import time_last, type_names
from ._time_index import is_time_like, time_order, times_of


def check_counts(array: Array) -> None:
    """Refuse what cannot be counts."""
    if array.size > MOST_BINS:
        raise ValueError(f"counts has {array.size:,} bins, more than the limit of {MOST_BINS:,}")
    for value in first_where(lambda n: (n < 0) | (n > 2**53), array):
        raise ValueError(f"counts must not be negative, or above 2**53, got {value!r}")
    for value in first_where(lambda n: n > np.floor(n), array):
        raise ValueError(
            f"counts must be whole numbers, got the fractional {value!r}; "
            "bin_events turns event times into counts"
        )


class RowLabels(NamedTuple):
    """A pandas object's labels of its bins, in the order of time, and the rows that they had."""

    labels: Any
    rows: Array


class Observed(NamedTuple):
    """Counts by bin and type, with NaN where missing, and their labels if they had any."""

    counts: Array
    row_labels: RowLabels | None


def read_row_labels(name: str, series: Any, bins: int) -> RowLabels | None:
    """Return the labels along the time axis of one series, which has so many bins."""
    if is_from(series, "xarray", "DataArray") and series.ndim in (1, 2):
        series = series.to_pandas()
        if not any(map(is_time_like, series.axes)):
            return None
    if not is_from(series, "pandas", "Series", "DataFrame"):
        return None
    labels = series.index if len(series) == bins else series.columns
    times = times_of(labels)
    if times is None or times.is_monotonic_increasing:
        return RowLabels(labels, np.arange(bins))
    rows = time_order(name, times)
    return RowLabels(labels[rows], rows)


def read_observed(counts: Any, types: int, names: Sequence[Any] | None = None) -> Observed:
    """Read counts of some types. A frame's columns go by their ``names``, if the types have any."""
    array = time_last(counts, down=True)
    if array.ndim == 1 and types == 1:
        array = array[None]
    if array.ndim != 2 or len(array) != types:
        raise ValueError(
            f"counts must be one series of {types} type{'s' if types > 1 else ''}, with time along "
            f"its last axis or down a frame; got shape {array.shape}"
        )
    check_counts(array)
    own = type_names(counts, types)
    if own is not None and names is not None and own != tuple(names):
        if set(own) == set(names):
            array = array[[own.index(name) for name in names]]
        elif tuple(names) != tuple(range(types)):
            raise ValueError(f"counts must have the fitted types {list(names)}, got {list(own)}")
    row_labels = read_row_labels("counts", counts, array.shape[1])
    return Observed(array.T.astype(float, order="C"), row_labels)
