"""Read a length of time exactly: in seconds, or in days or months of the calendar."""

from __future__ import annotations

import datetime
import re
from fractions import Fraction
from typing import Any

import numpy as np

from .._input._foreign import is_from, unwrap
from .._input._numbers import Array
from ._zones import DAY

_SECONDS = {"W": 7 * DAY, "D": DAY, "h": 3600, "m": 60, "s": 1} | {
    unit: Fraction(1, 1000**i) for i, unit in enumerate(("ms", "us", "ns", "ps", "fs", "as"), 1)
}
_MONTHS = {"M": 1, "Q": 3, "Y": 12}
_SPELLINGS = {
    "Y": "y YS YE yr yrs year years",
    "Q": "q QS QE quarter quarters",
    "M": "MS ME mo month months",
    "W": "w wk week weeks",
    "D": "d day days",
    "h": "H hr hrs hour hours",
    "m": "min mins minute minutes",
    "s": "S sec secs second seconds",
    "ms": "msec millisecond milliseconds",
    "us": "µs usec microsecond microseconds",
    "ns": "nsec nanosecond nanoseconds",
}
_UNITS = {
    name: unit for unit in _SECONDS | _MONTHS for name in (unit, *_SPELLINGS.get(unit, "").split())
}
_PART = r"\s*(\d+\.?\d*|\.\d+)?\s*([A-Za-zµ]+)\b\s*"
_AMOUNT = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_ISO = "P(?:#Y)?(?:#M)?(?:#W)?(?:#D)?(?:T(?:#H)?(?:#M)?(?:#S)?)?".replace("#", _AMOUNT)
_CLOCK = r"(?:(\d+) *d(?:ays?)?,? *)?(\d+):(\d\d):(\d+\.?\d*)"
_OFFSETS = "pandas.tseries.offsets"
_OFFSET_UNITS = {"Month": "M", "Quarter": "Q", "Year": "Y", "Week": "W", "Day": "D"}
_CALENDAR_MONTHS = {
    "QuarterBegin": (1, 4, 7, 10),
    "QuarterEnd": (3, 6, 9, 12),
    "YearBegin": (1,),
    "YearEnd": (12,),
}
"""The months to which an offset may be tied, if it is to give the calendar's own periods."""

Parts = list[tuple[Fraction, str]]


def as_ticks(name: str, values: Array) -> tuple[Array, Fraction]:
    """Return ``datetime64`` or ``timedelta64`` as whole ticks, and the seconds in one."""
    if np.isnat(values).any():
        raise ValueError(f"{name} must not hold NaT; drop the missing times first")
    unit, count = np.datetime_data(values.dtype)
    if values.dtype.kind == "M" and unit in ("Y", "M", "generic"):
        values, unit, count = values.astype("datetime64[D]"), "D", 1
    if unit not in _SECONDS:
        raise ValueError(f"{name} must have a unit of fixed length, got {values.dtype}")
    return values.astype(np.int64), Fraction(_SECONDS[unit] * count)


def in_seconds(name: str, value: np.datetime64 | np.timedelta64) -> Fraction:
    """Return one ``timedelta64``, or one ``datetime64`` since 1970."""
    ticks, tick = as_ticks(name, np.asarray(value))
    return int(ticks) * tick


def as_timedelta64(value: datetime.timedelta | np.timedelta64) -> np.timedelta64:
    """Convert a timedelta. That of pandas has nanoseconds."""
    return np.timedelta64(getattr(value, "asm8", value))


def _parts_of_text(text: str) -> Parts:
    spaced = re.sub(r"(?<=[A-Za-z])(?=\d)", " ", text)
    # A word may have capitals. In a symbol they matter: M is a month, and m a minute.
    words = [(n, u.lower() if len(u) > 2 else u) for n, u in re.findall(_PART, spaced)]
    if not re.sub(_PART, "", spaced) and all(unit in _UNITS for _, unit in words):
        return [(Fraction(n or 1), _UNITS[unit]) for n, unit in words]
    # pandas would read "PT0.5H" as five hours, and the months of "P1M" as minutes.
    for pattern, units in (_ISO, "YMWDhms"), (_CLOCK, "Dhms"):
        if match := re.fullmatch(pattern, text.strip()):
            amounts = zip(match.groups(), units, strict=True)
            parts = [(Fraction(n.replace(",", ".")), unit) for n, unit in amounts if n]
            return [part for part in parts if part[0]] or parts[-1:]
    return []


