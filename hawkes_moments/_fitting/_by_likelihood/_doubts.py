"""Everything that speaks against a fit, and what its errors leave open."""

from __future__ import annotations

import numpy as np

from ..._models import Model
from ..._models._histories import misleading
from .._shared._errors import VAGUE, VAGUE_SHARE
from .._shared._stationarity import cycle_warning, drift_warning, is_one_burst, unequal_levels
from ._estimates import HORIZON, Estimates, Quantities
from ._events import Events
from ._residuals import Compensator

_SILENCE = 5
_FEWEST_FOR_SILENCE = 20


def _of_times(estimates: Estimates) -> str:
    """Say if the times are too coarse for the fit."""
    events, values = estimates.events, estimates.values
    fastest = values.p / values.c if estimates.is_power_law else values.b.max()
    kinds, gaps = events.steps.kinds, events.steps.gaps
    ties = np.count_nonzero((gaps[1:] == 0) & (kinds[1:] >= 0) & (kinds[:-1] >= 0))
    times = max(events.records, key=lambda record: len(record.times)).times
    return misleading(times, int(ties), float(max(fastest, 1 / events.unit)), "the fit")


def _of_silence(events: Events) -> str:
    """Say if the first event comes so late that observation cannot have begun at ``begin``."""
    record = max(events.records, key=lambda record: len(record.times))
    if record.first or len(record.times) < _FEWEST_FOR_SILENCE:
        return ""
    gaps = np.diff(np.concatenate([[record.begin], record.times, [record.end]]).astype(float))
    if gaps[0] < _SILENCE * gaps[1:].max():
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


def _of_changes(estimates: Estimates, compensator: Compensator, period: float) -> str:
    """Say if the baseline changes in a way that the fit leaves out. A lone cascade is no fault."""
    (seen, expected, width), trend = compensator.binned(), estimates.baseline.layout.trend
    if is_one_burst(seen):
        return ""
    left = seen - expected + np.nanmean(seen)
    levels = unequal_levels(left if period else seen) if trend is None else ""
    drift = drift_warning(seen if trend is None else left, "fit_events", trend)
    return levels or drift or cycle_warning(left, "fit_events", period, width)


def doubts(
    estimates: Estimates, model: Model, compensator: Compensator, period: float
) -> list[str]:
    """Return the warnings of a fit."""
    return [
        ""
        if estimates.found.converged
        else "the fit did not converge; the model may not suit the events",
        _of_times(estimates),
        _of_silence(estimates.events) or _of_changes(estimates, compensator, period),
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
