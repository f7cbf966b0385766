"""Read the events that `fit_events` and its result are given: one sequence, or a list of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._events._types import read_types, warn_of_lookalikes
from ..._input._foreign import is_from
from ..._input._numbers import Array, as_real, refuse
from ..._models._factors import check_labels, labels_of
from ..._models._histories._following import History, as_times, read_span
from ._dating import Dating, Stamps
from ._events import Events
from ._fixed import Fixed, has_no_immigrants, read_fixed
from ._rounding import find_rounding, spread
from ._sequences import EventSequence


class Arguments(NamedTuple):
    """One sequence's, as the user gave them."""

    times: Any
    types: Any
    marks: Any
    begin: Any
    end: Any


def _read_times(name: str, value: Any) -> Array:
    """Return floats, or integers whose differences cannot overflow."""
    times = as_times(name, value)
    if times.dtype.kind in "iu" and times.size:
        is_moderate = int(times.min()) > -(2**62) and int(times.max()) < 2**62
        return times.astype(np.int64 if is_moderate else float)
    return times.astype(float, copy=False)


def _presence(stamps: Stamps) -> Array:
    return np.ones(stamps.size, bool) if stamps.is_present is None else stamps.is_present


def _read_marks(marks: Any, is_present: Array) -> Array:
    sizes = as_real("marks", marks).astype(float)
    if sizes.shape != is_present.shape:
        raise ValueError(
            f"marks must have one entry for each of {len(is_present):,} times, got shape "
            f"{sizes.shape}"
        )
    wanted = "positive and finite, as numpy.exp(magnitude - m0) is"
    refuse("marks", sizes[is_present], lambda x: ~(x > 0) | np.isinf(x), wanted)
    return np.asarray(sizes[is_present])


def _as_numbers(given: Arguments, stamps: Stamps, dating: Dating) -> Arguments:
    """Turn timestamps into times. By default, datetimes span from the first event to the last."""
    times = dating.times("times", stamps)
    if not times.size and (given.end is None or (given.begin is None and not dating.elapsed)):
        raise ValueError("times has a sequence without events, so begin and end must be given")
    if given.begin is not None:
        begin = dating.time("begin", given.begin, stamps)
    else:
        begin = np.zeros(()) if dating.elapsed else times.min()
    end = times.max() if given.end is None else dating.time("end", given.end, stamps)
    if end < max(begin, times.max(initial=-np.inf)):
        raise ValueError(
            f"end must not be before begin or the last of times; got {given.end!r}. Leave out any "
            "later events"
        )
    return given._replace(times=times, begin=begin, end=end)


def read_sequence(
    given: Arguments, stamps: Stamps, names: Sequence[Any] | None, dating: Dating | None
) -> EventSequence:
    """Check one sequence, whose times have been read as ``stamps``."""
    check_labels("times, types and marks", labels_of(given.times, given.types, given.marks))
    if dating is not None:
        numeric = _as_numbers(given, stamps, dating)
    elif isinstance(stamps.times, np.ndarray):
        numeric = given._replace(times=stamps.times)
    elif stamps.size:
        raise TypeError("times must be numbers, as the fitted ones were")
    else:
        numeric = given._replace(times=np.empty(0))
    if numeric.end is None:
        raise TypeError(
            "end must be given when times are numbers: it is when the observation stopped. If that "
            "was at the last event, pass its time"
        )
    unsorted = _read_times("times", numeric.times)
    if unsorted.ndim != 1:
        raise ValueError(
            f"times must be one sequence of events or a list of them, got shape {unsorted.shape}"
        )
    refuse("times", unsorted, np.isnan, "finite")
    kinds = np.zeros(len(unsorted), np.intp)
    if names is not None:
        kinds = read_types(given.types, list(names), None, _presence(stamps), "result.names")[1]
    order = np.argsort(unsorted, kind="stable")
    marks = None if given.marks is None else _read_marks(given.marks, _presence(stamps))[order]
    history = History(unsorted[order], kinds[order].astype(np.intp), np.empty(0), order)
    begin, end = read_span(numeric.begin, numeric.end, history)
    return EventSequence(
        history.times, history.types, marks, _read_times("begin", begin), _read_times("end", end)
    )


