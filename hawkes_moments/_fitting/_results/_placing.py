"""Find which fitted series some later counts belong to, and at which of its bins they begin."""

from __future__ import annotations

import zlib
from collections.abc import Sequence

import numpy as np

from ..._input._numbers import Array
from .._data._timeline import Timeline

_FEWEST_TO_RECOGNISE = 10
"""So many counts above 0 do not agree with the fitted ones by chance."""


def fingerprint(counts: Array) -> int:
    """Return a checksum of counts by bin and type. A bin with a missing count is taken as empty."""
    known = np.where(np.isnan(counts).any(axis=1), 0, counts.T)
    return zlib.crc32(np.ascontiguousarray(known, "<i8").tobytes())


def series_continued(counts: Array, lengths: Sequence[int], fingerprints: Sequence[int]) -> int:
    """Return the longest fitted series that some counts begin with."""
    by_length = {length: fingerprint(counts[:length]) for length in set(lengths)}
    for series in np.argsort(lengths, kind="stable")[::-1]:
        if by_length[lengths[series]] == fingerprints[series]:
            return int(series)
    raise ValueError(
        "counts must begin with the whole of one of the fitted series, as trend gave each of them "
        "a baseline of its own; or else give that series' number as sequence"
    )


def first_bin(
    counts: Array, timeline: Timeline | None, fitted: Array | None, fitted_timeline: Timeline | None
) -> int:
    """Return the bin of a fitted series at which some counts begin.

    Their labels tell, if both have any. Counts without begin at 0, unless they are the fitted
    series' last ones.
    """
    if timeline is not None and fitted_timeline is not None:
        by_labels = fitted_timeline.first_bin_of(timeline)
        if by_labels is not None:
            return by_labels
    if fitted is None or len(counts) > len(fitted) or np.sum(counts > 0) < _FEWEST_TO_RECOGNISE:
        return 0
    are_first = np.array_equal(counts, fitted[: len(counts)], equal_nan=True)
    are_last = np.array_equal(counts, fitted[-len(counts) :], equal_nan=True)
    return len(fitted) - len(counts) if are_last and not are_first else 0
