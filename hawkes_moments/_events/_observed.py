"""One series of counts for a known model: checked, by bin and type, with its labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input._foreign import is_from
from .._input._numbers import Array, first_where
from ._binning import MOST_BINS
from ._layouts import is_timed, time_last, type_names


def check_counts(array: Array) -> None:
    """Refuse what cannot be counts."""
    if array.size > MOST_BINS:
        raise ValueError(f"counts has {array.size:,} bins, more than the limit of {MOST_BINS:,}")
    for value in first_where(lambda n: (n < 0) | (n > 2**53), array):
        raise ValueError(f"counts must not be negative, or above 2**53, got {value!r}")
    for value in first_where(lambda n: n > np.floor(n), array):
        raise ValueError(
            f"counts must be whole numbers, got the fractional {value!r}; "
            "bin_events turns event times into counts"
        )


class Observed(NamedTuple):
    """Counts by bin and type, with NaN where missing, and the index of a frame or a series."""

    counts: Array
    index: Any


def _index_of(counts: Any, bins: int) -> Any:
    if not is_from(counts, "pandas", "Series", "DataFrame"):
        return None
    index = counts.index if len(counts) == bins else counts.columns
    return index.sort_values() if is_timed(index) else index


def read_observed(counts: Any, types: int, names: Sequence[Any] | None = None) -> Observed:
    """Read counts of some types. A frame's columns go by their ``names``, if the types have any."""
    array = time_last(counts, down=True)
    if array.ndim == 1 and types == 1:
        array = array[None]
    if array.ndim != 2 or len(array) != types:
        raise ValueError(
            f"counts must be one series of {types} type{'s' if types > 1 else ''}, with time along "
            f"its last axis or down a frame; got shape {array.shape}"
        )
    check_counts(array)
    own = type_names(counts, types)
    if own is not None and names is not None and own != tuple(names):
        if set(own) == set(names):
            array = array[[own.index(name) for name in names]]
        elif tuple(names) != tuple(range(types)):
            raise ValueError(f"counts must have the fitted types {list(names)}, got {list(own)}")
    return Observed(array.T.astype(float, order="C"), _index_of(counts, array.shape[1]))
