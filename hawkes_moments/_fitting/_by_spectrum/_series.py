"""Read counts of several types, and take their mean out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._events._layouts import has_unequal_series, is_frame, time_last, type_names
from ..._events._observed import check_counts
from ..._input._numbers import Array, as_real
from .._shared._counts import FEWEST_CYCLES, check_coverage
from ._by_bin import Arrangement

_LONGEST_ROW = 2**18
"""Longer series are cut, which keeps time and memory linear."""


class Table(NamedTuple):
    """Counts by series, type and bin, with 0 where none was observed. ``names`` is of any types."""

    counts: Array
    observed: Array
    names: tuple[Any, ...] | None
    arrangement: Arrangement


def _arrangement(counts: Any, array: Array, has_types: bool) -> Arrangement:
    has_series = array.ndim > 1 + has_types
    if has_series and isinstance(counts, list | tuple):
        first, lengths = counts[0], [_length(each, array.shape[-2], has_types) for each in counts]
    else:
        first, lengths = counts, [array.shape[-1]] * (len(array) if has_series else 1)
    time_first = has_types and is_frame(first) and first.shape == (lengths[0], array.shape[-2])
    return Arrangement(lengths, has_series, has_types, bool(time_first))


def _length(series: Any, types: int, has_types: bool) -> int:
    if not has_types:
        return len(series)
    return int(np.prod(series.shape)) // types if is_frame(series) else len(series[0])


def read_typed_counts(counts: Any) -> Table:
    """Check counts. A bin in which one type is missing is missing for all."""
    array = time_last(counts, down=True)
    if array.ndim not in (1, 2, 3) or not array.size:
        raise ValueError(
            f"counts must have shape (bins,), (d, bins) or (series, d, bins), got {array.shape}"
        )
    check_counts(array)
    has_types = array.ndim == 3 or (array.ndim == 2 and not has_unequal_series(counts))
    if (
        array.ndim == 3
        and isinstance(counts, list | tuple)
        and any(map(has_unequal_series, counts))
    ):
        raise ValueError(
            "the types of one series in counts must have the same length; mark the bins that were "
            "not observed with NaN"
        )
    table = array.reshape(-1, array.shape[-2] if has_types else 1, array.shape[-1])
    totals = table.sum(axis=1, dtype=float)
    check_coverage(totals, array.shape)
    names = type_names(counts, table.shape[1]) or tuple(range(table.shape[1]))
    table = table.astype(float)
    table.swapaxes(1, 2)[np.isnan(totals)] = 0
    if silent := [
        name for name, own in zip(names, table.swapaxes(0, 1), strict=True) if not own.any()
    ]:
        raise ValueError(f"counts has no events of type {silent[0]!r}; leave that type out")
    arrangement = _arrangement(counts, array, has_types)
    return Table(table, ~np.isnan(totals), names if has_types else None, arrangement)


def read_period(period: Any, observed: Array) -> int:
    """Return a period in bins, which is 0 for none."""
    if period is None:
        return 0
    number = None if isinstance(period, str | bool) else as_real("period", period)
    if number is None or number.shape or not 1 <= number < np.inf or number % 1:
        raise ValueError(f"period must be a positive, whole number of bins, got {period!r}")
    seen = observed.sum(axis=0)
    repeats = np.bincount(np.arange(len(seen)) % min(int(number), len(seen)), seen)
    if number > len(seen) or repeats[repeats > 0].mean() < FEWEST_CYCLES:
        raise ValueError(
            f"period={period!r} is too long: counts must cover it at least {FEWEST_CYCLES} times"
        )
    return int(number)


class Windows(NamedTuple):
    """A series in windows of ``scale`` bins, which count if they are ``whole``.

    ``kept`` is the share of their variance that estimating the mean leaves.
    """

    scale: int
    sums: Array
    whole: Array
    level: Array | None
    kept: float

    def level_moment(self, order: int) -> float:
        """Return the mean of a power of the windows' level."""
        return 1.0 if self.level is None else float(np.mean(self.level[self.whole] ** order))


@dataclass(frozen=True)
class Series:
    """Counts less their mean, by row, type and bin, with 0 where none was observed."""

    centred: Array
    observed: Array
    means: Array
    hat: Array
    """By lag, the mean weight of a count in another's estimated mean."""

    level: Array | None = None
    """If the mean varies, that of all types in each observed bin, over its average."""

    trend: int = 0
    """The degrees of freedom of each row's mean, beyond its level."""

    @classmethod
    def steady(cls, counts: Array, observed: Array) -> Series:
        """Centre counts on their constant means, in place."""
        size = np.count_nonzero(observed)
        means = counts.sum(axis=(0, 2)) / size
        for own, mean in zip(counts.swapaxes(0, 1), means, strict=True):
            own -= mean * observed
        return cls(counts, observed, means, np.broadcast_to(1 / size, observed.shape[1]))

    @classmethod
    def of(cls, counts: Array, observed: Array, means: Array, hat: Array, trend: int) -> Series:
        """Centre counts on means of the same shape."""
        overall = counts.sum(axis=(0, 2)) / np.count_nonzero(observed)
        return cls(counts - means, observed, overall, hat, means.sum(axis=1) / overall.sum(), trend)

    @cached_property
    def size(self) -> int:
        """The number of bins observed."""
        return int(np.count_nonzero(self.observed))

    @property
    def unevenness(self) -> float:
        """The mean square of the level, by which a product of counts has a larger variance."""
        return 1.0 if self.level is None else float(np.sum(self.level**2) / self.size)

    def kept(self, scale: int) -> float:
        """Return the share of white noise in windows that estimating the mean leaves."""
        own = self.hat[:scale]
        return float(max(1 + own[0] - 2 * own @ (1 - np.arange(len(own)) / scale), 1e-3))

    def pooled(self, part: slice) -> Series:
        """Return the total of all types in some of the bins, centred on its own average."""
        observed, centred = self.observed[:, part], self.centred[..., part].sum(1, keepdims=True)
        level = observed * 1.0 if self.level is None else self.level[:, part]
        size, total = max(int(observed.sum()), 1), max(level.sum(), 1e-300)
        mean = (centred.sum() + self.means.sum() * total) / size
        centred -= level[:, None] * centred.sum() / total
        hat = self.hat[: observed.shape[1]] + (1 / size - 1 / self.size)
        own = None if self.level is None else level * size / total
        return Series(centred, observed, np.array([mean]), hat, own, self.trend * size // self.size)

    def windows(self, fewest: int) -> Iterator[Windows]:
        """Yield windows of 1, 2, 4, ... bins, while enough are whole."""
        sums, whole, level, scale = self.centred, self.observed, self.level, 1
        while np.count_nonzero(whole) >= fewest:
            yield Windows(scale, sums, whole, level, self.kept(scale))
            early, late = np.s_[..., : whole.shape[1] // 2 * 2 : 2], np.s_[..., 1::2]
            whole, scale = whole[early] & whole[late], 2 * scale
            sums = (sums[early] + sums[late]) * whole[:, None]
            level = None if level is None else (level[early] + level[late]) / 2

    def in_rows(self) -> list[tuple[Array, Array]]:
        """Cut the counts and their mask along time, into parts of nearly one length."""
        length = self.observed.shape[1]
        step = -(-length // -(-length // _LONGEST_ROW))
        cuts = (np.s_[..., begin : begin + step] for begin in range(0, length, step))
        return [(self.centred[cut], self.observed[cut]) for cut in cuts]
