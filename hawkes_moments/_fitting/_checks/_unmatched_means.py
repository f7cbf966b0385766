"""Compare the fitted mean with the data's, by the phase of a cycle and by the covariates.

A baseline is never negative, so no model's mean falls faster than its excitation dies out. Counts
that drop to 0 at closing time do.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, xlogy

from ..._input._numbers import Array
from .._baselines._in_bins import Design
from .._baselines._mean_response import mean_counts
from .._data._counts import Counts
from .._data._events import Events
from .._estimators._estimate import Estimate
from ._compensator import expected_between
from ._finding import Finding

_LEVEL = 1e-5

_LEAST_FACTOR = 1.5
_LEAST_DIFFERENCE, _LEAST_IF_EMPTY = 0.25, 0.03
"""A group's mean matters if it is off by that factor, and by this share of the overall mean. The
kernels' own error moves a small mean by less, but it never explains a group without events."""

_COVARIATE_CLASSES = 10
_PARTS_OF_A_CYCLE = 48
_MOST_PARTS = 2**16
_FEWEST_BEFORE_A_STOP = 50


class _Groups(NamedTuple):
    """Each group's ``size`` in bins or in time, and its observed and expected events by type.

    ``dispersion`` is an observed total's variance over its mean.
    """

    sizes: Array
    observed: Array
    expected: Array
    dispersion: Array | float


class _Mismatch(NamedTuple):
    """A group's two mean rates. It ``is_empty`` if no type has an event in it."""

    group: int
    kind: int
    observed: float
    expected: float
    is_empty: bool


def _worst_mismatch(groups: _Groups) -> _Mismatch | None:
    """Return the group that is most significantly off, by its Poisson deviance, if any is."""
    sizes = np.maximum(groups.sizes, 1e-300)[:, None]
    observed, expected = groups.observed, np.maximum(groups.expected, 1e-300)
    deviances = 2 * (xlogy(observed, observed / expected) - observed + expected) / groups.dispersion
    is_significant = deviances > ndtri(_LEVEL / 2 / deviances.size) ** 2
    overall_rates = observed.sum(axis=0) / sizes.sum()
    matters = np.maximum(observed, expected) > _LEAST_FACTOR * np.minimum(observed, expected)
    is_empty = observed.sum(axis=1) == 0
    least_shares = np.where(is_empty, _LEAST_IF_EMPTY, _LEAST_DIFFERENCE)[:, None]
    matters &= abs(observed - expected) > least_shares * overall_rates * sizes
    is_off = is_significant & matters
    if not is_off.any():
        return None
    # An empty group throws the others off too, so it is named first.
    if is_off[is_empty].any():
        is_off[~is_empty] = False
    group, kind = map(int, np.unravel_index(np.argmax(deviances * is_off), is_off.shape))
    size = sizes[group, 0]
    return _Mismatch(
        group, kind, observed[group, kind] / size, expected[group, kind] / size, is_empty[group]
    )


def _grouped_counts(counts: Array, means: Array, groups: Array) -> _Groups:
    """Add up counts and their fitted means, by type and observed bin, within each bin's group."""

    def summed(by_type: Array) -> Array:
        return np.column_stack([np.bincount(groups, values) for values in by_type])

    sizes, observed, expected = np.bincount(groups), summed(counts), summed(means)
    # The scatter is taken around each group's own level, which a mismatch does not inflate.
    levels = observed / np.maximum(expected, 1e-300)
    squares = summed((counts - means * levels[groups].T) ** 2)
    overall = np.maximum(squares.sum(axis=0) / observed.sum(axis=0), 1)
    return _Groups(
        sizes, observed, expected, np.maximum(squares / np.maximum(observed, 1), overall)
    )


def _covariate_classes(design: Design, estimate: Estimate) -> Array:
    """Sort the observed bins into classes, by the covariates' effect on the baselines."""
    assert design.standardised_covariates is not None
    coefficients = estimate.values["coefficients"].mean(axis=1) * design.covariate_scales[1]
    effects = design.standardised_covariates @ coefficients
    distinct = np.unique(effects)
    if len(distinct) > _COVARIATE_CLASSES:
        distinct = np.unique(
            np.quantile(effects, np.arange(_COVARIATE_CLASSES) / _COVARIATE_CLASSES)
        )
    return np.asarray(np.searchsorted(distinct, effects, "right") - 1)


def _finding(
    mismatch: _Mismatch, names: tuple[Any, ...] | None, where: str, unit: str, remedy: str
) -> Finding:
    if mismatch.is_empty:
        return Finding(
            f"there is never an event {where}, where the fitted model expects "
            f"{mismatch.expected:.3g} {unit}, as its mean cannot fall to 0 at once. Its forecasts "
            "and its branching ratio may then be far off. If no event can be recorded at such "
            f"times, {remedy}"
        )
    whose = f" of type {names[mismatch.kind]!r}" if names and len(names) > 1 else ""
    return Finding(
        f"the events{whose} average {mismatch.observed:.3g} {unit} {where}, where the fitted model "
        f"expects {mismatch.expected:.3g}, so trust only its forecasts of the near future. "
        f"If events are recorded only in part at such times, {remedy}"
    )


