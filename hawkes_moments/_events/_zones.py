"""Between UTC and the clock on the wall, in whole seconds since 1970."""

from __future__ import annotations

import datetime
import re
from contextlib import suppress
from zoneinfo import ZoneInfo, available_timezones

DAY = 86400

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_SECOND = datetime.timedelta(seconds=1)


def offset_seconds(text: str) -> int:
    """Read ``Z``, ``UTC``, or an offset such as ``+09``, ``+0900`` or ``-03:30``."""
    digits = re.sub(r"\D", "", text)
    hours, minutes = int(digits[:2] or 0), int(digits[2:] or 0)
    if hours > 23 or minutes > 59:
        raise ValueError(f"{text} is no offset from UTC")
    return (-60 if "-" in text else 60) * (60 * hours + minutes)


def as_zone(name: str) -> datetime.tzinfo:
    """Return the zone that Arrow or polars names."""
    if name[0] in "+-" or name.upper() in ("Z", "UTC", "GMT"):
        return datetime.timezone(offset_seconds(name) * _SECOND)
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    for known in available_timezones():
        if known.lower() == name.lower():
            return ZoneInfo(known)
    raise ValueError(f"events has the time zone {name!r}, which this system does not know")


def zone_name(zone: datetime.tzinfo, instant: int) -> str:
    """Name a zone for `as_zone`: as the IANA database does, or else by its offset at an instant."""
    file_name = getattr(zone, "_filename", "").rpartition("zoneinfo/")[2]  # dateutil's
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or file_name
    if name and not name.startswith("/"):
        return str(name)
    return (_EPOCH + instant * _SECOND).astimezone(zone).strftime("%z")


def to_wall(instant: int, zone: datetime.tzinfo | None) -> int:
    """Return what the clocks show at an instant."""
    offset = zone and (_EPOCH + instant * _SECOND).astimezone(zone).utcoffset()
    return instant + (offset // _SECOND if offset else 0)


def from_wall(wall: int, zone: datetime.tzinfo | None, *, strict: bool = False) -> int:
    """Return the instant at which the clocks show a time.

    Unless ``strict``, a time that occurs twice is the first, and one that the clocks skip is
    read with the offset from before they did.
    """
    instants = [wall - (to_wall(near, zone) - near) for near in (wall - DAY, wall + DAY)]
    if instants[0] == instants[1]:
        return instants[0]
    valid = [instant for instant in instants if to_wall(instant, zone) == wall]
    if strict and len(valid) != 1:
        fault = "occurs twice" if valid else "does not occur"
        raise ValueError(f"that time {fault} in {zone}, as the clocks change; add its UTC offset")
    return min(valid, default=instants[0])
