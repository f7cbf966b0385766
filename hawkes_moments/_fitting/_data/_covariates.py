"""Read covariates, and give each bin its row: by time if both have times, and else by position."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._events._observed import RowLabels, read_row_labels
from ..._input._foreign import is_from, is_masked_array
from ..._input._numbers import Array, as_real, refuse
from ..._warnings import FitWarning, warn
from ._counts import Counts
from ._timeline import Timeline

_MOST_COLUMNS = 200


class Covariates(NamedTuple):
    """Values by series, bin and column. One series stands for all, if they share their values."""

    values: Array
    names: tuple[Any, ...] | None

    def name(self, column: Any) -> str:
        """Return what a message calls a column."""
        return str(self.names[column]) if self.names else f"covariate {column + 1}"

    @property
    def ranges(self) -> Array:
        """Each column's greatest value less its least."""
        return np.asarray(np.ptp(self.values, axis=(0, 1)))

    def of_series(self, series: int) -> Array:
        """Return one series' values, by bin and column."""
        return np.asarray(self.values[series % len(self.values)])


class _Table(NamedTuple):
    """One series' covariates by row and column. If they have dates, the rows are sorted by them."""

    values: Array
    names: tuple[Any, ...] | None
    timeline: Timeline | None
    was_sorted: bool


def _column_names(given: Any) -> tuple[Any, ...] | None:
    if is_from(given, "pandas", "Series"):
        return None if given.name is None else (given.name,)
    if is_from(given, "pandas", "DataFrame") or is_from(given, "polars", "DataFrame"):
        return tuple(np.asarray(given.columns, object).tolist())
    return None


def _read_table(given: Any, sorts: bool = True) -> _Table:
    numbers = given.astype(float).filled(np.nan) if is_masked_array(given) else given
    values = as_real("covariates", numbers).astype(float)
    refuse("covariates", values, np.isinf, "finite")
    values = values[:, None] if values.ndim == 1 else values
    row_labels = (
        read_row_labels("covariates", given, len(values)) if sorts and values.ndim == 2 else None
    )
    timeline = Timeline.of(row_labels.labels) if row_labels else None
    if row_labels is None or timeline is None or not timeline.is_dated:
        return _Table(values, _column_names(given), None, True)
    was_sorted = bool(np.all(np.diff(row_labels.rows) > 0))
    return _Table(values[row_labels.rows], _column_names(given), timeline, was_sorted)


def _rows_at(timeline: Timeline, times: Any) -> Array:
    """Return the row of dated covariates at each of some times, or -1 where they have none."""
    same_times = timeline.on_same_clock(times)
    if same_times is None or (getattr(times, "tz", None) is None) != (timeline.zone is None):
        raise ValueError(
            f"covariates has other times in its index than counts, such as {timeline.times[0]} "
            f"beside {times[0]}; give both the same kind of index"
        )
    return timeline.rows_at(same_times)


def _by_time(table: _Table, times: Any, is_needed: Array) -> Array:
    """Return the covariates at some times, with NaN at those that are neither there nor needed."""
    assert table.timeline is not None
    rows = _rows_at(table.timeline, times)
    for place in np.flatnonzero((rows < 0) & is_needed):
        raise ValueError(
            f"covariates has other times in its index than counts: it has no row for "
            f"{times[place]}, and runs from {table.timeline.times[0]} to {table.timeline.times[-1]}"
        )
    return np.where(rows[:, None] < 0, np.nan, table.values[rows])


def _by_position(table: _Table, row_labels: RowLabels | None) -> Array:
    """Let the leading rows follow those of the counts, as those were sorted by their times."""
    if not table.was_sorted:
        warn(
            "covariates has been sorted by its dates, but counts has none and keeps its order. "
            "Give counts its dates too",
            FitWarning,
        )
    values = table.values.copy()
    if row_labels is not None and len(row_labels.rows) <= values.shape[-2]:
        values[..., : len(row_labels.rows), :] = values[..., row_labels.rows, :]
    return values


def _fill_gaps(values: Array) -> Array:
    """Fill each NaN with the last value before it along the bins, or else with the first after."""
    is_known = ~np.isnan(values)
    first_known = is_known.argmax(axis=-2)[..., None, :]
    sources = np.where(is_known, np.arange(values.shape[-2])[:, None], first_known)
    filled = np.take_along_axis(values, np.maximum.accumulate(sources, axis=-2), axis=-2)
    return np.asarray(np.nan_to_num(filled))


def _check_known(values: Array, is_needed: Array, what: str) -> None:
    """Refuse a NaN in a bin that is needed."""
    for *_, row in np.argwhere(np.isnan(values).any(axis=-1) & is_needed)[:1]:
        raise ValueError(f"covariates has NaN in row {row:,}, which is {what}")


def _tables_by_series(given: Any, series: int) -> list[_Table]:
    """Return a table for each series, or one for all."""
    if isinstance(given, list | tuple) and len(given) == series and all(map(np.iterable, given)):
        tables = list(map(_read_table, given))
    else:
        table = _read_table(given)
        is_by_series = table.values.ndim == 3 and len(table.values) in (1, series)
        tables = [table._replace(values=x) for x in table.values] if is_by_series else [table]
    if len({(table.names, table.values.shape[1:]) for table in tables}) > 1:
        raise ValueError("covariates must have the same columns for every series")
    return tables


