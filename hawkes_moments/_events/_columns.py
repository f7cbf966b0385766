"""Take event times out of any library's container, with their time zone and without the gaps."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input._foreign import is_from, is_masked_array, unwrap
from .._input._numbers import Array
from ._zones import as_zone

_NUMPY_TIMES = np.datetime64, np.timedelta64


@dataclass(frozen=True)
class Column:
    """Times of any NumPy type. Datetimes with a ``zone`` are in UTC.

    If the times name periods, they are their beginnings, and ``until`` is the last one's end.
    Text with several offsets from UTC gives its instants, but not the zone that they are in.
    If gaps were left out, ``kept`` marks the entries that were not.
    """

    values: Array
    zone: datetime.tzinfo | None = None
    until: np.datetime64 | None = None
    zone_is_known: bool = True
    kept: Array | None = None

    def among(self, kept: Array | None) -> Column:
        """Return the column as that of the entries that a mask keeps of a longer one."""
        if kept is None or self.kept is None:
            return replace(self, kept=self.kept if kept is None else kept)
        both = kept.copy()
        both[kept] = self.kept
        return replace(self, kept=both)


def _from_pandas(events: Any) -> Column:
    if events.ndim == 2:
        return _from_pandas(events.iloc[:, 0]) if events.shape[1] == 1 else Column(events.values)
    import pandas

    if isinstance(events.dtype, pandas.CategoricalDtype):
        present = events.dropna().astype(events.dtype.categories.dtype)
        return _from_pandas(present).among(np.asarray(events.notna()))
    dtype = events.dtype
    if isinstance(dtype, pandas.PeriodDtype):
        periods = pandas.PeriodIndex(events)
        until = (periods.max() + 1).start_time.to_datetime64() if periods.notna().any() else None
        return Column(periods.start_time.to_numpy(), None, until)
    if isinstance(dtype, pandas.DatetimeTZDtype):
        return Column(events.to_numpy(dtype=f"datetime64[{dtype.unit}]"), dtype.tz)
    if isinstance(dtype, pandas.ArrowDtype):
        return read_column(events.array.__arrow_array__())
    if (not isinstance(dtype, np.dtype) or dtype.kind == "O") and events.hasnans:
        return _from_pandas(events.dropna()).among(np.asarray(events.notna()))
    values = events.to_numpy(getattr(dtype, "numpy_dtype", None))
    if values.dtype.kind == "O" and pandas.api.types.infer_dtype(values) == "period":
        return _from_pandas(pandas.PeriodIndex(values))
    return Column(values)


def without_nulls(column: Any) -> tuple[Array, Array] | None:
    """Return what an unwrapped column of Arrow or polars holds, and which entries are not null.

    With the nulls in, NumPy would get integers as floats. Anything else gives `None`.
    """
    if is_from(column, "pyarrow", "Array", "ChunkedArray"):
        return np.asarray(column.drop_null()), np.asarray(column.is_valid())
    if is_from(column, "polars", "Series"):
        return np.asarray(column.drop_nulls()), np.asarray(column.is_not_null())
    return None


def _zone_of(column: Any) -> datetime.tzinfo | None:
    """Return the zone of a column of Arrow or polars, whose datetimes reach NumPy in UTC."""
    if is_from(column, "polars", "Series"):
        name = getattr(column.dtype, "time_zone", None)
    else:
        name = getattr(column.type, "tz", None)
    return as_zone(name) if name else None


def read_column(events: Any) -> Column:
    """Return the times that are present. Masks and nulls are gaps; NaN and NaT stay."""
    events = unwrap("events", events)
    if is_from(events, "xarray", "DataArray", "Variable") and events.ndim == 1:
        extension = not isinstance(events.dtype, np.dtype)
        return read_column(events.data if extension else events.values)
    if is_from(events, "pandas", "Series", "Index", "DataFrame"):
        return _from_pandas(events)
    if is_from(events, "polars", "DataFrame") and events.width == 1:
        events = events.to_series()
    if is_from(events, "pyarrow", "Table") and events.num_columns == 1:
        events = events.column(0)
    if present := without_nulls(events):
        return Column(present[0], _zone_of(events), kept=present[1])
    if isinstance(events, list | tuple) and events and isinstance(events[0], _NUMPY_TIMES):
        # NumPy would take them to the finest of their units, even if that overflows.
        return Column(np.fromiter(events, object, len(events)))
    if is_masked_array(events) and np.ma.is_masked(events) and events.ndim == 1:
        return Column(events.compressed(), kept=~events.mask)
    try:
        values = np.asarray(events)
    except ValueError:
        raise ValueError("events must be a sequence of times, got a ragged one") from None
    if values.ndim == 1 and values.size and is_from(values[0], "pandas", "Period"):
        import pandas

        return _from_pandas(pandas.Index(values, dtype=object))
    return Column(values)
