"""Hold datetimes or timedeltas as whole ticks, and read other instants on the same scale."""

from __future__ import annotations

import datetime
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from math import floor
from typing import Any

import numpy as np

from .._input._foreign import is_from
from .._input._numbers import Array
from ._columns import Column, read_column
from ._durations import as_ticks, as_timedelta64, duration, in_seconds
from ._text import as_times
from ._zones import from_wall

_DATE_UNITS = ("Y", "M", "W", "D")


def _in_utc(moment: Any) -> np.datetime64:
    if hasattr(moment, "to_datetime64"):
        return np.datetime64(moment.to_datetime64())
    if getattr(moment, "tzinfo", None) is not None:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(moment)


def _in_one_unit(values: list[Any]) -> Array:
    """Join NumPy's datetimes or timedeltas in a unit that holds every one exactly."""
    units = {x.dtype for x in values}
    if len(units) == 1:
        return np.array(values)
    groups = [np.array([x for x in values if x.dtype == unit]) for unit in units]
    kind = values[0].dtype.kind
    with suppress(TypeError):  # months beside days
        for unit in np.result_type(*units), f"{kind}8[us]", f"{kind}8[s]":
            with suppress(OverflowError):
                if all(x.astype(unit).astype(x.dtype).tobytes() == x.tobytes() for x in groups):
                    return np.array([x.astype(unit) for x in values])
    raise ValueError(
        f"events has times of the types {', '.join(sorted(map(str, units)))}, and no one unit "
        "holds them all. Nanoseconds reach only 292 years from 1970; use microseconds"
    )


def from_objects(column: Column) -> Column:
    """Convert Python's and pandas' datetimes and timedeltas. Leave anything else as it is."""
    values = column.values
    if values.dtype.kind != "O" or not values.size:
        return column
    if all(isinstance(x, datetime.date | np.datetime64) for x in values):
        zones = [getattr(x, "tzinfo", None) for x in values]
        if len({each is None for each in zones}) > 1:
            raise ValueError("events must all have a time zone or all have none, and no NaT")
        return Column(_in_one_unit(list(map(_in_utc, values))), zones[0])
    if all(isinstance(x, datetime.timedelta | np.timedelta64) for x in values):
        return Column(_in_one_unit(list(map(as_timedelta64, values))))
    return column


def covered_until(column: Column) -> Fraction | None:
    """Return the wall time at which the last date, month or period ends, if the times are such."""
    if column.until is not None:
        return in_seconds("events", column.until)
    if column.values.size and np.datetime_data(column.values.dtype)[0] in _DATE_UNITS:
        tick: Any = np.datetime_data(column.values.dtype)
        return in_seconds("events", column.values.max() + np.timedelta64(1, tick))
    return None


def _as_column(name: str, value: Any) -> Column:
    if isinstance(value, str):
        if value in ("now", "today"):
            return Column(np.array([value], "datetime64"))
        try:
            return as_times(name, [value.strip()])
        except ValueError as error:
            raise ValueError(f"{name} cannot be {value!r}: {error}") from None
    if isinstance(value, datetime.date | np.datetime64) or is_from(value, "pandas", "Period"):
        return from_objects(read_column([value]))
    raise TypeError(f"{name} must be a datetime, as events holds datetimes; got {value!r}")


@dataclass(frozen=True)
class Clock:
    """A column of ``datetime64`` or ``timedelta64`` as ticks, and the seconds in one."""

    column: Column
    ticks: Array
    tick: Fraction

    @classmethod
    def of(cls, column: Column) -> Clock:
        """Read a column."""
        return cls(column, *as_ticks("events", column.values))

    @property
    def elapsed(self) -> bool:
        """Whether the events are timedeltas."""
        return bool(self.column.values.dtype.kind == "m")

    def zone(self, purpose: str) -> datetime.tzinfo | None:
        """Return the events' time zone, or say what it was needed for."""
        if not self.column.zone_is_known:
            raise ValueError(
                f"{purpose} needs the time zone of events, whose text has several offsets from "
                "UTC; use pandas.to_datetime(events, utc=True) and tz_convert first"
            )
        return self.column.zone

    def index(self, pandas: Any, first: Fraction, step: Fraction, multiples: Array) -> Any:
        """Return the instants some multiples of a step after the first, all in seconds."""
        fine = (first * 10**6).denominator > 1 or (step * 10**6).denominator > 1
        unit, scale = ("ns", 10**9) if fine else ("us", 10**6)
        if max(abs(first), abs(first + step * int(multiples[-1]))) * scale >= 2**63:
            raise ValueError(
                f"begin and width make bins that pandas cannot label in {unit}; pass events as an "
                "array to get the counts alone"
            )
        ticks = round(first * scale) + multiples * round(step * scale)
        index = pandas.Index(ticks.astype(f"{self.column.values.dtype.kind}8[{unit}]"))
        return index.tz_localize("UTC").tz_convert(self.column.zone) if self.column.zone else index

    def seconds(self, name: str, value: Any, *, through: bool = False) -> Fraction:
        """Return an instant in seconds. One without a time zone takes that of the events.

        A date or a period stands for its beginning, or with ``through`` for its end.
        """
        if self.elapsed:
            return duration(name, value)
        given = _as_column(name, value)
        if given.values.dtype.kind != "M":
            raise ValueError(f"{name} cannot be {value!r}: it has no date")
        seconds, until = in_seconds(name, given.values[0]), covered_until(given)
        if given.zone is not None or (isinstance(value, str) and value == "now"):
            if given.zone is not None and self.column.zone is None:
                raise ValueError(
                    f"{name} cannot be {value!r}: it has a time zone, and events has none"
                )
            return seconds
        if through and until is not None:
            seconds = until
        zone = self.zone(f"{name} without a UTC offset")
        try:
            return from_wall(floor(seconds), zone, strict=until is None) + seconds % 1
        except (ValueError, OverflowError) as error:
            raise ValueError(f"{name} cannot be {value!r}: {error}") from None
