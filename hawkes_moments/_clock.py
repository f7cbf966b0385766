"""Read datetimes and durations exactly, as whole ticks or as fractions of a second."""

from __future__ import annotations

import datetime
import re
import sys
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ._arguments import Array

_SECONDS = {"W": 604800, "D": 86400, "h": 3600, "m": 60, "s": 1} | {
    unit: Fraction(1, 1000**i) for i, unit in enumerate(("ms", "us", "ns", "ps", "fs", "as"), 1)
}
_SPELLINGS = {
    "W": "w week weeks",
    "D": "d day days",
    "h": "H hr hour hours",
    "m": "min minute minutes",
    "s": "S sec second seconds",
}
_UNITS = {name: unit for unit in _SECONDS for name in (unit, *_SPELLINGS.get(unit, "").split())}
_PART = r"\s*(\d+\.?\d*|\.\d+)?\s*([A-Za-z]+)\b\s*"


def _as_ticks(name: str, values: Array) -> tuple[Array, Fraction]:
    """Return whole ticks, and the seconds in one."""
    if np.isnat(values).any():
        raise ValueError(f"{name} must not hold NaT")
    unit, count = np.datetime_data(values.dtype)
    if values.dtype.kind == "M" and unit in ("Y", "M", "generic"):
        values, unit, count = values.astype("datetime64[D]"), "D", 1
    if unit not in _SECONDS:
        raise ValueError(f"{name} must have a unit of fixed length, got {values.dtype}")
    return values.astype(np.int64), Fraction(_SECONDS[unit] * count)


def _in_seconds(name: str, value: Any) -> Fraction:
    ticks, tick = _as_ticks(name, np.asarray(value))
    return int(ticks) * tick


def duration(name: str, value: Any) -> Fraction:
    """Return the seconds in a timedelta, or in a string such as ``"1D"`` or ``"1h 30min"``."""
    if isinstance(value, str):
        spaced = re.sub(r"(?<=[A-Za-z])(?=\d)", " ", value)
        parts = re.findall(_PART, spaced)
        if not parts or re.sub(_PART, "", spaced) or any(unit not in _UNITS for _, unit in parts):
            raise ValueError(
                f'{name} must be a positive, fixed duration such as "1D", "6h", "15min" or '
                f'"500ms", got {value!r}'
            )
        return sum((Fraction(n or 1) * _SECONDS[_UNITS[unit]] for n, unit in parts), Fraction())
    if isinstance(value, datetime.timedelta):
        value = getattr(value, "asm8", value)  # pandas' own has nanoseconds
    elif not isinstance(value, np.timedelta64):
        raise TypeError(
            f'{name} must be a timedelta or a string such as "1D", as events holds datetimes '
            f"or timedeltas; got {value!r}"
        )
    return _in_seconds(name, np.timedelta64(value))


def _in_utc(moment: Any) -> np.datetime64:
    if hasattr(moment, "to_datetime64"):
        return np.datetime64(moment.to_datetime64())
    if getattr(moment, "tzinfo", None) is not None:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(moment)


@dataclass(frozen=True)
class Clock:
    """Events as whole ticks, and how to read other instants on the same scale."""

    ticks: Array
    tick: Fraction
    zone: datetime.tzinfo | None = None
    elapsed: bool = False

    def instant(self, name: str, value: Any) -> Fraction:
        """Return an instant in ticks. One without a time zone takes that of the events."""
        if self.elapsed:
            return duration(name, value) / self.tick
        if not isinstance(value, str | datetime.date | np.datetime64):
            raise TypeError(f"{name} must be a datetime, as events holds datetimes; got {value!r}")
        try:
            moment = self._localised(value)
        except ValueError as error:
            raise ValueError(f"{name} cannot be {value!r}: {error}") from None
        return _in_seconds(name, _in_utc(moment)) / self.tick

    def _localised(self, moment: Any) -> Any:
        if isinstance(moment, str):
            zoned = re.search(r"[T ].*(Z|[+-]\d\d(:?\d\d)?)$", moment)
            moment = datetime.datetime.fromisoformat(moment) if zoned else np.datetime64(moment)
        if getattr(moment, "tzinfo", None) is not None:
            if self.zone is None:
                raise ValueError("it has a time zone, and events has none")
            return moment
        if self.zone is None:
            return moment
        if "pandas" in sys.modules:
            return sys.modules["pandas"].Timestamp(moment).tz_localize(self.zone)
        return np.datetime64(moment, "us").item().replace(tzinfo=self.zone)


def read_clock(events: Any) -> Clock | None:
    """Read datetimes or timedeltas. Return `None` for anything else."""
    zone = getattr(getattr(events, "dtype", None), "tz", None)
    if zone is not None:
        values = events.to_numpy(dtype=f"datetime64[{events.dtype.unit}]")
    else:
        values = np.asarray(events)
    if values.dtype.kind == "O" and values.size:
        if all(isinstance(x, datetime.date) for x in values.flat):
            zones = [getattr(x, "tzinfo", None) for x in values.flat]
            if len({each is None for each in zones}) > 1:
                raise ValueError("events must all have a time zone or all have none, and no NaT")
            zone, values = (
                zones[0],
                np.array([_in_utc(x) for x in values.flat]).reshape(values.shape),
            )
        elif all(isinstance(x, datetime.timedelta) for x in values.flat):
            values = values.astype("timedelta64[us]")
    if values.dtype.kind not in "Mm":
        return None
    return Clock(*_as_ticks("events", values), zone, values.dtype.kind == "m")
