"""Read event times in any container and spelling, as numbers or as a clock."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._input._numbers import Array, as_real
from ._clock import Clock, from_objects
from ._columns import Column, read_column
from ._text import as_numbers, as_times, stripped


def read_events(events: Any, are_dates_expected: bool) -> tuple[Array | Clock, Array]:
    """Return numbers or a clock, and which entries had a time.

    Text such as ``"20240101"`` is a date only if dates are expected.
    """
    column = read_column(events)
    if column.values.ndim != 1 or column.values.dtype.kind == "b":
        raise ValueError(
            f"events must be a sequence of times, got {column.values.dtype} of shape "
            f"{column.values.shape}"
        )
    texts = stripped(column.values) if column.values.dtype.kind in "OSTU" else None
    kept = np.ones(len(column.values), bool) if texts is None else np.array(list(map(bool, texts)))
    present = np.asarray(Column(column.values, kept=kept).among(column.kept).kept)
    if texts is not None:
        texts = list(filter(None, texts))
        numbers = None if are_dates_expected else as_numbers(texts)
        column = as_times("events", texts) if numbers is None else Column(numbers)
    elif not column.values.size and column.values.dtype.kind in "fO" and are_dates_expected:
        column = as_times("events", [])
    column = from_objects(column)
    if column.values.dtype.kind in "Mm":
        return Clock.of(column), present
    values = column.values
    if values.dtype.kind == "O" and all(type(x) is int and abs(x) < 2**63 for x in values):
        values = values.astype(np.int64)
    times = as_real("events", values)
    if not np.isfinite(times).all():
        raise ValueError(f"events must be finite, got {times[~np.isfinite(times)][0]}")
    return times, present