def _parts_of_offset(name: str, offset: Any) -> Parts:
    """Read a pandas offset, unless it skips days."""
    kind, keywords = type(offset).__name__, offset.kwds
    if kind == "DateOffset":
        amounts = (keywords or {"days": 1}).items()
        plural = all(key.endswith("s") for key, _ in amounts)  # month=1 means January
        return [(Fraction(str(n)) * offset.n, _UNITS[key]) for key, n in amounts] if plural else []
    if unit := _OFFSET_UNITS.get(kind.removesuffix("Begin").removesuffix("End")):
        anchor = next(iter(keywords.values()), None)
        if anchor is not None and anchor not in _CALENDAR_MONTHS.get(kind, ()):
            raise ValueError(
                f"{name} must not be tied to a day or month of its own, got {offset!r}; pass "
                f'"{offset.n}{unit}", and the first bin\'s beginning as begin'
            )
        return [(Fraction(offset.n), unit)]
    return [(Fraction(offset.nanos), "ns")] if is_from(offset, _OFFSETS, "Tick") else []


def _parts(name: str, value: Any) -> Parts:
    """Return amounts of units, or none if the value makes no sense."""
    if isinstance(value, str):
        return _parts_of_text(value)
    if is_from(value, _OFFSETS, "BaseOffset"):
        return _parts_of_offset(name, value)
    if not isinstance(unwrap(name, value), datetime.timedelta | np.timedelta64):
        raise TypeError(
            f'{name} must be a timedelta or a string such as "1D", as events holds datetimes '
            f"or timedeltas; got {value!r}"
        )
    length = as_timedelta64(value)
    unit, count = np.datetime_data(length.dtype)
    if unit in ("Y", "M", "W") and not np.isnat(length):
        return [(Fraction(int(length.astype(np.int64)) * count), unit)]
    return [(in_seconds(name, length), "s")]


def is_duration(value: Any) -> bool:
    """Tell whether a value is of a type that `duration` reads."""
    offset = is_from(value, _OFFSETS, "BaseOffset")
    return offset or isinstance(value, str | datetime.timedelta | np.timedelta64)


def duration(name: str, value: Any, *, may_use_calendar: bool = True) -> Fraction:
    """Return the seconds in a timedelta, a pandas offset, or a string such as ``"1h 30min"``."""
    parts = _parts(name, value)
    if parts and all(unit in _SECONDS for _, unit in parts):
        return sum((n * _SECONDS[unit] for n, unit in parts), Fraction())
    advises_calendar = parts and name == "width" and may_use_calendar
    advice = "; months and years need calendar=True" if advises_calendar else ""
    if isinstance(value, np.timedelta64):
        raise ValueError(f"{name} must have a unit of fixed length, got {value.dtype}{advice}")
    raise ValueError(
        f'{name} must be a positive, fixed duration such as "1D", "6h", "15min" or "500ms", '
        f"got {value!r}{advice}"
    )


def calendar_step(value: Any) -> tuple[int, str]:
    """Return a width as a positive number of ``"D"``, ``"W"``, ``"M"``, ``"Q"`` or ``"Y"``."""
    parts = _parts("width", value)
    if len(parts) == 1 and parts[0][1] in ("W", *_MONTHS):
        count, unit = parts[0]
    else:
        fixed = all(unit in _SECONDS for _, unit in parts)
        count, unit = duration("width", value) / DAY if parts and fixed else Fraction(), "D"
    if count <= 0 or count.denominator > 1:
        raise ValueError(
            "with calendar=True, width must be a positive, whole number of days, weeks, months, "
            f'quarters or years, such as "1D", "2W" or "1M"; got {value!r}'
        )
    return int(count), unit


def months_in(unit: str) -> int:
    """Return the months in a unit of `calendar_step`: none in days and weeks."""
    return _MONTHS.get(unit, 0)


def spelled(seconds: Fraction) -> str:
    """Write a duration as `duration` reads it, in the largest unit that divides it."""
    unit = next(u for u, size in _SECONDS.items() if u != "W" and seconds % size == 0)
    return f'"{seconds // _SECONDS[unit]}{"min" if unit == "m" else unit}"'
