"""Checks on a fit to exact times."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from scipy.fft import next_fast_len

from ..._events._resolution import evident_step
from ..._input._numbers import Array
from .._data._events import Events
from .._data._fixed import has_no_immigrants
from .._data._rounding import fits_in_floats
from .._data._sequences import EventSequence
from .._estimators._estimate import Estimate
from .._estimators._times import HORIZON
from ._compensator import expected_between
from ._finding import Finding, advise_trend
from ._stationarity import cycle, cycle_or_drift, drift, is_one_burst, unequal_levels

_LATE = 5
"""A first event is late if it comes after so many times the longest later gap."""

_MOST_TIES = 3
"""Rounding explains up to so many times the ties of a process without fast terms. A term that lasts
one step makes under twice as many."""

_FEWEST_EVENTS = 20
_FEWEST_BINS, _MOST_BINS = 24, 2**15


def _longest_sequence(events: Events) -> EventSequence:
    return max(events.sequences, key=lambda sequence: len(sequence.times))


def excess_ties(events: Events) -> Finding | None:
    """Say if events tie far more often than rounding explains, or if their ties were kept.

    Of a smooth process, about half as many pairs tie as lie one step apart.
    """
    rounding = events.rounding
    if not rounding.ties:
        return None
    explained = _MOST_TIES * rounding.adjacent_pairs / 2
    if rounding.tied_pairs > explained + 3 * np.sqrt(explained):
        cause = f"rounding to {rounding.step:.6g}" if rounding.step else "any rounding"
        return Finding(
            f"times has {rounding.ties:,} ties, far more than {cause} explains, so the fit may "
            "mislead. If one event is recorded in several rows, as an order that fills in several "
            "trades is, merge those rows. If the times are rounded more coarsely, give resolution"
        )
    if rounding.resolution:
        return None
    remedy = "pass that as resolution"
    if not fits_in_floats(rounding.step, events.sequences):
        remedy = "floats of their size cannot be spread over that, so subtract an origin from them"
    return Finding(
        f"times has {rounding.ties:,} ties, which are taken as they are and so do not excite each "
        f"other. The times are rounded to {rounding.step:.6g}; {remedy}"
    )


def coarse_times(events: Events, estimate: Estimate) -> Finding | None:
    """Say if the fit's fastest term is over within the step that the times are rounded to."""
    if not estimate.terms:
        return None
    values = estimate.values
    time_scale = float(values["c"] / values["p"] if "p" in values else 1 / values["b"].max())
    step = events.rounding.resolution
    if not step and events.shortest_gap * events.unit > 0.99 * time_scale:
        step = float(evident_step(_longest_sequence(events).times, Fraction(time_scale)) or 0)
    if step <= time_scale:
        return None
    return Finding(
        f"times are rounded to {step:.6g}, and the fastest term lasts only {time_scale:.3g}, so "
        "its decay comes out too low. fit_model on their counts does not depend on exact times"
    )


def late_first_event(events: Events) -> Finding | None:
    """Say if the first event comes so late that observation cannot have begun at ``begin``."""
    sequence = _longest_sequence(events)
    if sequence.given or len(sequence.times) < _FEWEST_EVENTS:
        return None
    if (
        sequence.since_begin[0]
        < _LATE * np.diff(sequence.since_begin, append=sequence.length).max()
    ):
        return None
    return Finding(
        f"the fit counts from time {sequence.begin:g}, long before the first of times, at "
        f"{sequence.times[0]:g}. If observation began later, pass that time as begin"
    )


def explosive(estimate: Estimate) -> Finding | None:
    """Say if the fitted model has no stationary process."""
    assert estimate.baseline is not None
    consequence = (
        "no stationary process exists. A forecast's mean grows without bound with its length, and "
        "a long simulation may explode"
    )
    if estimate.values.get("p", np.inf) <= 1:
        return Finding(
            f"p is {estimate.values['p']:.3g}, so the kernel's integral is infinite and "
            f"{consequence}. The model's branching ratio is finite only as its kernel is cut, at "
            f"{HORIZON} times the span of the data"
        )
    ratio = estimate.model.branching_ratio
    if ratio < 1:
        return None
    text = f"the branching ratio is {ratio:.3g}, not below 1, so {consequence}"
    if "nu" in estimate.fixed:
        return Finding(text)
    return Finding(
        f"{text}. A changing rate can pass for this: "
        f"{advise_trend(estimate.baseline.layout.trend)}, or try fit_model, whose fit is stationary"
    )


def _binned(events: Events) -> tuple[Array, float]:
    """Return the counts by sequence and bin, with NaN past an end, and the bins' width."""
    lengths = events.lengths
    bins = max(min(events.count // 4, _MOST_BINS) // len(lengths), _FEWEST_BINS)
    bins = next_fast_len(bins, real=True)
    width = lengths.max() / bins
    bin_numbers = np.minimum((events.since_begin / width).astype(int), bins - 1)
    counts = np.bincount(events.sequence_numbers * bins + bin_numbers, None, len(lengths) * bins)
    is_whole = np.arange(1, bins + 1) * width <= lengths[:, None] * (1 + 1e-12)
    return np.where(is_whole, counts.reshape(-1, bins), np.nan), float(width)


def _unexplained(counts: Array, width: float, events: Events, estimate: Estimate) -> Array:
    """Return binned counts less what the fit expects given the past, at their own mean."""
    edges = np.minimum(np.arange(counts.shape[1] + 1) * width, events.lengths[:, None])
    expected = expected_between(estimate, events, edges).sum(axis=2)
    return np.asarray(counts - expected + np.nanmean(counts))


def changing_baseline(events: Events, estimate: Estimate) -> Finding | None:
    """Say if the baseline changes in a way that the fit leaves out. A lone cascade is no fault.

    A slow term takes a drift or a level out of the residuals, so the counts themselves are tested
    where they should be steady. Those of several short sequences rise from their empty start.
    """
    assert estimate.baseline is not None
    if has_no_immigrants(estimate.fixed):
        return None
    layout = estimate.baseline.layout
    counts, width = _binned(events)
    if is_one_burst(counts):
        return None
    has_one_level = len(counts) == 1 and layout.trend is None
    is_steady = has_one_level and not layout.phases
    unexplained = counts if is_steady else _unexplained(counts, width, events, estimate)
    # Cascades differ in size by chance, far more than their own stretches do.
    are_cascades = all(sequence.is_cascade for sequence in events.sequences)
    levels = None
    if layout.trend is None and not are_cascades:
        levels = unequal_levels(unexplained if layout.phases else counts)
    return levels or cycle_or_drift(
        cycle(unexplained, "fit_events", layout.period, layout.trend, width),
        drift(counts if has_one_level else unexplained, "fit_events", layout.trend),
        layout.period,
    )
