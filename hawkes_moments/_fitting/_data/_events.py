"""The events of all sequences in one row, as the likelihood walks through them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array
from ..._models._histories._walking import Steps
from ._dating import Dating
from ._rounding import Rounding
from ._sequences import EventSequence, elapsed

_FEWEST_EVENTS = 5

_LARGEST_LOG_WEIGHT = 100.0
"""No mark weighs more than ``exp(this)`` times another."""


def _steps_through(sequence: EventSequence) -> Steps:
    """Return a step for each given event, the beginning, each scored event, and the end."""
    given, times = sequence.given, sequence.times
    # An infinite gap makes the walk forget the sequence before.
    to_beginning: list[Any] = [[np.inf]]
    if given:
        to_beginning += [np.diff(times[:given]), [-sequence.since_begin[given - 1]]]
    to_end: list[Any] = [[sequence.length]]
    if given < len(times):
        to_end = [
            [sequence.since_begin[given]],
            np.diff(times[given:]),
            [elapsed(times[-1], sequence.end)],
        ]
    gaps = np.concatenate([*to_beginning, *to_end], dtype=float)
    kinds = np.concatenate([sequence.types[:given], [-1], sequence.types[given:], [-1]])
    return Steps(gaps, kinds, np.arange(len(gaps)) > given)


class LogMarks(NamedTuple):
    """The logarithm of each step's mark, less their ``mean`` and over their ``deviation``."""

    standardised: Array
    mean: float
    deviation: float

    @property
    def largest_exponent(self) -> float:
        """The bound on the size of the standardised marks' exponent."""
        return _LARGEST_LOG_WEIGHT / float(np.ptp(self.standardised))


class MarkWeights(NamedTuple):
    """The marks' powers over their mean, by step. ``log_mean`` is that mean's logarithm.

    ``log_derivatives`` has the derivative of each weight's logarithm in the exponent.
    """

    weights: Array
    log_derivatives: Array | None
    log_mean: float


def _log_marks(sequences: list[EventSequence], kinds: Array) -> LogMarks | None:
    marks = [sequence.marks for sequence in sequences if sequence.marks is not None]
    if not marks:
        return None
    logs = np.log(np.concatenate(marks))
    if not np.ptp(logs):
        raise ValueError("marks are all equal, so they have no exponent; leave them out")
    standardised = np.zeros(len(kinds))
    standardised[kinds >= 0] = (logs - logs.mean()) / logs.std()
    return LogMarks(standardised, float(logs.mean()), float(logs.std()))


@dataclass(frozen=True)
class Events:
    """Sequences, and the steps through them. ``scored`` lists the steps of the scored events.

    The steps' gaps are in the ``unit`` of time, which is the mean time between scored events.
    ``names`` has the types' labels, or is `None` if no types were given. Times that were
    timestamps have a ``dating``.
    """

    sequences: list[EventSequence]
    names: tuple[Any, ...] | None
    unit: float
    steps: Steps
    scored: Array
    log_marks: LogMarks | None
    rounding: Rounding
    dating: Dating | None

    @classmethod
    def of(
        cls,
        sequences: list[EventSequence],
        names: tuple[Any, ...] | None,
        rounding: Rounding,
        dating: Dating | None,
    ) -> Events:
        """Lay sequences out, and refuse those that show too little."""
        gaps, kinds, is_scored = map(
            np.concatenate, zip(*map(_steps_through, sequences), strict=True)
        )
        scored = np.flatnonzero(is_scored & (kinds >= 0))
        if len(scored) < _FEWEST_EVENTS:
            raise ValueError(
                f"times has {len(scored)} events from begin on, and a fit needs {_FEWEST_EVENTS}"
            )
        counts = np.bincount(kinds[scored], minlength=len(names or ()))
        for name, count in zip(names or (), counts, strict=False):
            if not count:
                raise ValueError(f"types has no event of type {name!r} from begin on; leave it out")
        unit = sum(sequence.length for sequence in sequences) / len(scored)
        steps = Steps(gaps / unit, kinds, is_scored)
        return cls(
            sequences, names, unit, steps, scored, _log_marks(sequences, kinds), rounding, dating
        )

    @property
    def types(self) -> int:
        """The number of types."""
        return len(self.names) if self.names else 1

    @property
    def count(self) -> int:
        """The number of scored events."""
        return len(self.scored)

    @cached_property
    def kinds(self) -> Array:
        """The type of each scored event."""
        return np.asarray(self.steps.kinds[self.scored])

    @cached_property
    def type_counts(self) -> Array:
        """The number of scored events of each type."""
        return np.bincount(self.kinds, minlength=self.types)

    @cached_property
    def sequence_numbers(self) -> Array:
        """The sequence of each scored event."""
        sizes = [len(sequence.times) - sequence.given for sequence in self.sequences]
        return np.repeat(np.arange(len(sizes)), sizes)

    @cached_property
    def since_begin(self) -> Array:
        """The time from its sequence's beginning to each scored event, in the user's unit."""
        return np.concatenate(
            [sequence.since_begin[sequence.scored] for sequence in self.sequences]
        )

    @cached_property
    def lengths(self) -> Array:
        """The scored time of each sequence, in the user's unit."""
        return np.array([sequence.length for sequence in self.sequences])

    @cached_property
    def span(self) -> float:
        """The longest time over which one event can excite another."""
        with_past = [sequence for sequence in self.sequences if sequence.given]
        reaches = [float(elapsed(sequence.times[0], sequence.end)) for sequence in with_past]
        return float(max([*reaches, self.lengths.max()]) / self.unit)

    @cached_property
    def shortest_gap(self) -> float:
        """The least time between steps that are not tied."""
        gaps = self.steps.gaps
        return float(max(gaps[gaps > 0].min(), 1e-15 * self.span))

    @cached_property
    def _equal_weights(self) -> MarkWeights:
        return MarkWeights(np.ones(len(self.steps.kinds)), None, 0.0)

    def mark_weights(self, standardised_exponent: float) -> MarkWeights:
        """Weigh the events by their marks, raised to an exponent over the marks' deviation."""
        if self.log_marks is None:
            return self._equal_weights
        logs, is_event = self.log_marks.standardised, self.steps.kinds >= 0
        powers = np.exp(standardised_exponent * logs) * is_event
        mean = powers.sum() / np.count_nonzero(is_event)
        return MarkWeights(powers / mean, logs - powers @ logs / powers.sum(), float(np.log(mean)))
