"""Read counts of several types, and take their mean or their cycle out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._events._layouts import has_unequal_series, time_last, type_names
from ..._events._observed import check_counts
from ..._input._numbers import Array, as_real
from .._shared._counts import check_coverage

_LONGEST_ROW = 2**18
"""Longer series are cut, which keeps time and memory linear."""

_FEWEST_CYCLES = 3


def read_typed_counts(counts: Any) -> tuple[Array, tuple[Any, ...] | None]:
    """Return counts by series, type and bin, and the types' names, or `None` without types.

    A bin in which one type is missing is missing for all.
    """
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
    table.swapaxes(1, 2)[np.isnan(totals)] = np.nan
    if silent := [
        name for name, own in zip(names, table.swapaxes(0, 1), strict=True) if not np.nanmax(own)
    ]:
        raise ValueError(f"counts has no events of type {silent[0]!r}; leave that type out")
    return table, names if has_types else None


def read_period(period: Any, table: Array) -> int:
    """Return a period in bins, which is 1 for none."""
    if period is None:
        return 1
    number = None if isinstance(period, str | bool) else as_real("period", period)
    if number is None or number.shape or not 1 <= number < np.inf or number % 1:
        raise ValueError(f"period must be a positive, whole number of bins, got {period!r}")
    seen = (~np.isnan(table[:, 0])).sum(axis=0)
    repeats = np.bincount(np.arange(len(seen)) % min(int(number), len(seen)), seen)
    if number > len(seen) or repeats[repeats > 0].mean() < _FEWEST_CYCLES:
        raise ValueError(
            f"period={period!r} is too long: counts must cover it at least {_FEWEST_CYCLES} times"
        )
    return int(number)


@dataclass(frozen=True)
class Series:
    """Counts less their phase's mean, by row, type and bin, with 0 where none was observed."""

    centred: Array
    observed: Array
    means: Array
    phase_means: Array
    """By type and phase. NaN for a phase that was never observed."""

    @classmethod
    def of(cls, table: Array, period: int) -> Series:
        """Centre counts, in place."""
        observed = ~np.isnan(table[:, 0])
        np.nan_to_num(table, copy=False)
        phases = np.arange(table.shape[2]) % period
        sums = np.array([np.bincount(phases, own.sum(axis=0)) for own in table.swapaxes(0, 1)])
        sizes = np.bincount(phases, observed.sum(axis=0))
        phase_means = sums / np.maximum(sizes, 1)
        for own, cycle in zip(table.swapaxes(0, 1), phase_means, strict=True):
            own -= cycle[phases] * observed
        return cls(
            table, observed, sums.sum(axis=1) / sizes.sum(), np.where(sizes, phase_means, np.nan)
        )

    @cached_property
    def size(self) -> int:
        """The number of bins observed."""
        return int(np.count_nonzero(self.observed))

    @property
    def repeats(self) -> float:
        """How many bins each phase's mean is of."""
        return self.size / int(np.count_nonzero(~np.isnan(self.phase_means[0])))

    def in_rows(self) -> list[tuple[Array, Array]]:
        """Cut the counts and their mask along time, into parts of nearly one length."""
        length = self.observed.shape[1]
        step = -(-length // -(-length // _LONGEST_ROW))
        cuts = (np.s_[..., begin : begin + step] for begin in range(0, length, step))
        return [(self.centred[cut], self.observed[cut]) for cut in cuts]
