"""Read one sequence of events, or a list of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._events._types import read_types, warn_of_lookalikes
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
class EventSequence:
    """Sorted times, the types' numbers and any marks, observed from ``begin`` to ``end``.

    Events before the beginning are *given*: they excite, but are not scored. If the sequence
    ``has_ancestor``, so are those at the beginning itself.
    """

    times: Array
    types: Array
    marks: Array | None
    begin: Array
    end: Array
    has_ancestor: bool = False

    @cached_property
    def ages(self) -> Array:
        """The time from the beginning to each event."""
        return elapsed(self.begin, self.times)

    @cached_property
    def given(self) -> int:
        """The number of events that are given."""
        return int(np.searchsorted(self.ages, 0, "right" if self.has_ancestor else "left"))

    @property
    def scored(self) -> slice:
        """The events that are scored."""
        return slice(self.given, None)

    @cached_property
    def length(self) -> float:
        """The time that is scored."""
        return float(elapsed(self.begin, self.end))

    @property
    def begins_with_event(self) -> bool:
        """Whether the first event comes exactly at the beginning."""
        return len(self.ages) > 0 and self.ages[0] == 0

    @property
    def is_cascade(self) -> bool:
        """Whether one given instant sets the sequence off."""
        return self.given > 0 and self.ages[0] == self.ages[self.given - 1]

    def history(self, exponent: float | None) -> History:
        """Return the events as a model takes them, with the marks raised to an exponent."""
        powers = np.ones(len(self.times))
        if self.marks is not None:
            with np.errstate(over="ignore"):
                powers = self.marks ** (exponent or 0)
            refuse("marks", powers, np.isinf, "finite when raised to the exponent")
        return History(self.times, self.types, powers, np.arange(len(powers)))

    def given_events(self) -> EventSequence:
        """Return the sequence without its scored events."""
        given = slice(self.given)
        marks = None if self.marks is None else self.marks[given]
        return replace(self, times=self.times[given], types=self.types[given], marks=marks)

    def followed_by(self, later: EventSequence) -> EventSequence:
        """Put these events before those of a later sequence, whose span is then the scored one."""
        marks = None
        if self.marks is not None and later.marks is not None:
            marks = np.append(self.marks, later.marks)
        times = np.append(self.times, later.times) if later.times.size else self.times
        return replace(later, times=times, types=np.append(self.types, later.types), marks=marks)


def _read_times(name: str, value: Any) -> Array:
    """Return floats, or integers whose differences cannot overflow."""
    times = as_times(name, value)
    if times.dtype.kind in "iu" and times.size:
        is_moderate = int(times.min()) > -(2**62) and int(times.max()) < 2**62
        return times.astype(np.int64 if is_moderate else float)
    return times.astype(float, copy=False)


def _read_marks(marks: Any, count: int) -> Array:
    sizes = as_real("marks", marks).astype(float)
    if sizes.shape != (count,):
        raise ValueError(
            f"marks must have one entry for each of {count:,} times, got shape {sizes.shape}"
        )
    wanted = "positive and finite, as numpy.exp(magnitude - m0) is"
    refuse("marks", sizes, lambda x: ~(x > 0) | np.isinf(x), wanted)
    return sizes


def read_sequence(
    times: Any, types: Any, marks: Any, begin: Any, end: Any, names: Sequence[Any] | None
) -> EventSequence:
    """Check one sequence, whose types have some ``names``."""
    check_labels("times, types and marks", labels_of(times, types, marks))
    unsorted = _read_times("times", times)
    if unsorted.ndim != 1:
        raise ValueError(
            f"times must be one sequence of events or a list of them, got shape {unsorted.shape}"
        )
    refuse("times", unsorted, np.isnan, "finite")
    count = len(unsorted)
    numbers = np.zeros(count, np.intp)
    if names is not None:
        numbers = read_types(types, list(names), None, np.ones(count, bool))[1]
    order = np.argsort(unsorted, kind="stable")
    sizes = None if marks is None else _read_marks(marks, count)[order]
    history = History(unsorted[order], numbers[order].astype(np.intp), np.empty(0), order)
    first, last = read_span(begin, end, history)
    return EventSequence(
        history.times, history.types, sizes, _read_times("begin", first), _read_times("end", last)
    )


def _for_each_sequence(name: str, value: Any, sequences: int) -> list[Any]:
    """Return an argument's entry for each sequence. One ``begin`` or ``end`` may serve all."""
    if value is None or (name in ("begin", "end") and not np.iterable(value)):
        return [value] * sequences
    entries = list(value) if np.iterable(value) else []
    if len(entries) != sequences or any(entry is None for entry in entries):
        raise ValueError(
            f"{name} must have an entry for each of the {sequences:,} sequences in times"
        )
    return entries


def _type_names(times: list[Any], types: list[Any]) -> tuple[Any, ...]:
    """Return the sorted labels of all sequences."""

    def distinct(labels: Any, count: int) -> list[Any]:
        return read_types(labels, None, None, np.ones(count, bool))[0]

    by_sequence = list(map(distinct, types, map(np.size, times)))
    names = by_sequence[0]
    if len(by_sequence) > 1:
        labels = np.fromiter({label for labels in by_sequence for label in labels}, object)
        names = distinct(labels, len(labels))
    warn_of_lookalikes(names, "Clean them, if they are one type")
    return tuple(names)


def read_sequences(
    times: Any, types: Any, marks: Any, begin: Any, end: Any
) -> tuple[list[EventSequence], tuple[Any, ...] | None]:
    """Return the sequences, and the types' labels if there are types."""
    arguments = {"times": times, "types": types, "marks": marks, "begin": begin, "end": end}
    first = times[0] if isinstance(times, list | tuple) and times else None
    if np.iterable(first) and not isinstance(first, str):
        entries = {name: _for_each_sequence(name, x, len(times)) for name, x in arguments.items()}
    else:
        entries = {name: [value] for name, value in arguments.items()}
    names = None if types is None else _type_names(entries["times"], entries["types"])
    sequences = list(map(partial(read_sequence, names=names), *entries.values()))
    for sequence in sequences:
        if not 1e-200 < sequence.length < 1e200:
            raise ValueError(f"end must be after begin, got {sequence.end} and {sequence.begin}")
    # No process puts an event on the first instant of every sequence. Those events began them.
    if len(sequences) > 1 and all(sequence.begins_with_event for sequence in sequences):
        sequences = [replace(sequence, has_ancestor=True) for sequence in sequences]
    return sequences, names
