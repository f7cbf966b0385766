"""The counts and the baseline that a `ModelFit` keeps, and what follows from them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from ..._events._observed import RowLabels, read_observed
from ..._input._numbers import Array, as_number
from ..._models import Model, Path
from ..._models._dispersed._paths import Scenario, SimulatedOutlook
from ..._models._histories._following import as_times
from ..._models._histories._sampling import MOST_EVENTS, burn_in, simulate
from ..._models._laws._ahead import MixedOutlook, Outlook, one_step_logs
from ..._models._parameters import check_result_size
from .._data._covariates import Rows, read_covariate_rows, read_later_covariates
from .._data._dating import is_timestamp
from .._data._options import read_sequence_number
from .._data._timeline import Timeline
from .._estimators._normal_scores import KINDS, normal_scores
from ._ahead._draws import LARGEST_LOG_CHANGE, Draws, Values
from ._dispersion import Dispersion
from ._forecast import Forecast, Past, bins_shown, labelled
from ._placing import first_bin, series_continued
from ._storage import CountsRecord

_LONGEST_BURN_IN = 1e6
"""In events. A process that needs more starts at its mean excitation instead."""


def _dates_of(timeline: Timeline | None, bins: Array) -> Any:
    """Return the dates of some bins, or `None` unless the timeline has a rule for dates."""
    if timeline is None or not (timeline.is_dated and timeline.runs_on):
        return None
    return timeline.times_at(bins.astype(np.int64))


class Stretch(NamedTuple):
    """Counts by bin and type, with any labels, from bin ``first`` of a fitted series on.

    If it is not known which ``series`` they belong to, that is `None`.
    """

    counts: Array
    timeline: Timeline | None
    series: int | None
    first: int = 0
    row_labels: RowLabels | None = None


@dataclass(frozen=True)
class FittedCounts:
    """A model in the user's unit of time, with the record of its counts.

    A fit by likelihood has a ``dispersion``, even if that is 0, and takes its laws from it.
    """

    model: Model
    width: float
    names: tuple[Any, ...] | None
    profile: Array | None
    record: CountsRecord
    dispersion: Dispersion | None

    def series_number(self, sequence: Any) -> int:
        """Check the number of a fitted series."""
        return read_sequence_number(sequence, len(self.record.arrangement.lengths))

    def fitted_stretch(self, sequence: Any) -> Stretch:
        """Return one of the fitted series. With `None`, there must be only one."""
        counts, arrangement = self.record.counts, self.record.arrangement
        if counts is None:
            raise ValueError(
                "counts must be given, as the release that stored this result did not keep them"
            )
        if sequence is None and len(arrangement.lengths) > 1:
            raise ValueError("sequence or counts must be given, as the fit was to several series")
        series = self.series_number(0 if sequence is None else sequence)
        return Stretch(counts.of_series(series), arrangement.timelines[series], series)

    def _series_of(self, counts: Array, sequence: Any) -> int | None:
        lengths = self.record.arrangement.lengths
        if sequence is not None:
            return self.series_number(sequence)
        if self.record.fingerprints:
            return series_continued(counts, lengths, self.record.fingerprints)
        return 0 if len(lengths) == 1 else None

    def read_stretch(self, given: Any, sequence: Any) -> Stretch:
        """Check a user's counts, and place them among the fitted ones."""
        counts, row_labels = read_observed(given, self.model._parameters.types, self.names)
        timeline = Timeline.of(row_labels.labels) if row_labels else None
        series = self._series_of(counts, sequence)
        fitted_timeline = self.record.arrangement.timelines[series or 0]
        if timeline is not None and fitted_timeline is not None:
            fitted_timeline.check_width(timeline)
        first = 0
        if not self.record.baseline.layout.is_constant:
            fitted = self.record.counts.of_series(series or 0) if self.record.counts else None
            first = first_bin(counts, timeline, fitted, fitted_timeline)
        return Stretch(counts, timeline, series, first, row_labels)

    def _fitted_covariates(self, series: int | None) -> Array:
        """Return those of a series' own bins, as far as they are known."""
        covariates, arrangement = self.record.covariates, self.record.arrangement
        assert covariates is not None
        if len(covariates.values) == 1:
            return np.asarray(covariates.values[0])
        return covariates.of_series(series or 0)[
            slice(0) if series is None else arrangement.bins_of(series)
        ]

    def _covariates_along(self, stretch: Stretch, steps: int, given: Any) -> Array | None:
        """Return the covariates of some counts, and of the steps after them."""
        if self.record.covariates is None:
            if given is not None:
                raise ValueError("covariates must be None, as the fit had none")
            return None
        bins, timeline = len(stretch.counts), stretch.timeline
        known = self._fitted_covariates(stretch.series)
        known = known[stretch.first : stretch.first + bins] if stretch.first >= 0 else known[:0]
        if given is None and not steps and len(known) == bins:
            return known
        # Counts without dates of their own take those of the bins at which they were placed.
        first, is_dated = 0, timeline is not None and timeline.is_dated
        if not is_dated:
            timeline, first = self.record.arrangement.timelines[stretch.series or 0], stretch.first
        times = _dates_of(timeline, first + np.arange(bins + steps))
        observed = np.sum(~np.isnan(stretch.counts), axis=1) > 0
        rows = Rows(observed, steps, known, times, is_dated, stretch.row_labels)
        return read_later_covariates(given, self.record.covariates, rows)

    def _on_fitted_axis(self, series: int | None, bins: Array) -> Array:
        """Return the numbers that a series' bins have on the axis that all series share."""
        return bins + self.record.arrangement.first_bins[series or 0]

    def _rates(self, series: int | None, bins: Array, covariates: Array | None) -> Array:
        """Return the baseline in some of a series' bins, by bin and type."""
        factors = self.record.baseline.at(
            series or 0, self._on_fitted_axis(series, bins), covariates
        )
        if not np.isfinite(factors).all():
            raise ValueError(
                "covariates lie so far from the fitted ones that the baseline overflows"
            )
        return np.asarray(factors * self.model.nu)

    def _rates_along(self, stretch: Stretch, steps: int, covariates: Any) -> Array:
        """Return the baseline of some counts and of the steps after them, by bin and type."""
        bins = stretch.first + np.arange(len(stretch.counts) + steps)
        return self._rates(stretch.series, bins, self._covariates_along(stretch, steps, covariates))

    def fitted_rates(self, series: int) -> Array:
        """Return a fitted series' baseline, by bin and type."""
        bins = np.arange(self.record.arrangement.lengths[series])
        covariates = (
            self._fitted_covariates(series)[: len(bins)] if self.record.covariates else None
        )
        return self._rates(series, bins, covariates)

    def _bins_at(self, t: Any, series: int) -> Array:
        """Return the bin that holds each of some times or dates, or NaN for a missing one."""
        if not is_timestamp(t):
            bins = as_times("t", t) / self.width
            return np.asarray(np.floor(bins + 1e-12 * abs(bins)))  # so that 0.3 / 0.1 is in bin 3
        timeline = self.record.arrangement.timelines[series]
        bins_of_dates = None if timeline is None else timeline.bins_at_dates("t", t)
        if bins_of_dates is None:
            raise TypeError(
                "t must be numbers, the time since the first bin began, as the fitted counts had "
                "no such dates"
            )
        return bins_of_dates

    def baseline_at(self, t: Any, sequence: Any, covariates: Any) -> Any:
        """Return the baseline, in the shape of ``t`` and then that of ``nu``."""
        series = self.series_number(sequence)
        bins = self._bins_at(t, series)
        is_missing, flat = np.isnan(bins).ravel(), np.nan_to_num(bins).ravel()
        rows = None
        if self.record.covariates is not None and covariates is None:
            known = self._fitted_covariates(series)
            if np.any((flat < 0) | (flat >= len(known))):
                raise ValueError(
                    "covariates must be given, with a row for each of t, as some of t lie outside "
                    "the fitted counts"
                )
            rows = known[flat.astype(int)]
        elif covariates is not None:
            if self.record.covariates is None:
                raise ValueError("covariates must be None, as the fit had none")
            dates = _dates_of(self.record.arrangement.timelines[series], flat)
            rows = read_covariate_rows(covariates, self.record.covariates, ~is_missing, dates)
        rates = self._rates(series, flat, rows)
        rates[is_missing] = np.nan
        return rates.reshape(bins.shape + np.shape(self.model.nu))[()]

    def _with_values(self, values: Values) -> FittedCounts:
        """Return the fit at other values, whose ``nu`` is again the baseline's mean."""
        baseline = self.record.baseline
        if self.record.covariates is not None:
            coefficients = baseline.coefficients.copy()
            change = values["coefficients"] - coefficients[baseline.layout.effects]
            # A coefficient that the data leave open must not blow the baseline up.
            largest = LARGEST_LOG_CHANGE / self.record.covariates.ranges[:, None]
            change = np.clip(change, -largest, largest)
            coefficients[baseline.layout.effects] += change
            typical = self.record.covariates.values.mean(axis=(0, 1))
            baseline = replace(baseline, coefficients=coefficients).scaled(-typical @ change)
        model = Model(values["nu"], values["a"], values["b"])
        record = self.record._replace(baseline=baseline)
        dispersion = self.dispersion
        if dispersion is not None:
            dispersion = dispersion._replace(by_type=values["dispersion"])
        return replace(self, model=model, record=record, dispersion=dispersion)

    def _look_ahead(self, stretch: Stretch, bins: Array, covariates: Array | None) -> Outlook:
        rates = self._rates(stretch.series, bins, covariates)
        return Outlook.after_counts(self.model._parameters, self.width, stretch.counts, rates)

    def _scenario(self, stretch: Stretch, bins: Array, covariates: Array | None) -> Scenario:
        assert self.dispersion is not None
        rates = self._rates(stretch.series, bins, covariates)
        return self.dispersion.scenario(self.model, self.width, stretch.counts, rates)

    def _outlook(
        self, stretch: Stretch, bins: Array, rows: Array | None, draws: Draws | None
    ) -> Outlook | MixedOutlook | SimulatedOutlook:
        if self.dispersion is not None:
            fits = [self] if draws is None else map(self._with_values, draws.values())
            return SimulatedOutlook([fit._scenario(stretch, bins, rows) for fit in fits])
        outlook = self._look_ahead(stretch, bins, rows)
        if draws is None:
            return outlook
        return draws.mix(
            lambda values: self._with_values(values)._look_ahead(stretch, bins, rows), outlook
        )

    def forecast(
        self, stretch: Stretch, steps: int, covariates: Any, draws: Draws | None
    ) -> Forecast:
        """Forecast the bins after some counts."""
        bins = stretch.first + np.arange(len(stretch.counts) + steps)
        rows = self._covariates_along(stretch, steps, covariates)
        outlook = self._outlook(stretch, bins, rows, draws)
        origin = stretch.first + len(stretch.counts)
        is_observable = np.ones(steps, bool)
        if self.profile is not None:
            phases = self._on_fitted_axis(stretch.series, origin + np.arange(steps)) % len(
                self.profile
            )
            is_observable = ~np.isnan(self.profile[phases].reshape(steps, -1)[:, 0])
        past = Past(stretch.counts[-bins_shown(steps) :].copy(), stretch.timeline, "bin", origin, 1)
        return Forecast(outlook, is_observable, self.names, past)

    def _one_step_logs(self, stretch: Stretch, covariates: Any, chances: Any) -> Array:
        rates = self._rates_along(stretch, 0, covariates)
        if self.dispersion is not None:
            return self.dispersion.one_step_logs(
                self.model, self.width, stretch.counts, rates, chances
            )
        return one_step_logs(self.model._parameters, self.width, stretch.counts, rates, chances)

    def log_scores(self, stretch: Stretch, covariates: Any) -> Array:
        """Return the logarithm of each count's chance given the bins before, by bin and type."""
        return np.asarray(self._one_step_logs(stretch, covariates, ["pmf"])[0])

    def normal_scores(self, stretch: Stretch, covariates: Any) -> Array:
        """Return the randomised quantile residuals, by bin and type."""
        return normal_scores(self._one_step_logs(stretch, covariates, KINDS), stretch.series or 0)

    def labelled(self, values: Array, stretch: Stretch) -> Any:
        """Give values by bin and type the labels of some counts."""
        index = None
        if stretch.row_labels is not None:
            index = stretch.row_labels.labels
        elif stretch.timeline is not None:
            index = stretch.timeline.labels_at(np.arange(len(values)))
        return labelled(values.T, self.names, index)

    def simulate(self, t: Any, sequence: Any, covariates: Any, rng: Any) -> Path:
        """Draw events from the beginning of a series' first bin, in a process that was running."""
        series, p = self.series_number(sequence), self.model._parameters
        length = self.record.arrangement.lengths[series]
        if t is not None and is_timestamp(t):
            t = (self._bins_at(t, series) + 1) * self.width
        end = length * self.width if t is None else as_number("t", t)
        dispersion = self.dispersion if self.dispersion and self.dispersion.by_type.any() else None
        if dispersion or not self.record.baseline.layout.is_constant or covariates is not None:
            bins = max(ceil(end / self.width * (1 - 1e-12)), 1)
            check_result_size("t", 8 * bins * p.types)
            fitted = Stretch(np.zeros((min(bins, length), p.types)), None, series)
            rates = self._rates_along(fitted, max(bins - length, 0), covariates)
            if dispersion:
                return dispersion.simulate(self.model, self.width, rates, end, rng)
            p = p.with_baseline(rates, np.arange(1, bins) * self.width)
        else:
            p = p.with_baseline(p.baseline)
        past, rate = burn_in(p)
        start = (
            "stationary"
            if past * rate < _LONGEST_BURN_IN
            else p.jumps * p.mean_rates[0][:, None] / p.decays
        )
        return simulate(p, end, start, rng, MOST_EVENTS)
