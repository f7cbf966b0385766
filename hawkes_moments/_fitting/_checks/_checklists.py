"""The checks that each fit runs. Its warning gives their findings in this order."""

from __future__ import annotations

import numpy as np

from ..._input._numbers import Array
from .._baselines._in_bins import Design
from .._data._centred_counts import CentredCounts
from .._data._counts import Counts
from .._data._events import Events
from .._estimators._estimate import Estimate
from .._estimators._progress import Tick
from . import _event_times, _higher_moments, _identification, _search, _stationarity
from ._calibration import miscalibration
from ._finding import Finding, Verdict
from ._split_sample import unlike_halves
from ._unmatched_means import unmatched_count_means, unmatched_event_means
from ._windows import Windows


def check_moments_fit(rows: Array, estimate: Estimate) -> Verdict:
    """Check what `fit` found in series by row."""
    return Verdict.of(
        _identification.unidentified_by_moments(estimate)
        or _search.no_convergence(estimate, "counts"),
        _stationarity.changing_rate(rows),
    )


def check_spectrum_fit(
    counts: Counts,
    design: Design,
    centred: CentredCounts,
    windows: list[Windows],
    estimate: Estimate,
    order: int,
    tick: Tick,
) -> Verdict:
    """Check what `fit_model` found, when it was asked for some ``order``."""
    levels, changes = _changing_counts(design, centred, _memory(estimate, centred.means))
    return Verdict.of(
        _identification.unidentified_by_counts(estimate, centred, may_raise_order=order == 2),
        _identification.unidentified_coefficients(estimate, design.covariates),
        _search.no_convergence(estimate, "counts"),
        _search.lower_order(estimate, order),
        unmatched_count_means(counts, design, estimate),
        levels,
        changes,
        # Unequal levels or a changing rate would set these two off as well.
        None
        if levels or changes
        else unlike_halves(centred, windows, estimate, design.layout.trend, tick),
        _higher_moments.inhibition(centred, windows),
        None if levels else _higher_moments.unequal_productivity(windows, estimate),
        miscalibration(counts, design, estimate),
    )


def check_likelihood_fit(
    counts: Counts,
    design: Design,
    centred: CentredCounts,
    windows: list[Windows],
    estimate: Estimate,
) -> Verdict:
    """Check what `fit_model` found by the likelihood, which a burst does not mislead."""
    return Verdict.of(
        _identification.unidentified_by_counts(estimate, centred, may_raise_order=False),
        _identification.unidentified_coefficients(estimate, design.covariates),
        _search.no_convergence(estimate, "counts"),
        unmatched_count_means(counts, design, estimate),
        *_changing_counts(design, centred, memory=0),
        _higher_moments.inhibition(centred, windows),
    )


def _changing_counts(
    design: Design, centred: CentredCounts, memory: float
) -> tuple[Finding | None, Finding | None]:
    """Look for unequal levels, and for a changing rate, in what the baseline leaves."""
    layout = design.layout
    totals = np.where(centred.observed, centred.values.sum(axis=1) + centred.means.sum(), np.nan)
    levels = _stationarity.unequal_levels(totals) if layout.trend is None else None
    return levels, _stationarity.changing_rate(totals, layout.phases, layout.trend, memory)


def _memory(estimate: Estimate, means: Array) -> float:
    """Return a time over which every fitted covariance falls by a factor of e at least."""
    immigrant_shares = estimate.values["nu"] / means
    return float(1 / estimate.values["b"].min() / immigrant_shares.min())


def check_times_fit(events: Events, estimate: Estimate) -> Verdict:
    """Check what `fit_events` found."""
    return Verdict.of(
        _identification.unidentified_by_times(estimate, events),
        _search.no_convergence(estimate, "events"),
        _search.second_peak(estimate),
        _event_times.excess_ties(events) or _event_times.coarse_times(events, estimate),
        unmatched_event_means(events, estimate),
        _event_times.late_first_event(events) or _event_times.changing_baseline(events, estimate),
        _event_times.explosive(estimate),
    )
