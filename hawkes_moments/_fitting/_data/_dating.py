"""Timestamps as numbers: the time since an origin, in the unit that the rates are per."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from importlib.util import find_spec
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..._events._clock import Clock
from ..._events._columns import Column
from ..._events._durations import duration, is_duration
from ..._events._reading import read_events
from ..._events._zones import as_zone, zone_name
from ..._extras import require
from ..._input._numbers import Array
from ..._models._histories._following import as_times, holds_datetimes
from ._timeline import Timeline


@contextmanager
def _calling_events(name: str) -> Iterator[None]:
    """Reword the errors of `bin_events`' readers, whose argument is called ``events``."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise type(error)(re.sub(r"\bevents\b", name, str(error))) from None


def is_timestamp(value: Any) -> bool:
    """Tell whether a value is, or holds, anything but plain numbers."""
    if getattr(getattr(value, "dtype", None), "kind", "O") in "biuf":
        return False
    first_entries = np.asarray(value, object).flat[:1]
    return holds_datetimes(value) or not all(isinstance(x, Real) for x in first_entries)


class Stamps(NamedTuple):
    """One sequence's times as they were read, and which entries had one if some had none."""

    times: Array | Clock
    is_present: Array | None

    @classmethod
    def read(cls, name: str, given: Any, are_dates_expected: bool) -> Stamps:
        """Read anything that `bin_events` does."""
        if type(given) is np.ndarray and given.dtype.kind in "fiu" and given.size:
            return cls(given, None)
        with _calling_events(name):
            times, is_present = read_events(given, are_dates_expected)
        return cls(times, None if is_present.all() else is_present)

    @property
    def size(self) -> int:
        """The number of times."""
        return len(self.times.ticks if isinstance(self.times, Clock) else self.times)


def _read_unit(unit: Any) -> Fraction:
    if unit is None:
        raise TypeError(
            "unit must be given with timestamps: it is the duration that the rates are per, as in "
            'unit="1D"'
        )
    with _calling_events("times"):
        seconds = duration("unit", unit)
    if seconds <= 0:
        raise ValueError(f"unit must be a positive duration, got {unit!r}")
    return seconds


