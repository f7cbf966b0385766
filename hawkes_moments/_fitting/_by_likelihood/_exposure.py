"""A baseline in continuous time. It is constant in each phase of each stretch of a sequence.

A sequence's *clock* counts from the last whole period before its beginning, in the user's unit.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._events._durations import is_duration
from ..._input._numbers import Array, as_number
from .._shared._baseline import Baseline, Layout, read_trend
from .._shared._counts import FEWEST_CYCLES
from ._events import Events
from ._sequences import Record, elapsed

PHASES = 336
"""A day's hours and a week's half hours are whole phases."""

_CELLS = 2**19
_MOST_NUMBERS = 2**22


def _read_period(period: Any, total: float) -> float:
    if period is None:
        return 0.0
    if is_duration(period):
        raise TypeError(f"period must be a number in the unit of times, got {period!r}")
    if isinstance(period, str | bool) or (length := as_number("period", period)) < 1e-9 * total:
        raise ValueError(f"period must be a positive length of time, got {period!r}")
    if length * FEWEST_CYCLES > total:
        raise ValueError(
            f"period={period!r} is too long: times must cover it at least {FEWEST_CYCLES} times"
        )
    return length


def clock_at(begin: Array, period: float) -> float:
    """Return what a sequence's clock shows at its beginning."""
    return float(Fraction(begin.item()) % Fraction(period)) if period else 0.0


def read_layout(events: Events, period: Any, trend: Any) -> Layout:
    """Return the layout of a fit's baseline."""
    lengths = np.array([record.length for record in events.records])
    cycle = _read_period(period, lengths.sum())
    most = int(np.sqrt(_MOST_NUMBERS / events.types))
    trend, phases = (
        read_trend(trend, len(lengths), len(events.scored), most),
        PHASES if cycle else 0,
    )
    firsts = np.array([clock_at(record.begin, cycle) for record in events.records])
    stretches = 1
    if trend:
        stretches = (trend + 1) * int(np.clip(_CELLS / len(lengths) / (phases or 1) / trend, 4, 64))
    spans = np.column_stack([firsts, firsts + lengths])
    return Layout(spans, trend, phases, cycle / PHASES or 1.0, stretches=stretches)


def stretch_edges(layout: Layout) -> Array:
    """Return the clock at the ends of the stretches, by sequence."""
    return np.linspace(layout.spans[:, 0], layout.spans[:, 1], layout.stretches + 1, axis=1)


def _stretch_at(layout: Layout, sequences: Any, clock: Array) -> Array:
    first, last = layout.spans[sequences].T
    places = np.clip((clock - first) / (last - first) * layout.stretches, 0, layout.stretches - 1)
    return np.asarray(places).astype(int)


class Cells(NamedTuple):
    """The ``matrix`` from a baseline's values to the cells' logarithms, and their lengths."""

    matrix: Any
    exposures: Array
    of_events: Array


def make_cells(layout: Layout, events: Events) -> Cells:
    """Return the cells of some events, with lengths in the events' own unit."""
    if layout.size == 1:
        total = np.array([float(len(events.scored))])
        return Cells(np.ones((1, 1)), total, np.zeros(len(events.scored), int))
    edges, phases = stretch_edges(layout), layout.phases or 1
    spent = edges[..., None]
    if layout.phases:
        turns, rest = np.divmod(spent / layout.step, phases)
        spent = (turns + np.clip(rest - np.arange(phases), 0, 1)) * layout.step
    exposures, sequences = np.diff(spent, axis=1) / events.unit, events.sequences
    clock = layout.spans[sequences, 0] + events.ages
    places = _stretch_at(layout, sequences, clock) * phases + layout.phase_at(clock)
    if layout.trend is None:
        exposures = exposures.sum(axis=0, keepdims=True)
    else:
        places += sequences * exposures[0].size
    sequence, stretch, phase = np.indices(exposures.shape).reshape(3, -1)
    middles = (edges[sequence, stretch] + edges[sequence, stretch + 1]) / 2
    return Cells(layout.design(sequence, middles, phase=phase), exposures.ravel(), places)


def stretch_levels(baseline: Baseline) -> Array:
    """Return the baseline without its cycle, by sequence, stretch and type."""
    layout, edges = baseline.layout, stretch_edges(baseline.layout)
    steady = Baseline(replace(layout, phases=0), baseline.values[: layout.levels])
    sequences = np.arange(len(edges)).repeat(layout.stretches)
    middles = (edges[:, :-1] + edges[:, 1:]).ravel() / 2
    return steady.at(sequences, middles).reshape(len(edges), layout.stretches, -1)


def integrated(baseline: Baseline, kind: int, sequences: Any, clock: Array) -> Array:
    """Return a type's baseline integrated from its sequence's beginning, to any clock."""
    layout, own = baseline.layout, replace(baseline, values=baseline.values[:, kind, None])
    sums = np.append(0, np.cumsum(np.exp(own.values[layout.cycle]))) * layout.step

    def of_cycle(clock: Array) -> Array:
        if not layout.phases:
            return clock
        turns, rest = np.divmod(clock / layout.step, layout.phases)
        return np.asarray(turns * sums[-1] + np.interp(rest, np.arange(len(sums)), sums))

    levels, at_edges = stretch_levels(own)[..., 0], of_cycle(stretch_edges(layout))
    parts = levels * np.diff(at_edges)
    at = sequences, _stretch_at(layout, sequences, clock)
    before = np.cumsum(parts, axis=1) - parts
    return np.asarray(before[at] + levels[at] * (of_cycle(clock) - at_edges[at]))


def clock_of(layout: Layout, records: Sequence[Record], sequence: int, times: Array) -> Array:
    """Return a sequence's clock at some times."""
    return np.asarray(layout.spans[sequence, 0] + elapsed(records[sequence].begin, times))
