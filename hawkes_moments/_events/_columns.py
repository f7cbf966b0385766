"""Take event times out of any library's container, with their time zone and without the gaps."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from .._input._foreign import is_from, is_masked_array, unwrap
from .._input._numbers import Array
from ._zones import as_zone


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
    if (not isinstance(dtype, np.dtype) or dtype.kind == "O") and events.hasnans:
        return _from_pandas(events.dropna()).among(np.asarray(events.notna()))
    if isinstance(dtype, pandas.ArrowDtype):
        return _from_arrow_or_polars(events.array.__arrow_array__())
    values = events.to_numpy(getattr(dtype, "numpy_dtype", None))
    if values.dtype.kind == "O" and pandas.api.types.infer_dtype(values) == "period":
        return _from_pandas(pandas.PeriodIndex(values))
    return Column(values)


def _from_arrow_or_polars(events: Any) -> Column:
    """NumPy gets their datetimes in UTC, and their integers as floats if any is missing."""
    if is_from(events, "pyarrow", "Array"):
        import pyarrow

        events = pyarrow.chunked_array([events])
    kept = None
    if find_spec("narwhals"):
        import narwhals

        column: Any = narwhals.from_native(events, allow_series=True, pass_through=True)
        if isinstance(column, narwhals.DataFrame) and len(column.columns) == 1:
            column = column.get_column(column.columns[0])
        if isinstance(column, narwhals.Series):
            events, kept = column.drop_nulls().to_native(), ~column.is_null().to_numpy()
    kind = getattr(events, "dtype", None) or getattr(events, "type", None)
    zone = getattr(kind, "time_zone", None) or getattr(kind, "tz", None)
    return Column(np.asarray(events), zone and as_zone(zone), kept=kept)


def read_column(events: Any) -> Column:
    """Return the times that are present. Masks and nulls are gaps; NaN and NaT stay."""
    events = unwrap("events", events)
    if is_from(events, "xarray", "DataArray", "Variable") and events.ndim == 1:
        extension = not isinstance(events.dtype, np.dtype)
        return read_column(events.data if extension else events.values)
    if is_from(events, "pandas", "Series", "Index", "DataFrame"):
        return _from_pandas(events)
    if type(events).__module__.partition(".")[0] in ("polars", "pyarrow"):
        return _from_arrow_or_polars(events)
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
