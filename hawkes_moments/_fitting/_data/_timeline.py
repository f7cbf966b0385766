"""The times of a series' bins. Counts, covariates and forecasts are all aligned through them."""

from __future__ import annotations

import datetime
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._events._time_index import times_of
from ..._events._zones import as_zone, zone_name
from ..._extras import require
from ..._input._foreign import is_from
from ..._input._numbers import Array
from ._calendar import Rule, find_rule, localize

_SLACK = 1 / 8
"""Of a bin. Days of 24 hours and local days differ by less, and two weekdays by more."""

_OTHER_WIDTH = 1.4
"""Bins this much wider or narrower are of another kind. Months and local days differ by less."""

_LEEWAY = 1.2
"""Bins beyond the index may be shorter than any in it, as February is, but not by this factor."""


def _form_of(labels: Any) -> str:
    if is_from(labels, "pandas", "PeriodIndex"):
        return str(labels.dtype)
    if hasattr(labels.dtype, "pyarrow_dtype") and "date" in str(labels.dtype):
        return str(labels.dtype)
    return "dates" if type(labels[0]) is datetime.date else "times"


@dataclass(frozen=True)
class Timeline:
    """When each bin of a series begins, as plain data. Bins are numbered from 0, and run on.

    ``ticks`` has datetimes in UTC, durations or numbers. The ``form`` of the user's labels is
    ``"times"``, ``"dates"``, the name of a pandas type, or ``"row numbers"``, which are not times.
    """

    ticks: Array
    form: str
    name: Any = None
    zone: str | None = None
    frequency: str | None = None

    @classmethod
    def of(cls, labels: Any) -> Timeline:
        """Read a pandas index that is in the order of time."""
        times, form = times_of(labels), "row numbers"
        name = labels.name if isinstance(labels.name, str | int) else None
        if times is not None:
            form = _form_of(labels)
        elif labels.dtype.kind in "iuf" and labels.is_unique and labels.is_monotonic_increasing:
            times = labels
        else:
            return cls(np.arange(len(labels)), form)
        zone = None
        if getattr(times, "tz", None) is not None:
            zone = zone_name(times.tz, int(times[-1].timestamp()))
        ticks = np.asarray(times if zone is None else times.tz_convert(None))
        timeline = cls(ticks, form, name, zone, getattr(times, "freqstr", None))
        # The index itself knows more than its plain data, such as a frequency's holidays.
        vars(timeline)["times"] = times
        return timeline

    def __len__(self) -> int:
        return len(self.ticks)

    @property
    def is_dated(self) -> bool:
        """Whether the labels are times."""
        return self.form != "row numbers"

    @cached_property
    def times(self) -> Any:
        """The ticks as a pandas index."""
        times = require("pandas", "times").Index(self.ticks)
        if self.zone is not None:
            times = times.tz_localize("UTC").tz_convert(as_zone(self.zone))
        if self.frequency is not None:
            with suppress(ValueError):  # pandas renames its frequencies now and then
                times = type(times)(times, freq=self.frequency)
        return times

    @cached_property
    def _rule(self) -> Rule | None:
        return find_rule(self.times) if len(self) else None

    @property
    def runs_on(self) -> bool:
        """Whether the times show a rule that gives those of later bins."""
        return self._rule is not None

    @cached_property
    def _least_step(self) -> Any:
        return np.diff(self.ticks).min()

    def times_at(self, bins: Array) -> Any:
        """Return the beginnings of some bins, which may lie before or after the series."""
        nearest = np.clip(bins, 0, len(self) - 1)
        times, places = self.times[nearest], np.arange(len(bins))
        for end, outside in (0, bins < 0), (-1, bins >= len(self)):
            if outside.any():
                assert self._rule is not None
                places[outside] = len(times) + np.arange(np.count_nonzero(outside))
                times = times.append(self._rule(self.times[end], (bins - nearest)[outside]))
        return times[places]

    def labels_at(self, bins: Array) -> Any:
        """Return some bins' labels in the user's form, or their numbers if no rule gives any."""
        pandas = require("pandas", "times")
        if self.form.startswith("period"):
            frequency = pandas.api.types.pandas_dtype(self.form).freq
            if len(self) == 1:
                return (self.times.repeat(len(bins)).to_period(frequency) + bins).rename(self.name)
            return self.times_at(bins).to_period(frequency).rename(self.name)
        if not self.runs_on:
            return pandas.Index(bins)
        times = self.times_at(bins)
        if self.form in ("times", "row numbers"):
            return times.rename(self.name)
        return pandas.Index(
            times.date, object if self.form == "dates" else self.form, name=self.name
        )

    def on_same_clock(self, times: Any) -> Any:
        """Return times that compare with these, or `None` if they are of another kind.

        If only one side has a time zone, the two are matched by what the clocks show.
        """
        kinds = {times.dtype.kind, self.ticks.dtype.kind}
        if len(kinds) > 1 and not kinds <= set("iuf"):
            return None
        if kinds != {"M"}:
            return times
        if times.tz is None:
            return localize(times, self.times.tz)
        return times.tz_localize(None) if self.zone is None else times.tz_convert(self.times.tz)

    def bins_at(self, times: Any) -> Array:
        """Return the number of the bin that holds each of some times on the same clock."""
        # Were all steps the least, the times would lie within these bins. Bisection finds them.
        steps_before = np.asarray((times - self.times[0]) / self._least_step, float)
        steps_after = np.asarray((times - self.times[-1]) / self._least_step, float)
        low = np.minimum(np.floor(_LEEWAY * steps_before) - 1, 0).astype(np.int64)
        high = len(self) + np.maximum(np.ceil(_LEEWAY * steps_after), 0).astype(np.int64)
        while np.any(high - low > 1):
            middle = (low + high) // 2
            is_reached = np.asarray(self.times_at(middle) <= times)
            low, high = np.where(is_reached, middle, low), np.where(is_reached, high, middle)
        return np.asarray(low)

    def bins_at_dates(self, name: str, dates: Any) -> Array | None:
        """Return the bin that holds each of a user's dates, or `None` if these are not dated alike.

        The bin of a missing date is NaN.
        """
        if not self.is_dated or not self.runs_on or self.ticks.dtype.kind not in "Mm":
            return None
        pandas = require("pandas", "times")
        convert = pandas.DatetimeIndex if self.ticks.dtype.kind == "M" else pandas.TimedeltaIndex
        try:
            times = self.on_same_clock(convert(dates if np.ndim(dates) == 1 else np.ravel(dates)))
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{name} must be times like those of the fitted counts: {error}"
            ) from None
        bins = np.full(len(times), np.nan)
        bins[times.notna()] = self.bins_at(times.dropna())
        return bins.reshape(np.shape(dates))

    def _are_both_dated_alike(self, other: Timeline) -> bool:
        return self.is_dated and other.is_dated and self.on_same_clock(other.times[:1]) is not None

    def check_width(self, other: Timeline) -> None:
        """Refuse counts whose dates show bins of another width."""
        if min(len(self), len(other)) > 2 and self._are_both_dated_alike(other):
            ratio = other._least_step / self._least_step
            if not 1 / _OTHER_WIDTH < ratio < _OTHER_WIDTH:
                raise ValueError(
                    f"counts has bins {ratio:.3g} times as wide as the fitted ones, by its index; "
                    "bin the events alike"
                )

    def first_bin_of(self, other: Timeline) -> int | None:
        """Return the number here of another series' first bin, or `None` if no label tells."""
        if len(self) < 2 or not len(other):
            return None
        if not self.is_dated and not other.is_dated:
            return self._first_row_of(other)
        if not self._are_both_dated_alike(other):
            return None
        begin, slack = self.on_same_clock(other.times[:1]), _SLACK * self._least_step
        first = self.bins_at(begin + slack)
        if abs(self.times_at(first) - begin)[0] > slack:
            raise ValueError(
                f"counts begins at {other.times[0]}, within a bin of the fitted counts, which "
                f"begins at {self.times_at(first)[0]}; bin the events alike"
            )
        return int(first[0])

    def _first_row_of(self, other: Timeline) -> int | None:
        """Place a slice of a frame by its row numbers, if they continue these evenly."""
        step = self._least_step
        first = (float(other.ticks[0]) - float(self.ticks[0])) / step
        are_even = all(np.allclose(np.diff(side.ticks), step) for side in (self, other))
        return round(first) if are_even and first > 0 and abs(first - round(first)) < 1e-6 else None

    def rows_at(self, times: Any) -> Array:
        """Return the bin that begins at each of some times on the same clock, or -1 for none."""
        if self.ticks.dtype.kind == "f" and len(self) > 1:
            tolerance = 1e-6 * self._least_step
            return np.asarray(self.times.get_indexer(times, "nearest", tolerance=tolerance))
        return np.asarray(self.times.get_indexer(times))
