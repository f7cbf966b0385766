"""Read one sequence of events, or a list of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._events._types import read_types
from ..._input._numbers import Array, as_real, refuse
from ..._models._factors import check_labels, labels_of
from ..._models._histories._following import History, as_times, in_pairs, read_span
from ..._models._histories._walking import since


def elapsed(origin: Array, times: Array) -> Array:
    """Return the time since an origin, with every digit that integers have."""
    if times.dtype.kind == "f":
        return np.asarray(times - origin)
    return since(in_pairs(origin.reshape(1)), in_pairs(times.reshape(-1))).reshape(times.shape)


@dataclass(frozen=True)
class Record:
    """One sequence: sorted times, the types' numbers, any marks, and the span that is scored."""

    times: Array
    types: Array
    marks: Array | None
    begin: Array
    end: Array

    @cached_property
    def ages(self) -> Array:
        """The time from the beginning to each event."""
        return elapsed(self.begin, self.times)

    @cached_property
    def first(self) -> int:
        """The number of events before the beginning, which only excite."""
        return int(np.searchsorted(self.ages, 0))

    @cached_property
    def length(self) -> float:
        """The time that is scored."""
        return float(elapsed(self.begin, self.end))

    def history(self, exponent: float | None) -> History:
        """Return the events as a model takes them."""
        with np.errstate(over="ignore"):
            marks = (
                np.ones(len(self.times)) if self.marks is None else self.marks ** (exponent or 0)
            )
        refuse("marks", marks, np.isinf, "finite when raised to the exponent")
        return History(self.times, self.types, marks, np.arange(len(marks)))

    def stored(self) -> list[Any]:
        """Return plain data for `restored`."""
        fields = self.times, self.types, self.marks, self.begin, self.end
        return [None if own is None else own.tolist() for own in fields]

    @classmethod
    def restored(cls, stored: list[Any]) -> Record:
        """Read a pickle's data."""
        times, types, marks, begin, end = stored
        sizes = None if marks is None else np.array(marks)
        return cls(np.array(times), np.array(types, np.intp), sizes, np.array(begin), np.array(end))


def _read_times(name: str, value: Any) -> Array:
    times = as_times(name, value)
    if times.dtype.kind not in "iu" or not times.size:
        return times.astype(float, copy=False)
    # Differences of such integers do not overflow.
    return (
        times.astype(np.int64)
        if -(2**62) < int(times.min()) <= int(times.max()) < 2**62
        else times.astype(float)
    )


def _read_marks(marks: Any, count: int) -> Array:
    sizes = as_real("marks", marks).astype(float)
    if sizes.shape != (count,):
        raise ValueError(
            f"marks must have one entry for each of {count:,} times, got shape {sizes.shape}"
        )
    wanted = "positive and finite, as numpy.exp(magnitude - m0) is"
    refuse("marks", sizes, lambda x: ~(x > 0) | np.isinf(x), wanted)
    return sizes


def read_record(
    times: Any, types: Any, marks: Any, begin: Any, end: Any, names: Sequence[Any] | None
) -> Record:
    """Check one sequence, whose types have some ``names``."""
    check_labels("times, types and marks", labels_of(times, types, marks))
    moments = _read_times("times", times)
    if moments.ndim != 1:
        raise ValueError(
            f"times must be one sequence of events or a list of them, got shape {moments.shape}"
        )
    refuse("times", moments, np.isnan, "finite")
    kinds = np.zeros(len(moments), np.intp)
    if names is not None:
        kinds = read_types(types, list(names), None, np.ones(len(moments), bool))[1]
    order = np.argsort(moments, kind="stable")
    sizes = None if marks is None else _read_marks(marks, len(moments))[order]
    history = History(moments[order], kinds[order].astype(np.intp), np.empty(0), order)
    first, last = (_read_times("end", own) for own in read_span(begin, end, history))
    return Record(history.times, history.types, sizes, first, last)


def _for_each(name: str, value: Any, count: int, may_be_one: bool) -> list[Any]:
    if value is None or (may_be_one and not np.iterable(value)):
        return [value] * count
    if not np.iterable(value) or [x is None for x in value] != [False] * count:
        raise ValueError(f"{name} must have an entry for each of the {count:,} sequences in times")
    return list(value)


def _names(times: list[Any], types: list[Any]) -> tuple[Any, ...]:
    """Return the sorted labels of all sequences."""
    found = [
        read_types(own, None, None, np.ones(np.size(moments), bool))[0]
        for moments, own in zip(times, types, strict=True)
    ]
    if len(found) == 1:
        return tuple(found[0])
    every = np.fromiter({label for own in found for label in own}, object)
    return tuple(read_types(every, None, None, np.ones(len(every), bool))[0])


def read_records(
    times: Any, types: Any, marks: Any, begin: Any, end: Any
) -> tuple[list[Record], tuple[Any, ...] | None]:
    """Return the sequences, and the types' labels if there are types."""
    columns = [[x] for x in (times, types, marks, begin, end)]
    if (
        isinstance(times, list | tuple)
        and times
        and np.iterable(times[0])
        and not isinstance(times[0], str)
    ):
        given = {"times": times, "types": types, "marks": marks, "begin": begin, "end": end}
        columns = [_for_each(k, x, len(times), k in ("begin", "end")) for k, x in given.items()]
    names = None if types is None else _names(columns[0], columns[1])
    records = [read_record(*row, names) for row in zip(*columns, strict=True)]  # type: ignore[call-arg]
    for record in records:
        if not 1e-200 < record.length < 1e200:
            raise ValueError(f"end must be after begin, got {record.end} and {record.begin}")
    return records, names
