"""One sequence of events, and the time in which it was observed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._input._numbers import Array, refuse
from ..._models._histories._following import History, in_pairs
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
    def since_begin(self) -> Array:
        """The time from the beginning to each event."""
        return elapsed(self.begin, self.times)

    @property
    def until_end(self) -> Array:
        """The time from each event to the end."""
        return -elapsed(self.end, self.times)

    @cached_property
    def given(self) -> int:
        """The number of events that are given."""
        return int(np.searchsorted(self.since_begin, 0, "right" if self.has_ancestor else "left"))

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
        return len(self.since_begin) > 0 and self.since_begin[0] == 0

    @property
    def is_cascade(self) -> bool:
        """Whether one given instant sets the sequence off."""
        return self.given > 0 and self.since_begin[0] == self.since_begin[self.given - 1]

    def history(self, exponent: float | None) -> History:
        """Return the events as a model takes them, with the marks raised to an exponent."""
        powers = np.ones(len(self.times))
        if self.marks is not None:
            with np.errstate(over="ignore"):
                powers = self.marks ** (exponent or 0)
            refuse("marks", powers, np.isinf, "finite when raised to the exponent")
        return History(self.times, self.types, powers, np.arange(len(powers)))

    def selected(self, events: Array | slice) -> EventSequence:
        """Return the sequence with some of its events, in their new order."""
        marks = None if self.marks is None else self.marks[events]
        return replace(self, times=self.times[events], types=self.types[events], marks=marks)

    def from_first_event(self) -> EventSequence:
        """Begin at the first event and take it as given, unless an earlier one is given already."""
        if self.given or not self.times.size:
            return self
        return replace(self, begin=np.asarray(self.times[0]), has_ancestor=True)

    def followed_by(self, later: EventSequence) -> EventSequence:
        """Put these events before those of a later sequence, whose span is then the scored one."""
        end = later.end if elapsed(self.end, later.end) >= 0 else self.end
        marks = None
        if self.marks is not None and later.marks is not None:
            marks = np.append(self.marks, later.marks)
        times = np.append(self.times, later.times) if later.times.size else self.times
        types = np.append(self.types, later.types)
        return replace(later, times=times, types=types, marks=marks, end=end)
