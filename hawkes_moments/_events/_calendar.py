"""Bins of local days, weeks or months, whose lengths vary."""

from __future__ import annotations

import datetime
from fractions import Fraction
from math import floor
from typing import Any

import numpy as np

from .._input._numbers import Array
from ._clock import Clock, covered_until
from ._durations import months_in
from ._zones import DAY, from_wall, to_wall

_FIRST_MONDAY = 4
_YEARS = np.array(["0001-01-09", "9999-01-01"], "datetime64[s]").astype(np.int64)


def _month_of(day: int) -> int:
    return int(np.datetime64(day, "D").astype("datetime64[M]").astype(np.int64))


def _first_days(months: Any) -> Array:
    return np.asarray(months, "datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _first_day(day: int, unit: str) -> int:
    """Return the day on which a day's week, month, quarter or year began."""
    if months := months_in(unit):
        return int(_first_days(_month_of(day) // months * months))
    return day - (day - _FIRST_MONDAY) % 7 * (unit == "W")


def _days(first: int, last: int, count: int, unit: str) -> Array:
    """Return the days on which bins begin, through ``last``. A month may end early."""
    if not months_in(unit):
        return np.array(range(first, last + 1, count * (7 if unit == "W" else 1)), np.int64)
    months = np.array(range(_month_of(first), _month_of(last) + 1, count * months_in(unit)), int)
    into_month = first - _first_days(_month_of(first))
    return np.asarray(np.minimum(_first_days(months) + into_month, _first_days(months + 1) - 1))


def _last_instant(clock: Clock, zone: datetime.tzinfo | None) -> Fraction:
    """Return the last event, or the end of its day or period if the events are bare dates."""
    until = covered_until(clock.column)
    last = int(clock.ticks.max()) * clock.tick
    if until is None:
        for tick in np.unique(clock.ticks).tolist():
            instant = tick * clock.tick
            if instant != from_wall(to_wall(floor(instant), zone) // DAY * DAY, zone):
                return last
        until = Fraction(to_wall(floor(last), zone) // DAY * DAY + DAY)
    return from_wall(floor(until), zone) + until % 1


def calendar_edges(clock: Clock, count: int, unit: str, begin: Any, end: Any) -> list[Fraction]:
    """Return the edges of the whole bins, in seconds."""
    zone = clock.zone("calendar=True")
    first = int(clock.ticks.min()) * clock.tick if begin is None else clock.seconds("begin", begin)
    reach = int(clock.ticks.max()) * clock.tick if end is None else clock.seconds("end", end)
    if not all(int(_YEARS[0]) <= instant < int(_YEARS[1]) for instant in (first, reach)):
        raise ValueError("with calendar=True, begin and end must lie in the years 1 to 9998")
    last = _last_instant(clock, zone) if end is None else clock.seconds("end", end, through=True)
    day, time = divmod(to_wall(floor(first), zone), DAY)
    fraction = first % 1
    if begin is None:
        day, time, fraction = _first_day(day, unit), 0, Fraction()
    elif floor(first) == from_wall(day * DAY, zone):  # a day may begin at one o'clock
        time = 0
    days = _days(day, to_wall(floor(last), zone) // DAY, count, unit)
    edges = [from_wall(each * DAY + time, zone) + fraction for each in days.tolist()]
    if begin is not None:
        edges[:1] = [first]
    return [edge for edge in edges if edge <= last]
