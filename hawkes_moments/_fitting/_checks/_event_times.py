"""Checks on a fit to exact times."""

from __future__ import annotations

import numpy as np
from scipy.fft import next_fast_len

from ..._input._numbers import Array
from ..._models._histories._following import COARSE, misleading
from .._data._events import Events
from .._data._sequences import EventSequence
from .._estimators._estimate import Estimate
from .._estimators._times import HORIZON
from ._compensator import expected_between
from ._finding import Finding, advise_trend
from ._stationarity import cycle, drift, is_one_burst, unequal_levels

_LATE = 5
"""A first event is late if it comes after so many times the longest later gap."""

_FEWEST_EVENTS = 20
_FEWEST_BINS, _MOST_BINS = 24, 2**15


def _longest_sequence(events: Events) -> EventSequence:
    return max(events.sequences, key=lambda sequence: len(sequence.times))


def coarse_times(events: Events, estimate: Estimate) -> Finding | None:
    """Say if the times tie, or are rounded coarsely beside the fit's fastest time scale."""
    values = estimate.values
    fastest_decay = values["p"] / values["c"] if "p" in values else values["b"].max()
    fastest_rate = float(max(fastest_decay, 1 / events.unit))
    is_event = events.steps.kinds >= 0
    gaps = events.steps.gaps[1:][is_event[1:] & is_event[:-1]]
    if 0 < gaps.min(initial=np.inf) * events.unit * fastest_rate < 0.99 * COARSE:
        return None
    ties = int(np.sum(gaps == 0))
    text = misleading(_longest_sequence(events).times, ties, fastest_rate, "the fit")
    return Finding(text) if text else None


def late_first_event(events: Events) -> Finding | None:
    """Say if the first event comes so late that observation cannot have begun at ``begin``."""
    sequence = _longest_sequence(events)
    if sequence.given or len(sequence.times) < _FEWEST_EVENTS:
        return None
    if sequence.ages[0] < _LATE * np.diff(sequence.ages, append=sequence.length).max():
        return None
    return Finding(
        f"the fit counts from time {sequence.begin:g}, long before the first of times, at "
        f"{sequence.times[0]:g}. If observation began later, pass that time as begin"
    )


def explosive(estimate: Estimate) -> Finding | None:
    """Say if the fitted model has no stationary process."""
    assert estimate.baseline is not None
    consequence = (
        "no stationary process exists. Forecasts over a stated time hold, but their mean grows "
        "without bound, and a long simulation may explode"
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
    return Finding(
        f"the branching ratio is {ratio:.3g}, not below 1, so {consequence}. A changing rate can "
        f"pass for this: {advise_trend(estimate.baseline.layout.trend)}, or try fit_model, whose "
        "fit is stationary"
    )


def _binned(events: Events) -> tuple[Array, float]:
    """Return the counts by sequence and bin, with NaN past an end, and the bins' width."""
    lengths = events.lengths
    bins = max(min(events.count // 4, _MOST_BINS) // len(lengths), _FEWEST_BINS)
    bins = next_fast_len(bins, real=True)
    width = lengths.max() / bins
    bin_numbers = np.minimum((events.ages / width).astype(int), bins - 1)
    counts = np.bincount(events.sequence_numbers * bins + bin_numbers, None, len(lengths) * bins)
    is_whole = np.arange(1, bins + 1) * width <= lengths[:, None] * (1 + 1e-12)
    return np.where(is_whole, counts.reshape(-1, bins), np.nan), float(width)


def _unexplained(counts: Array, width: float, events: Events, estimate: Estimate) -> Array:
    """Return binned counts less what the fit expects given the past, at their own mean."""
    edges = np.arange(counts.shape[1] + 1) * width
    expected = [
        expected_between(estimate, sequence, number, np.minimum(edges, sequence.length))
        for number, sequence in enumerate(events.sequences)
    ]
    return np.asarray(counts - np.sum(expected, axis=2) + np.nanmean(counts))


def changing_baseline(events: Events, estimate: Estimate) -> Finding | None:
    """Say if the baseline changes in a way that the fit leaves out. A lone cascade is no fault.

    A slow term takes a drift or a level out of the residuals, so the counts themselves are tested
    where they should be steady. Those of several short sequences rise from their empty start.
    """
    assert estimate.baseline is not None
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
    return (
        levels
        or drift(counts if has_one_level else unexplained, "fit_events", layout.trend)
        or cycle(unexplained, "fit_events", layout.period, layout.trend, width)
    )
