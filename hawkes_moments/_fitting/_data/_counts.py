"""Read the counts of a fit, and remember the shape in which they came."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._events._layouts import has_unequal_series, is_frame, time_last, type_names
from ..._events._observed import RowLabels, check_counts, read_row_labels
from ..._input._numbers import Array
from ..._warnings import FitWarning, warn
from ._options import check_cycles
from ._timeline import Timeline

_FEWEST_BINS = 30


@dataclass(frozen=True)
class Arrangement:
    """How counts came: the series' lengths and dates, and which axes the user's array had.

    The fit lays the series side by side on one axis of bins. Series ``k`` begins at bin
    ``first_bins[k]``, which is 0 unless its dates give it another phase in a cycle.
    """

    lengths: list[int]
    has_series: bool
    has_types: bool
    is_time_first: bool
    first_bins: list[int]
    timelines: list[Timeline | None]

    def bins_of(self, series: int) -> slice:
        """Return the bins that a series takes."""
        return slice(self.first_bins[series], self.first_bins[series] + self.lengths[series])

    def shaped_as_counts(self, series: list[Array]) -> Any:
        """Arrange each series' values, by bin and type, as the counts were."""
        if not self.is_time_first:
            series = [values.T if self.has_types else values[:, 0] for values in series]
        if not self.has_series:
            return series[0]
        return np.array(series) if len(set(self.lengths)) == 1 else series


@dataclass(frozen=True)
class Counts:
    """Whole ``values`` by series, type and bin. They are 0 in the bins that were not ``observed``.

    ``names`` has the types' labels, or is `None` if the counts had no axis of types.
    """

    values: Array
    observed: Array
    names: tuple[Any, ...] | None
    arrangement: Arrangement

    @property
    def types(self) -> int:
        """The number of types."""
        return int(self.values.shape[1])

    @cached_property
    def observed_bins(self) -> int:
        """The number of bins observed, over all series."""
        return int(np.count_nonzero(self.observed))

    def of_series(self, series: int) -> Array:
        """Return one series by bin and type, with NaN for a missing bin."""
        bins = self.arrangement.bins_of(series)
        return np.where(self.observed[series, bins, None], self.values[series, :, bins].T, np.nan)


def _check_coverage(rows: Array, shape: tuple[int, ...]) -> None:
    """Refuse series that show too little. ``shape`` is that of the user's array."""
    observed = ~np.isnan(rows)
    bins = np.count_nonzero(observed)
    if bins < _FEWEST_BINS:
        hint = f". Time runs along the last axis, of shape {shape}" if len(shape) > 1 else ""
        raise ValueError(
            f"counts has too few bins: {bins} observed, at least {_FEWEST_BINS} needed{hint}"
        )
    neighbours = np.count_nonzero(observed[:, 1:] & observed[:, :-1])
    if neighbours < _FEWEST_BINS // 2:
        raise ValueError(
            f"counts has too few bins with an observed neighbour in their row: {neighbours}, "
            f"in shape {shape}; time runs along the last axis"
        )
    if not np.nanmax(rows):
        raise ValueError("counts is all zeros: there are no events to fit")


def read_rows(counts: Any) -> Array:
    """Return counts of one type as floats, one series a row, with NaN for a missing bin."""
    array = time_last(counts)
    if array.ndim not in (1, 2):
        raise ValueError(f"counts must be one series, or one a row, got shape {array.shape}")
    check_counts(array)
    rows = np.atleast_2d(array).astype(np.float64, copy=False)
    _check_coverage(rows, array.shape)
    return rows


def _read_table(counts: Any) -> tuple[Array, bool, bool]:
    """Return counts by series, type and bin, and whether they had axes of series and types."""
    array = time_last(counts, down=True)
    if array.ndim not in (1, 2, 3) or not array.size:
        raise ValueError(
            f"counts must have shape (bins,), (d, bins) or (series, d, bins), got {array.shape}"
        )
    check_counts(array)
    if (
        array.ndim == 3
        and isinstance(counts, list | tuple)
        and any(map(has_unequal_series, counts))
    ):
        raise ValueError(
            "the types of one series in counts must have the same length; mark the bins that were "
            "not observed with NaN"
        )
    has_types = array.ndim == 3 or (array.ndim == 2 and not has_unequal_series(counts))
    table = array.reshape(-1, array.shape[-2] if has_types else 1, array.shape[-1])
    _check_coverage(table.sum(axis=1, dtype=float), array.shape)
    return table, array.ndim > 1 + has_types, has_types


