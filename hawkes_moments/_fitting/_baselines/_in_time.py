"""A baseline in continuous time. It is constant in each phase of each stretch of a sequence.

Its times are on the sequence's *clock*, which counts in the user's unit from the last whole period
before the sequence begins.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array
from .._data._dating import in_unit
from .._data._events import Events
from .._data._options import read_period_in_time, read_trend
from ._baseline import Baseline
from ._layout import Layout

_PHASES = 336
"""A day's hours and a week's half hours are whole phases."""

_CELLS_WANTED = 2**19
_LARGEST_INFORMATION = 2**22
"""Entries at most in the levels' information matrices, which are dense."""


def make_layout(events: Events, period: Any, trend: Any) -> Layout:
    """Lay out the baseline of some events."""
    sequences = len(events.sequences)
    period = read_period_in_time(in_unit("period", period, events.dating), events.lengths.sum())
    most_levels = min(events.count // 4, int(np.sqrt(_LARGEST_INFORMATION / events.types)))
    trend = read_trend(trend, sequences, most_levels)
    phases = _PHASES if period else 0
    first_clocks = np.zeros(sequences)
    if period:
        begins = [Fraction(sequence.begin.item()) for sequence in events.sequences]
        first_clocks = np.array([float(begin % Fraction(period)) for begin in begins])
    stretches = 1
    if trend:
        affordable = _CELLS_WANTED / sequences / (phases or 1) / trend
        stretches = (trend + 1) * int(np.clip(affordable, 4, 64))
    spans = np.column_stack([first_clocks, first_clocks + events.lengths])
    return Layout(spans, trend, phases, period / _PHASES or 1.0, stretches=stretches)


def stretch_edges(layout: Layout) -> Array:
    """Return the clock at the ends of the stretches, by sequence."""
    return np.linspace(layout.spans[:, 0], layout.spans[:, 1], layout.stretches + 1, axis=1)


def _time_in_phases(layout: Layout, clock: Array) -> Array:
    """Return the time spent in each phase since the clock showed 0, on a new last axis."""
    if not layout.phases:
        return clock[..., None]
    cycles, into_cycle = np.divmod(clock[..., None] / layout.phase_length, layout.phases)
    into_phases = np.clip(into_cycle - np.arange(layout.phases), 0, 1)
    return np.asarray((cycles + into_phases) * layout.phase_length)


class Cells(NamedTuple):
    """The parts of the observed time in which the baseline is constant.

    The ``matrix`` takes a baseline's coefficients to the cells' logarithms. ``exposures`` has their
    lengths in the events' unit, and ``of_events`` the cell of each scored event.
    """

    matrix: Any
    exposures: Array
    of_events: Array


def make_cells(layout: Layout, events: Events) -> Cells:
    """Return a cell for each phase of each stretch. Sequences at one level share theirs."""
    if layout.is_constant:
        return Cells(np.ones((1, 1)), np.array([float(events.count)]), np.zeros(events.count, int))
    edges, sequences = stretch_edges(layout), events.sequence_numbers
    exposures = np.diff(_time_in_phases(layout, edges), axis=1) / events.unit
    clock = layout.spans[sequences, 0] + events.since_begin
    of_events = layout.stretch_at(sequences, clock) * exposures.shape[2] + layout.phase_at(clock)
    if layout.trend is None:
        exposures = exposures.sum(axis=0, keepdims=True)
    else:
        of_events += sequences * exposures[0].size
    sequence, stretch, phase = np.indices(exposures.shape).reshape(3, -1)
    middles = (edges[sequence, stretch] + edges[sequence, stretch + 1]) / 2
    return Cells(layout.design(sequence, middles, phase=phase), exposures.ravel(), of_events)


def stretch_levels(baseline: Baseline) -> Array:
    """Return the baseline without its cycle, by sequence, stretch and type."""
    layout, edges = baseline.layout, stretch_edges(baseline.layout)
    without_cycle = Baseline(replace(layout, phases=0), baseline.coefficients[: layout.levels])
    sequences = np.arange(len(edges)).repeat(layout.stretches)
    middles = (edges[:, :-1] + edges[:, 1:]).ravel() / 2
    return without_cycle.at(sequences, middles).reshape(len(edges), layout.stretches, -1)


def integrate_baseline(baseline: Baseline, kind: int, sequences: Any, clock: Array) -> Array:
    """Return one type's baseline, integrated from its sequence's beginning to any clock."""
    layout = baseline.layout
    of_type = replace(baseline, coefficients=baseline.coefficients[:, kind, None])
    cycle_sums = np.append(0, np.cumsum(of_type.cycle)) * layout.phase_length

    def integrate_cycle(clock: Array) -> Array:
        if not layout.phases:
            return clock
        cycles, into_cycle = np.divmod(clock / layout.phase_length, layout.phases)
        within = np.interp(into_cycle, np.arange(len(cycle_sums)), cycle_sums)
        return np.asarray(cycles * cycle_sums[-1] + within)

    levels = stretch_levels(of_type)[..., 0]
    cycle_to_edges = integrate_cycle(stretch_edges(layout))
    by_stretch = levels * np.diff(cycle_to_edges)
    before_stretch = np.cumsum(by_stretch, axis=1) - by_stretch
    stretch = sequences, layout.stretch_at(sequences, clock)
    within_stretch = levels[stretch] * (integrate_cycle(clock) - cycle_to_edges[stretch])
    return np.asarray(before_stretch[stretch] + within_stretch)


def immigrants_between(baseline: Baseline, sequence: int, clock: Array) -> Array:
    """Return the baseline's integral between increasing clocks, by interval and type."""
    types = range(baseline.coefficients.shape[1])
    return np.diff([integrate_baseline(baseline, kind, sequence, clock) for kind in types]).T


def baseline_steps(layout: Layout, sequence: int, last_clock: float) -> Array:
    """Return the clocks at which a sequence's baseline steps, after its beginning."""
    first_clock = layout.spans[sequence, 0]
    steps = stretch_edges(layout)[sequence, 1:-1]
    if layout.phases:
        phases = np.arange(first_clock // layout.phase_length, last_clock / layout.phase_length)
        steps = np.union1d(steps, phases * layout.phase_length)
    return np.asarray(steps[(steps > first_clock) & (steps < last_clock)])
