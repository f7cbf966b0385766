"""Everything that speaks against a fit, and what its errors leave open."""

from __future__ import annotations

import numpy as np
from scipy.fft import next_fast_len

from ..._input._numbers import Array
from ..._models import Model
from ..._models._histories._following import COARSE, misleading
from .._shared._errors import VAGUE, VAGUE_SHARE
from .._shared._stationarity import cycle_warning, drift_warning, is_one_burst, unequal_levels
from ._estimates import HORIZON, Estimates, Quantities
from ._events import Events
from ._residuals import Compensator

_SILENCE = 5
_FEWEST_BINS, _MOST_BINS = 24, 2**15
_FEWEST_FOR_SILENCE = 20


def _of_times(estimates: Estimates) -> str:
    """Say if the times are too coarse for the fit."""
    events, values = estimates.events, estimates.values
    fastest = values.p / values.c if estimates.is_power_law else values.b.max()
    fastest, kinds = float(max(fastest, 1 / events.unit)), events.steps.kinds
    gaps = events.steps.gaps[1:][(kinds[1:] >= 0) & (kinds[:-1] >= 0)]
    if 0 < gaps.min(initial=np.inf) * events.unit * fastest < 0.99 * COARSE:
        return ""
    times = max(events.records, key=lambda record: len(record.times)).times
    return misleading(times, int(np.sum(gaps == 0)), fastest, "the fit")


def _of_silence(events: Events) -> str:
    """Say if the first event comes so late that observation cannot have begun at ``begin``."""
    record = max(events.records, key=lambda record: len(record.times))
    if record.first or len(record.times) < _FEWEST_FOR_SILENCE:
        return ""
    if record.ages[0] < _SILENCE * np.diff(record.ages, append=record.length).max():
        return ""
    return (
        f"the fit counts from time {record.begin:g}, long before the first of times, at "
        f"{record.times[0]:g}. If observation began later, pass that time as begin"
    )


def _of_ratio(estimates: Estimates, model: Model) -> str:
    consequence = (
        "no stationary process exists. Forecasts over a stated time hold, but their mean grows "
        "without bound, and a long simulation may explode"
    )
    if estimates.is_power_law and estimates.values.p <= 1:
        return (
            f"p is {estimates.values.p:.3g}, so the kernel's integral is infinite and "
            f"{consequence}. The model's branching ratio is finite only as its kernel is cut, at "
            f"{HORIZON} times the span of the data"
        )
    if model.branching_ratio < 1:
        return ""
    return (
        f"the branching ratio is {model.branching_ratio:.3g}, not below 1, so {consequence}. "
        "A changing rate can pass for this: try trend, or fit_model, whose fit is stationary"
    )


def _binned(events: Events) -> tuple[Array, float]:
    """Return the counts by sequence and bin, with NaN past an end, and the bins' width."""
    lengths = np.array([record.length for record in events.records])
    bins = max(min(len(events.scored) // 4, _MOST_BINS) // len(lengths), _FEWEST_BINS)
    bins = next_fast_len(bins, real=True)
    width = lengths.max() / bins
    places = np.minimum((events.ages / width).astype(int), bins - 1) + events.sequences * bins
    counts = np.bincount(places, minlength=len(lengths) * bins).reshape(-1, bins)
    is_whole = np.arange(1, bins + 1) * width <= lengths[:, None] * (1 + 1e-12)
    return np.where(is_whole, counts, np.nan), float(width)


def _of_changes(estimates: Estimates, model: Model) -> str:
    """Say if the baseline changes in a way that the fit leaves out. A lone cascade is no fault."""
    events, baseline = estimates.events, estimates.baseline
    (seen, width), layout = _binned(events), baseline.layout
    if is_one_burst(seen):
        return ""
    left, is_plain = seen, len(seen) == 1 and layout.trend is None
    if layout.phases or not is_plain:
        compensator = Compensator.of(model, estimates.values.exponent, baseline, events.records)
        lengths = np.diff(layout.spans)
        edges = np.cumsum(lengths)[:, None] - lengths + np.arange(seen.shape[1] + 1) * width
        left = seen - np.diff(compensator.expected(edges)) + np.nanmean(seen)
    # A slow term takes a drift or a level out of the residuals, so the counts are tested if they
    # should be steady. Those of short sequences rise from their empty start.
    levels = unequal_levels(left if layout.phases else seen) if layout.trend is None else ""
    drift = drift_warning(seen if is_plain else left, "fit_events", layout.trend)
    return levels or drift or cycle_warning(left, "fit_events", layout.period, width)


def doubts(estimates: Estimates, model: Model) -> list[str]:
    """Return the warnings of a fit."""
    unsettled = "the fit did not converge; the model may not suit the events"
    return [
        "" if estimates.found.converged else unsettled,
        _of_times(estimates),
        _of_silence(estimates.events) or _of_changes(estimates, model),
        _of_ratio(estimates, model),
    ]


def unidentified(estimates: Estimates, errors: Quantities) -> tuple[tuple[str, ...], str]:
    """Name what the data do not determine, and say why."""
    if not estimates.is_excited:
        return ("b",), "the events show no self-excitation, so a is 0 and b is not identified"
    values, found, reasons = estimates.values, estimates.found, dict[tuple[str, ...], str]()
    common, (low, high) = found.evaluation.point.common, found.likelihood.bounds
    at_end = (common < low + 0.01) | (common > high - 0.01)
    if estimates.is_power_law:
        if at_end[:2].any() or not errors.p < VAGUE * values.p:
            reasons["c", "p"] = 'the kernel is weak or no power law; try kernel="exponentials"'
        elif not errors.c < 2 * VAGUE * values.c:
            reasons["jump", "c"] = "too few events come so soon after another"
    elif not estimates.given and (
        at_end[: len(values.b)].any() or not np.all(errors.b < VAGUE * values.b)
    ):
        reasons["a", "b"] = "a decay's error is over half of it, so its term is weak or too slow"
    if values.exponent is not None and (
        at_end[-1] or not errors.exponent * estimates.events.spread < 1
    ):
        reasons["exponent",] = "too few marks bear on it"
    counts = estimates.events.counts
    if (
        len(counts) > 1
        and np.inf > np.max(errors.branching_matrix * counts / counts[:, None]) > VAGUE_SHARE
    ):
        reasons["branching_matrix",] = "the events do not tell who excites whom"
    names = tuple(name for own in reasons for name in own)
    if not names:
        return (), ""
    return names, f"{', '.join(names)}: not identified, as {'; and '.join(reasons.values())}"
