"""The *compensator* of exact times: the fitted intensity, integrated over time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import kolmogorov

from ..._input._numbers import Array
from ..._models import Model
from ..._models._histories._following import Compensation, compensate, excitation_in_sequences
from ..._models._parameters import read_parameters
from .._baselines._baseline import Baseline
from .._baselines._in_time import integrate_baseline
from .._data._events import Events
from .._data._sequences import EventSequence
from .._estimators._estimate import Estimate


def compensate_excitation(
    model: Model, exponent: float | None, sequence: EventSequence
) -> Compensation:
    """Integrate the excitation alone, between a sequence's scored events."""
    p = model._parameters
    history = sequence.history(exponent)
    found = compensate(p.with_baseline(np.zeros(p.types)), history, sequence.begin, sequence.end)
    # The walk scores any ancestors too. They come at the beginning, so nothing has built up yet.
    ancestors = len(found.rates) - (len(sequence.times) - sequence.given)
    return found._replace(residuals=found.residuals[ancestors:], rates=found.rates[ancestors:])


def _integrate_excitation(estimate: Estimate, events: Events, numbers: Array, ages: Array) -> Array:
    """Return the mean number of children of all events so far, less those still to come."""
    p = estimate.model._parameters
    children = p.jumps / p.decays
    sequences = events.sequences
    event_numbers = np.repeat(np.arange(len(sequences)), [len(x.times) for x in sequences])
    event_ages = np.concatenate([x.since_begin for x in sequences])
    types = np.concatenate([x.types for x in sequences])
    marks = np.concatenate([x.history(estimate.exponent).marks for x in sequences])
    to_come = excitation_in_sequences(
        read_parameters(np.zeros(p.types), children, p.decays),
        np.column_stack([event_numbers, event_ages]),
        types,
        marks,
        np.column_stack([numbers, ages]),
    )
    # Complex numbers sort by their real part first.
    next_moments = np.searchsorted(numbers + 1j * ages, event_numbers + 1j * event_ages)
    by_moment = np.bincount(next_moments * p.types + types, marks, (len(ages) + 1) * p.types)
    marks_so_far = np.cumsum(by_moment.reshape(-1, p.types)[:-1], axis=0)
    return np.asarray(marks_so_far @ children.sum(axis=2).T - to_come)


def expected_between(estimate: Estimate, events: Events, ages: Array) -> Array:
    """Integrate the fitted intensity between increasing ages, given in a row for each sequence.

    The result is by sequence, interval and type.
    """
    baseline = estimate.baseline
    assert baseline is not None
    numbers = np.arange(len(ages)).repeat(ages.shape[1])
    clock = baseline.layout.spans[numbers, 0] + ages.ravel()
    immigrants = [
        integrate_baseline(baseline, kind, numbers, clock) for kind in range(events.types)
    ]
    children = _integrate_excitation(estimate, events, numbers, ages.ravel())
    integrals = np.transpose(immigrants) + children
    return np.asarray(np.diff(integrals.reshape(*ages.shape, -1), axis=1))


class Compensator(NamedTuple):
    """For each type, the ``times`` of its scored events and then the end, with the integral there.

    The sequences are laid end to end, so that no interval is cut short but the last. ``kinds`` has
    the types of all scored events in that order.
    """

    times: list[Array]
    integrals: list[Array]
    kinds: Array

    @classmethod
    def of(
        cls,
        model: Model,
        exponent: float | None,
        baseline: Baseline,
        sequences: Sequence[EventSequence],
    ) -> Compensator:
        """Integrate the fitted intensities."""
        excitations = [compensate_excitation(model, exponent, x) for x in sequences]
        since_last_event = np.concatenate([x.residuals for x in excitations])
        after_last_event = np.array([x.left for x in excitations])
        kinds = np.concatenate([x.types[x.scored] for x in sequences])
        ages = np.concatenate([x.since_begin[x.scored] for x in sequences])
        numbers = np.repeat(np.arange(len(sequences)), [len(x.residuals) for x in excitations])
        first_clocks, last_clocks = baseline.layout.spans.T
        begins = np.append(0, np.cumsum(last_clocks - first_clocks))

        times, integrals = [], []
        for kind in range(model._parameters.types):
            is_of_kind = kinds == kind
            sequence, age = numbers[is_of_kind], ages[is_of_kind]
            immigrants = integrate_baseline(baseline, kind, np.arange(len(sequences)), last_clocks)
            # What no event's residual holds within its own sequence passes on to the next.
            carried = np.append(0, np.cumsum(immigrants + after_last_event[:, kind]))
            immigrants_so_far = integrate_baseline(
                baseline, kind, sequence, first_clocks[sequence] + age
            )
            excited = since_last_event[is_of_kind]
            at_events = carried[sequence] + immigrants_so_far + np.cumsum(excited)
            integrals.append(np.append(at_events, carried[-1] + excited.sum()))
            times.append(np.append(begins[sequence] + age, begins[-1]))
        return cls(times, integrals, kinds)

    def residuals(self) -> Array:
        """Return each event's integral since the last of its type."""
        residuals = np.empty(len(self.kinds))
        for kind, integrals in enumerate(self.integrals):
            residuals[self.kinds == kind] = np.diff(integrals[:-1], prepend=0)
        return residuals

    def test(self) -> tuple[float, float]:
        """Return the residuals' Kolmogorov distance from a unit exponential, and its p-value."""
        chances = -np.expm1(-np.sort(self.residuals()))
        count = len(chances)
        distance = 0.5 / count + abs(chances - (np.arange(count) + 0.5) / count).max()
        stephens_factor = np.sqrt(count) + 0.12 + 0.11 / np.sqrt(count)
        return float(distance), float(kolmogorov(stephens_factor * distance))

    def observed(self, times: Array) -> Array:
        """Return the number of events up to some times."""
        return np.asarray(sum(np.searchsorted(x[:-1], times, "right") for x in self.times))

    def expected(self, times: Array) -> Array:
        """Return the integral of all types up to some times, taken as linear between events."""
        pairs = zip(self.times, self.integrals, strict=True)
        return np.asarray(sum(np.interp(times, np.append(0, x), np.append(0, y)) for x, y in pairs))