@dataclass(frozen=True)
class Dating:
    """The ``origin`` and the ``unit`` in seconds, and what kind of timestamps the fit had.

    They are datetimes, unless they are durations that have ``elapsed``. Text with several offsets
    from UTC leaves its ``zone`` unknown.
    """

    origin: Fraction
    unit: Fraction
    elapsed: bool
    zone: str | None
    zone_is_known: bool

    @classmethod
    def of(cls, stamps: Sequence[Stamps], begins: Sequence[Any], unit: Any) -> Dating | None:
        """Return the dating of some sequences, from their earliest beginning. Numbers have none."""
        clocks = [x.times for x in stamps if isinstance(x.times, Clock) and x.size]
        if not clocks:
            if unit is not None and not any(x.size for x in stamps):
                raise ValueError("times has no events")
            if unit is not None:
                raise TypeError("unit is for timestamps, and times holds numbers; leave it out")
            return None
        first = clocks[0]
        zone = None
        if first.column.zone is not None:
            zone = zone_name(first.column.zone, int(first.ticks[-1] * first.tick))
        dating = cls(Fraction(), _read_unit(unit), first.elapsed, zone, first.column.zone_is_known)
        instants = [dating._seconds("begin", begin) for begin in begins if begin is not None]
        if not instants:
            # Durations begin at 0, and datetimes at the first event.
            instants = [Fraction() if x.elapsed else int(x.ticks.min()) * x.tick for x in clocks]
        return replace(dating, origin=min(instants))

    @cached_property
    def _clock(self) -> Clock:
        """A clock without events, which reads other instants as the fitted ones were read."""
        zone = None if self.zone is None else as_zone(self.zone)
        values = np.empty(0, "m8[s]" if self.elapsed else "M8[s]")
        return Clock.of(Column(values, zone, zone_is_known=self.zone_is_known))

    def _seconds(self, name: str, instant: Any) -> Fraction:
        with _calling_events("times"):
            return self._clock.seconds(name, instant)

    def _of_ticks(self, ticks: Any, tick: Fraction) -> Array:
        """Return the time of whole ticks. Equal instants get equal numbers by this one formula."""
        whole_origin, rest = divmod(self.origin, tick)
        tick_in_unit = tick / self.unit
        ticks_since = np.asarray(ticks - whole_origin, float)
        since = ticks_since * float(tick_in_unit.numerator) / float(tick_in_unit.denominator)
        return np.asarray(since - float(rest / self.unit))

    def times(self, name: str, stamps: Stamps) -> Array:
        """Return the times of some events."""
        clock = stamps.times
        if not stamps.size:
            return np.empty(0)
        if not isinstance(clock, Clock) or clock.elapsed != self.elapsed:
            kind = "durations" if self.elapsed else "datetimes"
            raise TypeError(f"{name} must all be {kind}, as the first of the fitted times are")
        if (clock.column.zone is None) != (self.zone is None):
            zone = "have no time zone" if self.zone is None else "have a time zone"
            raise ValueError(f"{name} must all {zone}, like the first of the fitted times")
        return self._of_ticks(clock.ticks, clock.tick)

    def time(self, name: str, instant: Any, stamps: Stamps | None = None) -> Array:
        """Return the time of one instant.

        It is computed in the ticks of any ``stamps``, so that it ties exactly with an event there.
        """
        tick = stamps.times.tick if stamps and isinstance(stamps.times, Clock) else Fraction(1)
        ticks, rest = divmod(self._seconds(name, instant), tick)
        return np.asarray(self._of_ticks(ticks, tick) + float(rest / self.unit))

    def any_times(self, name: str, given: Any) -> Array:
        """Return the times of any instants, with NaN for a missing one. Numbers stay."""
        if not is_timestamp(given):
            return as_times(name, given)
        if not np.ndim(given):
            return self.time(name, given)
        stamps = Stamps.read(name, given, are_dates_expected=True)
        if isinstance(stamps.times, Clock) and stamps.times.column.zone is None and self.zone:
            # Times without a zone are read on the fitted zone's clocks.
            known = np.array([self.time(name, x) for x in stamps.times.column.values])
        else:
            known = self.times(name, stamps)
        if stamps.is_present is None:
            return known
        times = np.full(len(stamps.is_present), np.nan)
        times[stamps.is_present] = known
        return times

    def timeline(self, end: float, width: float) -> Timeline | None:
        """Return the dates of two bins that end at some time. Without pandas there are none."""
        if not find_spec("pandas"):
            return None
        # Times are rounded to what a float resolves, so that a whole second stays one.
        noise = max(8 * np.spacing(max(abs(end), width)) * self.unit, 1e-9)
        grain = Fraction(10) ** int(np.ceil(np.log10(float(noise))))
        step = max(round(Fraction(width) * self.unit / grain), 1) * grain
        last = round((self.origin + Fraction(end) * self.unit) / grain) * grain
        pandas = require("pandas", "times")
        index = self._clock.index(pandas, last - 2 * step, step, np.arange(2))
        is_whole_microseconds = (step * 10**6).denominator == 1
        frequency = f"{step * 10**6}us" if is_whole_microseconds else f"{step * 10**9}ns"
        return Timeline.of(type(index)(index, freq=frequency))


def in_unit(name: str, length: Any, dating: Dating | None) -> Any:
    """Return a duration as a number in the unit of dated times, and anything else as it is."""
    if not is_duration(length):
        return length
    if dating is None:
        raise TypeError(f"{name} must be a number in the unit of times, got {length!r}")
    return float(duration(name, length, may_use_calendar=False) / dating.unit)
