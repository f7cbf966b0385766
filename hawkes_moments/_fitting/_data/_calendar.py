"""Find how the times of some bins run on: by months, by local days, or by a fixed step.

A *rule* takes one of the times and some whole numbers, to the times that many bins later.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._events._time_index import inferred_frequency
from ..._events._zones import from_wall
from ..._extras import require
from ..._input._numbers import Array

Rule = Callable[[Any, Array], Any]

_DAY = np.timedelta64(1, "D")
_WEEKDAYS = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])


def localize(wall_times: Any, zone: Any) -> Any:
    """Return the instants at which a zone's clocks show some times, as `bin_events` reads them."""
    pandas = require("pandas", "times")
    wall_times = pandas.DatetimeIndex(wall_times)
    if zone is None:
        return wall_times
    local = wall_times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    instants = local.tz_convert(None).to_numpy(copy=True)
    for place in np.flatnonzero(local.isna()):  # the clocks skip these, or show them twice
        seconds = int(wall_times[place].timestamp())
        offset = np.timedelta64(seconds - from_wall(seconds, zone), "s")
        instants[place] = wall_times[place].to_datetime64() - offset
    return pandas.DatetimeIndex(instants).tz_localize("UTC").tz_convert(zone)


def _local_day(time: Any) -> Any:
    return time.tz_localize(None).to_numpy().astype("datetime64[D]")


def _by_fixed_step(times: Any) -> Rule:
    pandas, step = require("pandas", "times"), (times[1:] - times[:-1]).min()
    return lambda origin, bins: origin + pandas.Index([step]).repeat(len(bins)) * bins


def _by_frequency(frequency: Any, zone: Any) -> Rule:
    """Follow a pandas frequency on the wall clock."""
    date_range = require("pandas", "times").date_range

    def rule(origin: Any, bins: Array) -> Any:
        first, last = int(bins.min()), int(bins.max())
        begin = origin.tz_localize(None) + first * frequency
        return localize(
            date_range(begin, periods=last - first + 1, freq=frequency)[bins - first], zone
        )

    return rule


def _by_months(days: Array, time_of_day: Any, zone: Any) -> Rule:
    """Keep the day of the month. A month that lacks it has its last day instead."""
    months = days.astype("datetime64[M]")
    step = max(months[1] - months[0], np.timedelta64(1, "M"))
    are_month_ends = np.all((days + _DAY).astype("datetime64[M]") != months)
    into_month = 30 * _DAY if are_month_ends else (days - months).max()

    def rule(origin: Any, bins: Array) -> Any:
        later = _local_day(origin).astype("datetime64[M]") + bins * step
        last_days = later + np.timedelta64(1, "M") - _DAY
        return localize(np.minimum(later + into_month, last_days) + time_of_day, zone)

    return rule


def _by_days(days: Array, time_of_day: Any, zone: Any) -> Rule:
    step = days[1] - days[0]
    return lambda origin, bins: localize(_local_day(origin) + bins * step + time_of_day, zone)


def _by_working_days(weekdays: Array, time_of_day: Any, zone: Any) -> Rule:
    """Keep to some days of the week, numbered from Monday. Future holidays are not known."""
    mask = " ".join(_WEEKDAYS[weekdays])

    def rule(origin: Any, bins: Array) -> Any:
        return localize(
            np.busday_offset(_local_day(origin), bins, weekmask=mask) + time_of_day, zone
        )

    return rule


def _daily_rule(times: Any) -> Rule | None:
    """Return a rule for bins that begin at one time of day, if these do."""
    days = _local_day(times)
    time_of_day = (times.tz_localize(None).to_numpy() - days).min()
    if np.any(localize(days + time_of_day, times.tz) != times):
        return None
    for make_rule in _by_months, _by_days:
        rule = make_rule(days, time_of_day, times.tz)
        # Bins of a day or a week would soon run out of months.
        if rule(times[0], np.ones(1, int))[0] == times[1] and np.all(
            rule(times[0], np.arange(len(times))) == times
        ):
            return rule
    if np.diff(days).min() == _DAY:
        return _by_working_days(np.unique(times.day_of_week), time_of_day, times.tz)
    return None


def find_rule(times: Any) -> Rule | None:
    """Return the rule of increasing times, or `None` if they are too few to show one."""
    offsets = require("pandas", "times").offsets

    def is_of_calendar(frequency: Any) -> bool:
        return frequency is not None and not isinstance(frequency, offsets.Tick | offsets.Day)

    is_dated, frequency = times.dtype.kind == "M", getattr(times, "freq", None)
    if is_dated and is_of_calendar(frequency):
        return _by_frequency(frequency, times.tz)
    if len(times) == 1:
        return None if frequency is None else find_rule(times.insert(1, times[0] + frequency))
    if not is_dated or (isinstance(frequency, offsets.Tick) and frequency.rule_code != "D"):
        return _by_fixed_step(times)
    if rule := _daily_rule(times):
        return rule
    frequency = inferred_frequency(times)
    return (
        _by_frequency(frequency, times.tz) if is_of_calendar(frequency) else _by_fixed_step(times)
    )