def _of_fitted_series(
    table: _Table, counts: Counts, series: int, row_labels: RowLabels | None
) -> Array:
    """Return a row for each bin of one series."""
    arrangement = counts.arrangement
    timeline, length = arrangement.timelines[series], arrangement.lengths[series]
    observed = counts.observed[series, arrangement.bins_of(series)]
    if table.timeline is not None and timeline is not None and timeline.is_dated:
        values = _by_time(table, timeline.times, observed)
    # Covariates may run on to the end of the longest series.
    elif table.values.ndim == 2 and len(table.values) in (length, max(arrangement.lengths)):
        values = _by_position(table, row_labels)[:length]
    else:
        raise ValueError(
            f"covariates must have a row for each of {length:,} bins and a column for each "
            "covariate, after an axis of series if those differ; got shape "
            f"{table.values.shape}{f' for series {series}' if arrangement.has_series else ''}"
        )
    _check_known(values, observed, "an observed bin; to leave it out, make its count NaN too")
    return values


def read_covariates(given: Any, counts: Counts, row_labels: list[RowLabels | None]) -> Covariates:
    """Check the covariates of a fit."""
    number_of_series, bins = counts.observed.shape
    tables = _tables_by_series(given, number_of_series)
    by_series = [
        _of_fitted_series(tables[series % len(tables)], counts, series, row_labels[series])
        for series in range(number_of_series)
    ]
    columns = by_series[0].shape[1]
    most_columns = min(_MOST_COLUMNS, counts.observed_bins // 4)
    if not 0 < columns <= most_columns:
        raise ValueError(f"covariates has {columns:,} columns, and from 1 to {most_columns} fit")
    longest = max(by_series, key=len)
    are_shared = not any(counts.arrangement.first_bins) and all(
        np.array_equal(values, longest[: len(values)], equal_nan=True) for values in by_series
    )
    if are_shared:
        return Covariates(_fill_gaps(longest[None]), tables[0].names)
    values = np.full((number_of_series, bins, columns), np.nan)
    for series, rows in enumerate(by_series):
        values[series, counts.arrangement.bins_of(series)] = rows
    return Covariates(_fill_gaps(values), tables[0].names)


def _with_fitted_columns(given: Any, fitted: Covariates, sorts: bool = True) -> _Table:
    """Read one series' covariates, and put their columns in the order of the fit's."""
    columns = fitted.values.shape[2]
    table = _read_table(np.empty((0, columns)) if given is None else given, sorts)
    if table.values.ndim != 2 or table.values.shape[1] != columns:
        raise ValueError(
            f"covariates must have a row for each bin and the fit's {columns} "
            f"column{'s' if columns > 1 else ''}, got shape {np.shape(given)}"
        )
    if table.names is None or fitted.names is None or table.names == fitted.names:
        return table
    if set(table.names) != set(fitted.names):
        raise ValueError(
            f"covariates must have the fitted columns {list(fitted.names)}, got {list(table.names)}"
        )
    return table._replace(values=table.values[:, list(map(table.names.index, fitted.names))])


def read_covariate_rows(given: Any, fitted: Covariates, is_needed: Array, dates: Any) -> Array:
    """Return covariates for each of some bins: by their ``dates``, if both have any."""
    table = _with_fitted_columns(given, fitted, sorts=dates is not None)
    values = table.values if table.timeline is None else _by_time(table, dates, is_needed)
    if len(values) != len(is_needed):
        raise ValueError(
            f"covariates must have a row for each of t, got {len(values):,} for {len(is_needed):,}"
        )
    _check_known(values, is_needed, "one of t")
    return np.nan_to_num(values)


class Rows(NamedTuple):
    """The rows that a forecast or a score needs: one for each bin of counts, then each step.

    ``known`` has the leading ones, as far as the fit had them. ``times`` is `None` without dates.
    Unless the counts are dated themselves, those are the dates of the bins where they were placed.
    """

    observed: Array
    steps: int
    known: Array
    times: Any
    are_counts_dated: bool
    row_labels: RowLabels | None


def _later_by_position(table: _Table, rows: Rows) -> Array:
    bins, given = len(rows.observed), len(table.values)
    if given == bins + rows.steps:
        return _by_position(table, rows.row_labels)
    are_counts_known = len(rows.known) == bins
    if are_counts_known and given == rows.steps:
        return np.vstack([rows.known, table.values])
    future = f", then the future rows of the {rows.steps:,} steps" if rows.steps else ""
    alone = ", or those future rows alone" if rows.steps and are_counts_known else ""
    raise ValueError(
        f"covariates must have a row for each of the {bins:,} bins of counts{future}{alone}; "
        f"got {f'{given:,} rows' if given else 'none'}"
    )


def read_later_covariates(given: Any, fitted: Covariates, rows: Rows) -> Array:
    """Return the covariates for a forecast or a score, by bin and column."""
    table = _with_fitted_columns(given, fitted)
    is_needed = np.append(rows.observed, np.ones(rows.steps, bool))
    # Without dates of their own, counts need not be the fitted ones, so whole rows go by position.
    goes_with_counts = (
        not rows.are_counts_dated and len(table.values) == len(is_needed) > rows.steps
    )
    if table.timeline is None or rows.times is None or goes_with_counts:
        values = _later_by_position(table, rows)
    else:
        # The fitted rows serve only if the given ones leave them all out. A mix may be misaligned.
        known = len(rows.known)
        if np.any(_rows_at(table.timeline, rows.times)[:known] >= 0):
            known = 0
        later = _by_time(table, rows.times[known:], is_needed[known:])
        values = np.vstack([rows.known[:known], later])
    _check_known(values, is_needed, "an observed or a future bin")
    return _fill_gaps(values)
