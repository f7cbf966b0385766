"""Check counts, and merge their bins."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._events._durations import is_duration
from ..._events._layouts import time_last
from ..._events._observed import check_counts
from ..._input._numbers import Array, as_number, as_real

FEWEST_BINS = 30
FEWEST_CYCLES = 3

_FEWEST_MERGED_BINS = 300
_FEWEST_MERGED_COLUMNS = 16
_LEAST_SHARE_KEPT = 0.8


def check_coverage(rows: Array, shape: tuple[int, ...]) -> None:
    """Refuse series that show too little, given as an array of some shape."""
    observed = ~np.isnan(rows)
    if (total := np.count_nonzero(observed)) < FEWEST_BINS:
        raise ValueError(
            f"counts has too few bins: {total} observed, at least {FEWEST_BINS} needed"
        )
    if (pairs := np.count_nonzero(observed[:, 1:] & observed[:, :-1])) < FEWEST_BINS // 2:
        raise ValueError(
            f"counts has too few bins with an observed neighbour in their row: {pairs}, "
            f"in shape {shape}; time runs along the last axis"
        )
    if not np.nanmax(rows):
        raise ValueError("counts is all zeros: there are no events to fit")


def read_order(order: Any) -> int:
    """Return the highest order of the statistics to match."""
    if isinstance(order, bool) or not isinstance(order, int | np.integer) or order not in (2, 3):
        raise ValueError(f"order must be 2 or 3, got {order!r}")
    return int(order)


def read_counts(counts: Any) -> Array:
    """Return the counts as floats, one series a row, with NaN for a missing bin."""
    array = time_last(counts)
    if array.ndim not in (1, 2):
        raise ValueError(f"counts must be one series, or one a row, got shape {array.shape}")
    check_counts(array)
    rows = np.atleast_2d(array).astype(np.float64, copy=False)
    check_coverage(rows, array.shape)
    return rows


def read_width(width: Any) -> float:
    """Return the width of a bin, whose unit becomes that of the rates."""
    if is_duration(width):
        raise TypeError(
            f"width must be a number, got {width!r}. Give it in the unit of time that the rates "
            "should be per: for bins of 15 minutes, 15 gives rates per minute and 0.25 per hour. "
            'For a timedelta, that is width / numpy.timedelta64(1, "h")'
        )
    if np.any(as_real("width", width) <= 0):
        raise ValueError(f"width must be positive, got {width!r}")
    return as_number("width", width)


def merge_bins(rows: Array, wanted: int) -> tuple[Array, int]:
    """Add up neighbouring bins, at most ``wanted`` at a time. Also return how many.

    A merged bin is missing if any of its parts is, so scattered gaps limit the merging.
    """
    observed = np.count_nonzero(~np.isnan(rows))
    factor = min(
        wanted, rows.shape[1] // _FEWEST_MERGED_COLUMNS, int(observed) // _FEWEST_MERGED_BINS
    )
    while factor > 1:
        columns = rows.shape[1] // factor
        merged = rows[:, : columns * factor].reshape(len(rows), columns, factor).sum(axis=2)
        if np.count_nonzero(~np.isnan(merged)) * factor >= _LEAST_SHARE_KEPT * observed:
            return merged, factor
        factor //= 2
    return rows, 1