def _length_of(series: Any, types: int, has_types: bool) -> int:
    if not has_types:
        return len(series)
    return int(np.prod(series.shape)) // types if is_frame(series) else len(series[0])


def _labels_of_series(series: Any, bins: int) -> RowLabels | None:
    """Return the labels of one series' bins. If it is a list of types, those should agree."""
    if not isinstance(series, list | tuple) or not np.iterable(series[0]):
        return read_row_labels("counts", series, bins)
    by_type = [read_row_labels("counts", counts, bins) for counts in series]
    timelines = [Timeline.of(row_labels.labels) for row_labels in by_type if row_labels]
    dates = [timeline.times for timeline in timelines if timeline.is_dated]
    if not all(times.equals(dates[0]) for times in dates):
        warn(
            "counts is a list of sequences of one length, so they are read as types that were "
            "observed together, but their dates differ. Align them in a frame; or, if they are "
            "series of one type, make each a frame of one column",
            FitWarning,
        )
    return by_type[0] if dates else None


def _first_bins(timelines: list[Timeline | None], period: int) -> list[int]:
    """Return each series' phase at its first bin, counted from the first series' first bin."""
    dated = [timeline for timeline in timelines if timeline is not None and timeline.is_dated]
    for timeline in dated[1:]:
        dated[0].check_width(timeline)
    if not period or len(dated) < len(timelines):
        return [0] * len(timelines)
    return [0, *((dated[0].first_bin_of(timeline) or 0) % period for timeline in dated[1:])]


def _shifted(table: Array, first_bins: list[int]) -> Array:
    """Let each series begin at its first bin, after missing ones."""
    if not any(first_bins):
        return table
    bins = table.shape[2]
    shifted = np.full((*table.shape[:2], bins + max(first_bins)), np.nan)
    for series, first in enumerate(first_bins):
        shifted[series, :, first : first + bins] = table[series]
    return shifted


def _cycles_observed(observed: Array, period: int) -> float:
    """Return how often a phase was observed, on average over those that ever were."""
    by_bin = observed.sum(axis=0)
    by_phase = np.bincount(np.arange(len(by_bin)) % period, by_bin)
    return float(by_phase[by_phase > 0].mean())


def read_counts(counts: Any, period: int) -> tuple[Counts, list[RowLabels | None]]:
    """Check counts of several types, and also return the labels of each series' bins.

    A bin in which one type is missing is missing for all. ``period`` is 0 for none.
    """
    table, has_series, has_types = _read_table(counts)
    number_of_series, types, bins = table.shape
    if has_series and isinstance(counts, list | tuple):
        members = list(counts)
        lengths = [_length_of(series, types, has_types) for series in members]
    else:
        members = [None if has_series else counts] * number_of_series
        lengths = [bins] * number_of_series
    row_labels = list(map(_labels_of_series, members, lengths))
    timelines = [Timeline.of(series.labels) if series else None for series in row_labels]
    if period > bins:
        check_cycles("counts", period, 0)
    first_bins = _first_bins(timelines, period)
    is_time_first = has_types and is_frame(members[0]) and members[0].shape == (lengths[0], types)
    arrangement = Arrangement(lengths, has_series, has_types, is_time_first, first_bins, timelines)

    table = _shifted(table, first_bins)
    observed = ~np.isnan(table.sum(axis=1))
    if period:
        check_cycles("counts", period, _cycles_observed(observed, period))
    values = np.where(observed[:, None], table, 0)
    values = values.astype(np.min_scalar_type(int(values.max())))
    names = type_names(counts, types) or tuple(range(types))
    for silent in np.flatnonzero(~values.any(axis=(0, 2))):
        raise ValueError(f"counts has no events of type {names[silent]!r}; leave that type out")
    return Counts(values, observed, names if has_types else None, arrangement), row_labels
