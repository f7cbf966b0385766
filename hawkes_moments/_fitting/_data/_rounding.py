"""Rounded times. Each stands for an unknown instant in the step after it, and is drawn from there.

Tied events then excite each other as they did, and the fit loses only what is faster than a step.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import gcd
from typing import Any, NamedTuple

import numpy as np

from ..._events._clock import Clock
from ..._events._resolution import evident_step
from ..._input._numbers import as_number
from ._dating import Dating, Stamps, in_unit
from ._sequences import EventSequence

_SEED = 0x71E5

_STRAY_TIES, _STRAY_SHARE = 3, 0.005
"""So few ties, or so small a share of the events, change no estimate."""

_FLOATS_A_STEP = 64


class Rounding(NamedTuple):
    """What the times show of their rounding, and the ``resolution`` that they are spread over.

    ``ties`` counts the events at the time of the one before, and is 0 if they are only stray.
    ``tied_pairs`` and ``adjacent_pairs`` count the pairs at one time, and one ``step`` apart.
    """

    resolution: float = 0.0
    step: float = 0.0
    ties: int = 0
    tied_pairs: float = 0.0
    adjacent_pairs: float = 0.0


def _step_of_clocks(stamps: Sequence[Stamps], dating: Dating) -> float:
    """Return the greatest common divisor of the gaps between timestamps."""
    seconds = Fraction()
    for clock in (x.times for x in stamps if isinstance(x.times, Clock)):
        step = int(np.gcd.reduce(np.diff(clock.ticks))) * clock.tick
        numerator = gcd(seconds.numerator * step.denominator, step.numerator * seconds.denominator)
        seconds = Fraction(numerator, seconds.denominator * step.denominator)
    return float(seconds / dating.unit)


def _step_of_numbers(sequences: Sequence[EventSequence]) -> float:
    """Return the step of all times together, or else that of the longest sequence."""
    by_sequence = [sequence.times for sequence in sequences if sequence.times.size]
    any_step = Fraction(1e-300)
    step = evident_step(np.concatenate(by_sequence), any_step)
    return float(step or evident_step(max(by_sequence, key=len), any_step) or 0)


def _count_pairs(sequences: Sequence[EventSequence], step: float) -> tuple[float, float]:
    """Count the pairs of events that tie, and those that are a step apart."""
    tied = adjacent = 0.0
    for sequence in sequences:
        times, counts = np.unique(sequence.times, return_counts=True)
        tied += float(counts @ (counts - 1)) / 2
        adjacent += float((counts[1:] * counts[:-1]) @ (np.diff(times) < 1.5 * step))
    return tied, adjacent


def fits_in_floats(step: float, sequences: Sequence[EventSequence]) -> bool:
    """Tell whether floats can tell the instants within a step apart."""
    largest = max(float(abs(np.append(x.times, x.end)).max()) for x in sequences)
    return bool(step > _FLOATS_A_STEP * np.spacing(largest))


def _read_resolution(
    resolution: Any, sequences: Sequence[EventSequence], dating: Dating | None
) -> float:
    step = as_number("resolution", in_unit("resolution", resolution, dating))
    if step and not fits_in_floats(step, sequences):
        raise ValueError(
            f"resolution is {resolution!r}, finer than floats of the size of times can be. "
            "Subtract an origin from them, or pass 0"
        )
    if step > max(sequence.length for sequence in sequences):
        raise ValueError(f"resolution must be shorter than the scored time, got {resolution!r}")
    return step


def find_rounding(
    resolution: Any,
    sequences: Sequence[EventSequence],
    stamps: Sequence[Stamps],
    dating: Dating | None,
) -> Rounding:
    """Read the argument ``resolution``. By default it is the times' step, if they have ties."""
    if resolution is not None:
        resolution = _read_resolution(resolution, sequences, dating)
    ties = sum(np.count_nonzero(x.times[1:] == x.times[:-1]) for x in sequences)
    if ties <= max(_STRAY_TIES, _STRAY_SHARE * sum(len(x.times) for x in sequences)):
        return Rounding(resolution=resolution or 0.0, step=resolution or 0.0)
    if resolution:
        step = resolution
    else:
        step = _step_of_clocks(stamps, dating) if dating else _step_of_numbers(sequences)
    if resolution is None:
        resolution = step if fits_in_floats(step, sequences) else 0.0
    return Rounding(resolution, step, int(ties), *_count_pairs(sequences, step))


def spread(sequence: EventSequence, resolution: float, number: int) -> EventSequence:
    """Move each event to a uniform point in its step, by the seed of a sequence's number.

    Given events stay before the beginning, and an ancestor stays at it. If events come at the end
    itself, their step was observed too, so the end moves on by one.
    """
    if not resolution or not sequence.times.size:
        return sequence
    # In this order, the result does not depend on that of the user's rows.
    marks = np.zeros(len(sequence.times)) if sequence.marks is None else -sequence.marks
    sequence = sequence.selected(np.lexsort((sequence.types, marks, sequence.times)))
    end = sequence.end + resolution if sequence.times[-1] == sequence.end else sequence.end

    is_before = sequence.since_begin < 0
    rooms = np.minimum(np.where(is_before, sequence.begin, end) - sequence.times, resolution)
    times = sequence.times + rooms * np.random.default_rng([_SEED, number]).random(len(rooms))
    # A float's rounding must not put an event at the beginning itself.
    is_at_beginning = times == sequence.begin
    sides = np.where(is_before[is_at_beginning], -np.inf, np.inf)
    times[is_at_beginning] = np.nextafter(times[is_at_beginning], sides)
    if sequence.has_ancestor:
        times[0] = sequence.begin
    moved = replace(sequence, times=np.minimum(times, end), end=np.asarray(end))
    return moved.selected(np.argsort(times, kind="stable"))