def _stop_finding(where: str, remedy: str) -> Finding:
    return Finding(
        f"there is never an event {where}, though there are many just before. The fit then allows "
        "no excitation that would outlast that stop, so its branching ratio may be far too low. "
        f"If no event can be recorded at such times, {remedy}"
    )


def _phase_words(phase: int) -> str:
    return f"in phase {phase} of the cycle, counted from 0 at the first bin"


def unmatched_count_means(counts: Counts, design: Design, estimate: Estimate) -> Finding | None:
    """Say if the fitted mean count is off in some phase, or at some level of the covariates."""
    layout, observed = design.layout, counts.observed
    if estimate.baseline is None or not (layout.phases or layout.covariates):
        return None
    values = counts.values.swapaxes(0, 1)[:, observed]
    means = mean_counts(design, estimate.baseline, estimate.model).swapaxes(0, 1)[:, observed]
    remedy = "make those counts NaN"
    if layout.phases:
        phases = layout.phase_at(np.nonzero(observed)[1])
        groups = _grouped_counts(values, means, phases)
        if mismatch := _worst_mismatch(groups):
            return _finding(mismatch, counts.names, _phase_words(mismatch.group), "a bin", remedy)
        if (phase := _sudden_stop(groups)) is not None:
            return _stop_finding(_phase_words(phase), remedy)
    if layout.covariates:
        classes = _covariate_classes(design, estimate)
        if mismatch := _worst_mismatch(_grouped_counts(values, means, classes)):
            series, bins = np.nonzero(observed)
            first = np.argmax(classes == mismatch.group)
            row = bins[first] - counts.arrangement.first_bins[series[first]]
            where = f"in the bins whose covariates are like those of row {row:,}"
            return _finding(mismatch, counts.names, where, "a bin", remedy)
    return None


def _grouped_events(events: Events, estimate: Estimate) -> _Groups:
    """Count the events in equal parts of the cycle, and integrate the fitted intensity there.

    Of very many cycles, each sequence's first ones serve.
    """
    assert estimate.baseline is not None
    layout = estimate.baseline.layout
    part_length = layout.period / _PARTS_OF_A_CYCLE
    first_clocks, last_clocks = layout.spans.T
    first_parts = (first_clocks // part_length).astype(int)
    longest = int(np.max(np.ceil(last_clocks / part_length) - first_parts))
    length = min(longest, max(_MOST_PARTS // len(events.sequences), _PARTS_OF_A_CYCLE))
    # These have a row for each sequence.
    numbers = first_parts[:, None] + np.arange(length + 1)
    ages = np.clip(numbers * part_length - first_clocks[:, None], 0, events.lengths[:, None])
    parts = numbers[:, :-1] % _PARTS_OF_A_CYCLE

    sizes = np.bincount(parts.ravel(), np.diff(ages).ravel(), _PARTS_OF_A_CYCLE)
    observed, expected = np.zeros((2, _PARTS_OF_A_CYCLE, events.types))
    np.add.at(expected, parts, expected_between(estimate, events, ages))
    is_within = events.since_begin < ages[events.sequence_numbers, -1]
    clock = first_clocks[events.sequence_numbers] + events.since_begin
    event_parts = (clock // part_length).astype(int) % _PARTS_OF_A_CYCLE
    np.add.at(observed, (event_parts[is_within], events.kinds[is_within]), 1)
    # The events less the intensity's integral are a martingale, whose variance is that integral.
    return _Groups(sizes, observed, expected, 1.0)


def _sudden_stop(groups: _Groups) -> int | None:
    """Return a part of the cycle that has no event, though the two before it are busy.

    A fit can hide such a stop: it shrinks the excitation until none outlasts it.
    """
    counts = groups.observed.sum(axis=1)
    expected_if_steady = counts.sum() / groups.sizes.sum() * groups.sizes
    just_before = (np.roll(counts, 1) + np.roll(counts, 2)) / 2
    is_after_busy = just_before > np.maximum(expected_if_steady / 2, _FEWEST_BEFORE_A_STOP)
    is_well_observed = groups.sizes > np.roll(groups.sizes, 1) / 2
    stops = np.flatnonzero((counts == 0) & is_after_busy & is_well_observed)
    return int(stops[0]) if stops.size else None


def _part_words(period: float, part: int) -> str:
    begin, end = period / _PARTS_OF_A_CYCLE * (part + np.arange(2))
    return f"from {begin:.4g} to {end:.4g} in the cycle"


def unmatched_event_means(events: Events, estimate: Estimate) -> Finding | None:
    """Say if events stop suddenly, or the fitted intensity is off, in some part of the cycle."""
    assert estimate.baseline is not None
    period = estimate.baseline.layout.period
    if not period:
        return None
    groups = _grouped_events(events, estimate)
    remedy = "pass each stretch between them as a sequence, with its own begin and end"
    if (part := _sudden_stop(groups)) is not None:
        return _stop_finding(_part_words(period, part), remedy)
    if mismatch := _worst_mismatch(groups):
        where = _part_words(period, mismatch.group)
        return _finding(mismatch, events.names, where, "per unit of time", remedy)
    return None
