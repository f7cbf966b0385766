"""Find the time axis in whatever holds the counts, and put it last."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._input._foreign import is_from, is_masked_array, unwrap
from .._input._numbers import Array, as_real
from .._warnings import FitWarning, warn
from ._binning import MOST_BINS
from ._time_index import inferred_frequency, is_time_like, time_order, times_of

_UNEVEN = 1.5
"""Months and local days differ in length by less than this factor, and a skipped bin by more."""


def is_frame(counts: Any) -> bool:
    """Tell whether counts are a labelled table, in which time may run down."""
    kinds = ("pandas", "DataFrame"), ("polars", "DataFrame"), ("pyarrow", "Table")
    return any(is_from(counts, *kind) for kind in (*kinds, ("xarray", "DataArray")))


def _in_time_order(counts: Any) -> Any:
    """Sort by a time index, and warn if it shows that neighbours are not one bin apart."""
    times = times_of(counts.index)
    if times is None:
        return counts
    order = time_order("counts", times)
    times = times[order]
    steps = times[1:] - times[:-1]
    if len(steps) and steps.max() > _UNEVEN * steps.min() and not inferred_frequency(times):
        warn(
            f"the index of counts skips up to {steps.max()}, and the bins on either side are "
            "taken for neighbours. Reindex it, with 0 for an empty bin and NaN for a missing one",
            FitWarning,
        )
    return counts.iloc[order]


def _floats(counts: Any) -> Array:
    counts = unwrap("counts", counts)
    if is_masked_array(counts):
        return np.where(np.ma.getmaskarray(counts), np.nan, as_real("counts", counts.filled(0)))
    return as_real("counts", counts)


def _from_frame(frame: Any, *, down: bool) -> Array:
    if any(dtype.kind in "Mm" for dtype in frame.dtypes):
        raise TypeError("counts has a column of times; make it the index, with set_index")
    rows, columns = frame.shape
    if is_time_like(frame.columns) and columns > 1:
        return _floats(_in_time_order(frame.T)).T
    if down or columns == 1 or is_time_like(frame.index):
        return _floats(_in_time_order(frame)).T
    if rows > columns and frame.columns.inferred_type == "string":
        _warn_of_sideways(frame.shape)
    return _floats(frame)


def _warn_of_sideways(shape: tuple[int, ...]) -> None:
    warn(
        f"counts is a frame without a time index, so it is read as {shape[0]:,} series of "
        f"{shape[1]} bins. If time runs down it, give it a time index or pass its transpose; if "
        "not, pass an array",
        FitWarning,
    )


def _padded(series: list[Array]) -> Array:
    """Lay series of unequal lengths side by side. The ends of the short ones are missing."""
    shapes = {each.shape[:-1] if each.ndim else None for each in series}
    if len(shapes) > 1 or None in shapes:
        found = ", ".join(dict.fromkeys(str(each.shape) for each in series[:8]))
        raise ValueError(f"the series in counts may differ in length alone, got shapes {found}")
    shape = (len(series), *series[0].shape[:-1], max(each.shape[-1] for each in series))
    if np.prod(shape, dtype=float) > MOST_BINS:
        raise ValueError(f"counts has shape {shape}, more than the limit of {MOST_BINS:,} bins")
    table = np.full(shape, np.nan)
    for row, each in zip(table, series, strict=True):
        row[..., : each.shape[-1]] = each
    return table


def _is_series(member: Any) -> bool:
    return np.iterable(member) and not isinstance(member, str | bytes)


def has_unequal_series(counts: Any) -> bool:
    """Tell whether counts are a list of sequences that differ in length."""
    if not isinstance(counts, list | tuple) or not counts or not _is_series(counts[0]):
        return False
    return len({len(each) for each in counts}) > 1


def time_last(counts: Any, *, down: bool = False) -> Array:
    """Return counts with time on the last axis, and NaN for a missing bin.

    In a frame, time runs along the axis that is labelled with times. If neither is, it runs
    across, unless there is one column or ``down`` is set.
    """
    if isinstance(counts, list | tuple) and counts and _is_series(counts[0]):
        return _padded([time_last(each, down=down) for each in counts])
    counts = unwrap("counts", counts)
    if is_from(counts, "xarray", "DataArray") and counts.ndim in (1, 2):
        counts = counts.to_pandas()
        if counts.ndim == 2 and not (is_time_like(counts.index) or is_time_like(counts.columns)):
            return _floats(counts)
    if is_from(counts, "pandas", "DataFrame"):
        return _from_frame(counts, down=down)
    if is_from(counts, "pandas", "Series"):
        return _floats(_in_time_order(counts))
    array = _floats(counts)
    if is_from(counts, "polars", "DataFrame") or is_from(counts, "pyarrow", "Table"):
        if down or array.shape[1] == 1:
            return array.T
        if len(array) > array.shape[1]:
            _warn_of_sideways(array.shape)
    return array


def type_names(counts: Any, types: int) -> tuple[Any, ...] | None:
    """Return the labels of a frame's types, which must be those of all frames in a list.

    Frames of one column are series of one type, whatever their names.
    """
    frames = counts if isinstance(counts, list | tuple) else [counts]
    found = set()
    for frame in frames:
        if is_from(frame, "xarray", "DataArray") and frame.ndim == 2:
            frame = frame.to_pandas()
        if is_from(frame, "pandas", "DataFrame"):
            found.add(tuple((frame.columns if frame.shape[1] == types else frame.index).tolist()))
        elif is_from(frame, "polars", "DataFrame"):
            found.add(tuple(frame.columns))
    if len(found) > 1 and types > 1:
        raise ValueError("the frames in counts must have the same columns, in the same sequence")
    return found.pop() if len(found) == 1 else None
