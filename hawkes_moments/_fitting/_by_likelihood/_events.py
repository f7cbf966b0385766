"""The events of all sequences in one row, as the likelihood walks through them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._input._numbers import Array
from ..._models._histories._walking import Steps
from ._sequences import Record, elapsed

_FEWEST_EVENTS = 5


def _steps(record: Record) -> Steps:
    """Return a sequence's events, with a step for its beginning and one for its end."""
    first, count, times = record.first, len(record.times), record.times
    gaps = np.full(count + 2, np.inf)
    gaps[1:first], gaps[first + 2 : -1] = np.diff(times[:first]), np.diff(times[first:])
    if first:
        gaps[first] = -record.ages[first - 1]
    if first < count:
        gaps[first + 1], gaps[-1] = record.ages[first], elapsed(times[-1], record.end)
    else:
        gaps[-1] = record.length
    kinds = np.concatenate([record.types[:first], [-1], record.types[first:], [-1]])
    return Steps(gaps, kinds, np.arange(len(gaps)) > first)


@dataclass(frozen=True)
class Events:
    """Sequences, and the steps through them in the ``unit`` of time.

    ``scored`` lists the steps whose events are scored. ``logs`` has the logarithm of each step's
    mark, less their mean ``centre`` and over their deviation ``spread``.
    """

    records: Sequence[Record]
    types: int
    unit: float
    steps: Steps
    scored: Array
    logs: Array | None = None
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def of(cls, records: Sequence[Record], names: Sequence[Any] | None) -> Events:
        """Lay sequences out, and refuse those that show too little."""
        gaps, kinds, is_scored = map(np.concatenate, zip(*map(_steps, records), strict=True))
        scored = np.flatnonzero(is_scored & (kinds >= 0))
        if len(scored) < _FEWEST_EVENTS:
            raise ValueError(
                f"times has {len(scored)} events from begin on, and a fit needs {_FEWEST_EVENTS}"
            )
        types = len(names or [0])
        for kind in np.flatnonzero(np.bincount(kinds[scored], minlength=types) == 0):
            label = (names or [0])[int(kind)]
            raise ValueError(f"types has no event of type {label!r} from begin on; leave it out")
        unit = sum(record.length for record in records) / len(scored)
        steps = Steps(gaps / unit, kinds, is_scored)
        marks = [record.marks for record in records if record.marks is not None]
        if not marks:
            return cls(records, types, unit, steps, scored)
        own, logs = np.log(np.concatenate(marks)), np.zeros(len(kinds))
        if not np.ptp(own):
            raise ValueError("marks are all equal, so they have no exponent; leave them out")
        logs[kinds >= 0] = (own - own.mean()) / own.std()
        return cls(records, types, unit, steps, scored, logs, float(own.mean()), float(own.std()))

    @cached_property
    def kinds(self) -> Array:
        """The type of each scored event."""
        return np.asarray(self.steps.kinds[self.scored])

    @cached_property
    def counts(self) -> Array:
        """The number of scored events of each type."""
        return np.bincount(self.kinds, minlength=self.types)

    @cached_property
    def sequences(self) -> Array:
        """The sequence of each scored event."""
        sizes = [len(record.times) - record.first for record in self.records]
        return np.repeat(np.arange(len(sizes)), sizes)

    @cached_property
    def ages(self) -> Array:
        """The time from its sequence's beginning to each scored event, in the user's unit."""
        return np.concatenate([x.ages[x.first :] for x in self.records])

    @cached_property
    def span(self) -> float:
        """The longest time over which one event can excite another."""
        earliest = (float(elapsed(x.times[0], x.end)) for x in self.records if x.first)
        return max(*earliest, *(record.length for record in self.records), 0) / self.unit

    @cached_property
    def shortest_gap(self) -> float:
        """The least time between steps that are not tied."""
        gaps = self.steps.gaps
        return float(max(gaps[gaps > 0].min(), 1e-15 * self.span))

    def weights(self, exponent: float) -> tuple[Array, Array | None, float]:
        """Return the marks' powers over their mean, and those weights' logarithms' derivatives.

        The third result is the logarithm of that mean.
        """
        if self.logs is None:
            return np.ones(len(self.steps.kinds)), None, 0.0
        powers = np.exp(exponent * self.logs) * (self.steps.kinds >= 0)
        mean = powers.sum() / np.count_nonzero(self.steps.kinds >= 0)
        return powers / mean, self.logs - powers @ self.logs / powers.sum(), float(np.log(mean))
