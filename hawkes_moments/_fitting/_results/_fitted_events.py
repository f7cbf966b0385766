"""The events and the baseline that an `EventFit` keeps, and what follows from them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._input._numbers import Array, as_generator
from ..._models import Model, Path
from ..._models._histories._following import as_times, excitation
from ..._models._histories._sampling import MOST_EVENTS, simulate
from ..._models._laws._ahead import Outlook
from ..._models._parameters import check_result_size
from .._baselines._baseline import Baseline
from .._baselines._in_time import baseline_steps, immigrants_between
from .._checks._compensator import compensate_excitation
from .._data._options import read_sequence_number
from .._data._sequences import EventSequence, elapsed, read_sequence
from ._forecast import Forecast, Past, bins_shown


@dataclass(frozen=True)
class FittedEvents:
    """A model with its baseline and its sequences. Its kernels hold up to the age ``horizon``."""

    model: Model
    exponent: float | None
    names: tuple[Any, ...] | None
    baseline: Baseline
    sequences: list[EventSequence]
    horizon: float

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
        number, times = self.sequence_number(sequence), as_times("t", t)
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
            if fitted.times.size and np.array_equal(
                events.times[: len(fitted.times)], fitted.times
            ):
                return number
        raise ValueError(
            "times must begin with the whole of one of the fitted sequences, as trend gave each of "
            "them a baseline of its own; or else give that sequence's number as sequence"
        )

    def read_later(
        self, times: Any, types: Any, marks: Any, begin: Any, end: Any, sequence: Any
    ) -> tuple[EventSequence, int]:
        """Check a user's events, and find the number of the fitted sequence that they belong to.

        If all come after that sequence, and it is the only one or was named, they continue it.
        """
        if np.size(times):
            self._check_as_fitted(types, marks)
        else:
            types, marks = [], None if self.exponent is None else []
        events = read_sequence(times, types, marks, begin, end, self.names)
        if sequence is None and len(self.sequences) > 1:
            # As in the fit, a cascade's first event is given.
            has_ancestor = self.sequences[0].has_ancestor and events.begins_with_event
            return replace(events, has_ancestor=has_ancestor), self._sequence_continued(events)
        number = self.sequence_number(0 if sequence is None else sequence)
        fitted = self.sequences[number]
        if (
            np.all(elapsed(fitted.end, events.times[:1]) > 0)
            and elapsed(fitted.end, events.end) >= 0
        ):
            return fitted.followed_by(events), number
        return replace(
            events, has_ancestor=fitted.has_ancestor and events.begins_with_event
        ), number

    def _latest_counts(self, events: EventSequence, steps: int, width: float) -> Array:
        """Bin the last of some events for a plot, by bin and type."""
        types = self.model._parameters.types
        ages = -elapsed(events.end, events.times)
        bins = int(min(bins_shown(steps), ages.max(initial=0) / width + 1))
        is_shown = ages < bins * width
        bin_numbers = bins - 1 - (ages[is_shown] // width).astype(int)
        counts = np.bincount(bin_numbers * types + events.types[is_shown], minlength=bins * types)
        return counts.reshape(bins, types).astype(float)

    def forecast(self, events: EventSequence, number: int, steps: int, width: float) -> Forecast:
        """Forecast some bins from the end of some events, under a fitted sequence's baseline."""
        p = self.model._parameters
        oldest_age = -elapsed(events.end, events.times).min(initial=0)
        self._check_horizon("steps times width", oldest_age + steps * width)
        if self.baseline.layout.is_constant:
            rates = np.repeat(p.baseline, steps, axis=0)
        else:
            edges = self._clock(number, events.end) + width * np.arange(steps + 1)
            rates = np.maximum(immigrants_between(self.baseline, number, edges), 0) / width
        by_mode = p.solver_modes @ np.ravel(
            excitation(p, events.end, events.history(self.exponent))
        )
        outlook = Outlook(p, width, rates, by_mode, np.zeros((len(by_mode), len(by_mode))))
        first_middle = float(events.end) + width / 2
        past = Past(self._latest_counts(events, steps, width), None, "time", first_middle, width)
        return Forecast(self.model, outlook, np.ones(steps, bool), self.names, past)

    def log_likelihood(self, events: EventSequence, number: int) -> float:
        """Return that of some events' scored ones, under a fitted sequence's baseline."""
        self._check_horizon("end", -elapsed(events.end, events.times).min(initial=0))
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
        scored = [
            (x.types[x.scored], x.marks[x.scored]) for x in self.sequences if x.marks is not None
        ]
        kinds, marks = map(np.concatenate, zip(*scored, strict=True))
        drawn = np.empty(len(path.marks))
        for kind in np.unique(path.types):
            candidates = np.sort(marks[kinds == kind])[:: -1 if (self.exponent or 0) < 0 else 1]
            powers, wanted = candidates**self.exponent, path.marks[path.types == kind]
            first = np.searchsorted(powers, wanted * (1 - 1e-12))
            after_last = np.searchsorted(powers, wanted * (1 + 1e-12), "right")
            drawn[path.types == kind] = candidates[rng.integers(first, after_last)]
        return drawn

    def simulate(self, t: Any, sequence: Any, rng: Any) -> Path:
        """Draw events from a fitted sequence's beginning, after the events that it was given."""
        number, generator = self.sequence_number(sequence), as_generator(rng)
        fitted, layout, p = self.sequences[number], self.baseline.layout, self.model._parameters
        end = fitted.end if t is None else as_times("t", t)
        if end.shape or not end >= fitted.begin:
            raise ValueError(
                f"t must be one time, not before the beginning at {fitted.begin}; got {t!r}"
            )
        length = float(elapsed(fitted.begin, end))
        self._check_horizon("t", length - fitted.ages.min(initial=0))
        if layout.phases:
            check_result_size("t", int(8 * p.types * length / layout.phase_length))

        first_clock = layout.spans[number, 0]
        edges = baseline_steps(layout, number, first_clock + length) - first_clock
        middles = first_clock + (np.append(0, edges) + np.append(edges, length)) / 2
        stepped = p.with_baseline(self.baseline.at(number, middles), edges)
        start = excitation(stepped, fitted.begin, fitted.given_events().history(self.exponent))
        path = simulate(stepped, length, start, generator, MOST_EVENTS)
        marks = path.marks if self.exponent is None else self._marks_as_given(path, generator)
        return Path(fitted.begin + path.times, path.types, marks)
