"""The events and the baseline that an `EventFit` keeps, and what follows from them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._input._numbers import Array, as_generator
from ..._models import Model, Path
from ..._models._histories._following import as_times, excitation
from ..._models._histories._sampling import MOST_EVENTS, simulate
from ..._models._parameters import check_result_size
from .._baselines._baseline import Baseline
from .._baselines._in_time import baseline_steps, immigrants_between
from .._checks._compensator import compensate_excitation
from .._data._catalogue import Arguments, read_sequence
from .._data._dating import Dating, Stamps, in_unit
from .._data._options import read_sequence_number, read_width
from .._data._rounding import spread
from .._data._sequences import EventSequence, elapsed
from ._ahead._draws import Values
from ._forecast import Past, bins_shown


@dataclass(frozen=True)
class FittedEvents:
    """A model with its baseline and its sequences. Its kernels hold up to the age ``horizon``.

    Later events are read as the fitted ones were, by the same ``resolution`` and ``dating``.
    """

    model: Model
    exponent: float | None
    names: tuple[Any, ...] | None
    baseline: Baseline
    sequences: list[EventSequence]
    horizon: float
    resolution: float
    dating: Dating | None

    def sequence_number(self, sequence: Any) -> int:
        """Check the number of a fitted sequence."""
        return read_sequence_number(sequence, len(self.sequences))

    def _clock(self, number: int, times: Array) -> Array:
        """Return what a fitted sequence's clock shows at some times."""
        first_clock = self.baseline.layout.spans[number, 0]
        return np.asarray(first_clock + elapsed(self.sequences[number].begin, times))

    def _check_horizon(self, name: str, age: float) -> None:
        if age > self.horizon:
            raise ValueError(
                f"{name} reaches to an age of {age:.3g}, and the fitted power law holds up to "
                f"{self.horizon:.3g}; power_law makes one with a longer horizon"
            )

    def baseline_at(self, t: Any, sequence: Any) -> Any:
        """Return the baseline, in the shape of ``t`` and then that of ``nu``."""
        number, times = self.sequence_number(sequence), self._as_time("t", t)
        clock = self._clock(number, times).ravel()
        rates = self.baseline.at(number, np.nan_to_num(clock))
        rates[np.isnan(clock)] = np.nan
        return rates.reshape(times.shape + np.shape(self.model.nu))[()]

    def _check_as_fitted(self, types: Any, marks: Any) -> None:
        arguments = (
            ("types", types, self.names is not None),
            ("marks", marks, self.exponent is not None),
        )
        for name, value, was_fitted in arguments:
            if was_fitted and value is None:
                raise ValueError(f"{name} must be given, as the fit had them")
            if not was_fitted and value is not None:
                raise ValueError(f"{name} must be None, as the fit had none")

    def _sequence_continued(self, events: EventSequence) -> int:
        """Return the fitted sequence whose baseline some events have."""
        if self.baseline.layout.trend is None:
            return 0
        longest_first = sorted(enumerate(self.sequences), key=lambda pair: -len(pair[1].times))
        for number, fitted in longest_first:
            leading = events.times[: len(fitted.times)]
            is_as_long = 0 < len(leading) == len(fitted.times)
            if is_as_long and np.all(abs(leading - fitted.times) <= self.resolution):
                return number
        raise ValueError(
            "times must begin with the whole of one of the fitted sequences, as trend gave each of "
            "them a baseline of its own; or else give that sequence's number as sequence"
        )

    def _as_time(self, name: str, value: Any) -> Array:
        return as_times(name, value) if self.dating is None else self.dating.any_times(name, value)

    def _as_in_fit(self, events: EventSequence, number: int) -> EventSequence:
        """Take a cascade's first event as given, and spread rounded times, as the fit did."""
        if not np.any(self.model.nu):
            events = events.from_first_event()
        elif self.sequences[number].has_ancestor and events.begins_with_event:
            events = replace(events, has_ancestor=True)
        return spread(events, self.resolution, number)

    def _come_after(self, events: EventSequence, fitted: EventSequence) -> bool:
        """Tell whether some events, and their end, all come after a fitted sequence."""
        first_since_fit = elapsed(fitted.end, events.times[:1])
        end_since_fit = elapsed(fitted.end, events.end)
        if not self.resolution:
            return bool(np.all(first_since_fit > 0) and end_since_fit >= 0)
        # A rounded time stands for one in the step after it, and `spread` may have moved the fitted
        # end on by a step. A little more than that allows for the rounding of floats.
        slack = 0.01 * self.resolution
        return bool(np.all(first_since_fit > -slack) and end_since_fit > -self.resolution - slack)

    def read_later(self, given: Arguments, sequence: Any) -> tuple[EventSequence, int]:
        """Check a user's events, and find the number of the fitted sequence that they belong to.

        If all come after that sequence, and it is the only one or was named, they continue it.
        """
        stamps = Stamps.read("times", given.times, self.dating is not None)
        if stamps.size:
            self._check_as_fitted(given.types, given.marks)
        elif stamps.is_present is None:
            given = given._replace(types=[], marks=None if self.exponent is None else [])
        events = read_sequence(given, stamps, self.names, self.dating)
        if sequence is None and len(self.sequences) > 1:
            number = self._sequence_continued(events)
            return self._as_in_fit(events, number), number
        number = self.sequence_number(0 if sequence is None else sequence)
        fitted = self.sequences[number]
        if not self._come_after(events, fitted):
            return self._as_in_fit(events, number), number
        later = spread(events, self.resolution, number)
        return fitted.followed_by(later), number

    def read_past(self, given: Arguments, sequence: Any) -> tuple[EventSequence, int]:
        """Return the events that a forecast goes on from, and their fitted sequence's number."""
        if given.times is not None:
            if given.end is None:
                raise ValueError("end must be given with times: it is when the forecast begins")
            return self.read_later(given, sequence)
        if sequence is None and len(self.sequences) > 1:
            raise ValueError(
                "times must be given, with end, or else sequence: the fit was to several"
            )
        if given.end is not None:
            raise ValueError(
                "end needs the times up to it; if there were no more events, give times=[]"
            )
        if given.types is not None or given.marks is not None:
            raise ValueError("types and marks need their times")
        number = self.sequence_number(0 if sequence is None else sequence)
        return self.sequences[number], number

    def read_width(self, width: Any, steps: int) -> float:
        """Return the width of a forecast's steps. An infinite one asks for the final size."""
        if not (isinstance(width, float | np.floating) and width == np.inf):
            return read_width(
                width if self.dating is None else in_unit("width", width, self.dating)
            )
        if steps > 1:
            raise ValueError(f"steps must be 1 with an infinite width, got {steps}")
        if np.any(self.model.nu):
            raise ValueError(
                "width can be infinite only if the count stays finite, but the fitted baseline is "
                "not 0, so events never stop. For cascades, fit with fixed={'nu': 0}"
            )
        return np.inf

    def scored_marks(self) -> list[Array] | None:
        """Return each type's scored marks as they were given, if there were marks."""
        if self.exponent is None:
            return None
        scored = [sequence.selected(sequence.scored) for sequence in self.sequences]
        kinds = np.concatenate([x.types for x in scored])
        marks = np.concatenate([x.marks for x in scored if x.marks is not None])
        return [marks[kinds == kind] for kind in range(self.model._parameters.types)]

    def mean_weight(self, values: Values) -> float:
        """Return the mean of all fitted marks, raised to the exponent among some values."""
        if "exponent" not in values:
            return 1.0
        marks = np.concatenate([x.marks for x in self.sequences if x.marks is not None])
        return float(np.mean(marks ** values["exponent"]))

    def baseline_factors(
        self, events: EventSequence, number: int, steps: int, width: float
    ) -> Array:
        """Return the baseline over ``nu`` in the bins after some events, by bin and type."""
        oldest_age = events.until_end.max(initial=0)
        # A power law's children are exact in number even beyond its horizon.
        self._check_horizon(
            "steps times width", oldest_age + (0 if width == np.inf else steps * width)
        )
        if self.baseline.layout.is_constant:
            return np.ones((steps, self.model._parameters.types))
        edges = self._clock(number, events.end) + width * np.arange(steps + 1)
        immigrants = np.maximum(immigrants_between(self.baseline, number, edges), 0)
        return np.asarray(immigrants / width / np.maximum(self.model.nu, np.finfo(float).tiny))

    def past_of_forecast(self, events: EventSequence, steps: int, width: float, above: Any) -> Past:
        """Bin the last of some events, or of those above a mark, for a forecast's plot."""
        types, end = self.model._parameters.types, float(events.end)
        if above is not None and events.marks is not None:
            events = events.selected(events.marks > above)
        if width == np.inf:
            so_far = np.bincount(events.types, minlength=types)
            return Past(so_far[None].astype(float), None, "so far, and still to come", 1, 1)
        ages = events.until_end
        bins = int(min(bins_shown(steps), ages.max(initial=0) / width + 1))
        is_shown = ages < bins * width
        bin_numbers = bins - 1 - (ages[is_shown] // width).astype(int)
        counts = np.bincount(bin_numbers * types + events.types[is_shown], minlength=bins * types)
        timeline = self.dating.timeline(end, width) if self.dating else None
        return Past(
            counts.reshape(bins, types).astype(float), timeline, "time", end + width / 2, width
        )

    def log_likelihood(self, events: EventSequence, number: int) -> float:
        """Return that of some events' scored ones, under a fitted sequence's baseline."""
        self._check_horizon("end", events.until_end.max(initial=0))
        rates = self.baseline.at(number, self._clock(number, events.times[events.scored]))
        at_events = rates[np.arange(len(rates)), events.types[events.scored]]
        span = np.array([self._clock(number, events.begin), self._clock(number, events.end)])
        immigrants = float(immigrants_between(self.baseline, number, span).sum())
        return (
            compensate_excitation(self.model, self.exponent, events).log_likelihood(at_events)
            - immigrants
        )

    def _marks_as_given(self, path: Path, rng: np.random.Generator) -> Array:
        """Undo the exponent: for each simulated power, draw a scored mark that has it."""
        scored_marks = self.scored_marks()
        assert scored_marks is not None
        drawn = np.empty(len(path.marks))
        for kind in np.unique(path.types):
            candidates = np.sort(scored_marks[kind])[:: -1 if (self.exponent or 0) < 0 else 1]
            powers, wanted = candidates**self.exponent, path.marks[path.types == kind]
            first = np.searchsorted(powers, wanted * (1 - 1e-12))
            after_last = np.searchsorted(powers, wanted * (1 + 1e-12), "right")
            drawn[path.types == kind] = candidates[rng.integers(first, after_last)]
        return drawn

    def simulate(self, t: Any, sequence: Any, rng: Any) -> Path:
        """Draw events from a fitted sequence's beginning, after the events that it was given."""
        number, generator = self.sequence_number(sequence), as_generator(rng)
        fitted = self.sequences[number]
        layout = self.baseline.layout
        parameters = self.model._parameters
        end = fitted.end if t is None else self._as_time("t", t)
        if end.shape or not end >= fitted.begin:
            raise ValueError(
                f"t must be one time, not before the beginning at {fitted.begin}; got {t!r}"
            )
        length = float(elapsed(fitted.begin, end))
        self._check_horizon("t", length - fitted.since_begin.min(initial=0))
        if layout.phases:
            check_result_size("t", int(8 * parameters.types * length / layout.phase_length))

        first_clock = layout.spans[number, 0]
        edges = baseline_steps(layout, number, first_clock + length) - first_clock
        middles = first_clock + (np.append(0, edges) + np.append(edges, length)) / 2
        stepped = parameters.with_baseline(self.baseline.at(number, middles), edges)
        start = excitation(
            stepped, fitted.begin, fitted.selected(slice(fitted.given)).history(self.exponent)
        )
        path = simulate(stepped, length, start, generator, MOST_EVENTS)
        marks = path.marks if self.exponent is None else self._marks_as_given(path, generator)
        return Path(fitted.begin + path.times, path.types, marks)