def _for_each_sequence(name: str, value: Any, sequences: int) -> list[Any]:
    """Return an argument's entry for each sequence. One ``begin`` or ``end`` may serve all."""
    is_one_time = name in ("begin", "end") and (isinstance(value, str) or not np.iterable(value))
    if value is None or is_one_time:
        return [value] * sequences
    entries = list(value) if np.iterable(value) else []
    if len(entries) != sequences or any(entry is None for entry in entries):
        raise ValueError(
            f"{name} must have an entry for each of the {sequences:,} sequences in times"
        )
    return entries


def _holds_sequences(times: Iterable[Any]) -> bool:
    first = next(iter(times), None)
    return np.iterable(first) and not isinstance(first, str | bytes)


def _by_sequence(given: Arguments) -> list[Arguments]:
    if is_from(given.times, "pandas", "Series") and _holds_sequences(given.times):
        raise TypeError("times is a pandas series of sequences; pass list(times)")
    if not (isinstance(given.times, list | tuple) and _holds_sequences(given.times)):
        return [given]
    columns = [_for_each_sequence(name, x, len(given.times)) for name, x in given._asdict().items()]
    return list(map(Arguments, *columns))


def _type_names(arguments: list[Arguments], stamps: list[Stamps]) -> tuple[Any, ...]:
    """Return the sorted labels of all sequences."""

    def distinct(labels: Any, is_present: Array) -> list[Any]:
        return read_types(labels, None, None, is_present)[0]

    by_sequence = [distinct(x.types, _presence(y)) for x, y in zip(arguments, stamps, strict=True)]
    names = by_sequence[0]
    if len(by_sequence) > 1:
        labels = np.fromiter({label for labels in by_sequence for label in labels}, object)
        names = distinct(labels, np.ones(len(labels), bool))
    warn_of_lookalikes(names, "Clean them, if they are one type")
    return tuple(names)


def _with_ancestors(
    sequences: list[EventSequence], fixed: Fixed, begin_at_first_events: bool
) -> list[EventSequence]:
    """Take each sequence's first event as given, if it began the sequence."""
    if has_no_immigrants(fixed):
        return [sequence.from_first_event() for sequence in sequences]
    # No process puts an event on the first instant of each of several sequences by chance.
    are_cascades = len(sequences) > 1 and all(x.begins_with_event for x in sequences)
    if are_cascades or begin_at_first_events:
        return [replace(sequence, has_ancestor=True) for sequence in sequences]
    return sequences


def read_catalogue(
    given: Arguments, unit: Any, resolution: Any, fixed: Any
) -> tuple[Events, Fixed]:
    """Return the events, with any rounded times spread out, and the values that are fixed."""
    arguments = _by_sequence(given)
    stamps = [Stamps.read("times", x.times, unit is not None) for x in arguments]
    dating = Dating.of(stamps, [x.begin for x in arguments], unit)
    names = None if given.types is None else _type_names(arguments, stamps)
    sequences = [
        read_sequence(*pair, names, dating) for pair in zip(arguments, stamps, strict=True)
    ]
    for number, sequence in enumerate(sequences):
        if not sequence.length and arguments[number].end is None:
            raise ValueError(
                f"end must be given, as sequence {number} has no event after its beginning"
            )
        if not 1e-200 < sequence.length < 1e200:
            raise ValueError(f"end must be after begin, got {sequence.end} and {sequence.begin}")

    values = read_fixed(fixed, names)
    begin_at_first_events = dating is not None and not dating.elapsed and given.begin is None
    sequences = _with_ancestors(sequences, values, begin_at_first_events)
    rounding = find_rounding(resolution, sequences, stamps, dating)
    sequences = [spread(x, rounding.resolution, number) for number, x in enumerate(sequences)]
    return Events.of(sequences, names, rounding, dating), values
