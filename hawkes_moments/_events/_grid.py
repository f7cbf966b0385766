"""Bins of one width on a line of numbers, found exactly."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, lcm
from typing import Any

import numpy as np

from .._input._numbers import Array, as_real


def exact(name: str, value: Any) -> Fraction:
    """Read a number as the decimal that it prints as, so that ten times 0.1 is 1."""
    number = as_real(name, value)
    if number.shape or not np.isfinite(number):
        raise ValueError(f"{name} must be one finite number, got {value!r}")
    return Fraction(str(number[()])) if number.dtype.kind == "f" else Fraction(int(number))


@dataclass(frozen=True)
class Grid:
    """Bin ``i`` begins at ``begin + i * width``."""

    begin: Fraction
    width: Fraction

    def _edges(self, bins: Array, dtype: np.dtype[Any]) -> Array:
        """Return the least floats that belong to some bins.

        A user may have written an edge as a decimal, or computed it: 2.1 is the third multiple of
        0.7, and so is ``3 * 0.7``, which is less.
        """
        unit = lcm(self.begin.denominator, self.width.denominator)
        begin, width = int(self.begin * unit), int(self.width * unit)
        # Either way the quotient is of exact numbers, and so rounded once.
        small = max(unit, abs(begin) + width * (1 + int(abs(bins).max(initial=0)))) < 2**53
        written = (begin + bins.astype(np.float64 if small else object) * width) / unit
        computed = dtype.type(self.begin) + bins.astype(dtype) * dtype.type(self.width)
        return np.asarray(np.minimum(written.astype(dtype), computed))

    def count(self, end: Fraction, dtype: np.dtype[Any]) -> int:
        """Return how many whole bins lie before an end, for events of some type."""
        count = floor((end - self.begin) / self.width)
        if dtype.kind == "f" and 0 <= count < 2**53:
            kind = np.dtype(dtype if dtype.itemsize < 8 else np.float64)
            with np.errstate(over="ignore"):
                count += int(self._edges(np.array([count + 1]), kind)[0] <= kind.type(end))
        return count

    def _of_integers(self, events: Array, count: int) -> Array:
        inside = (events >= ceil(self.begin)) & (events < ceil(self.begin + count * self.width))
        bins = np.full(len(events), -1)
        if inside.any():
            events, (top, bottom) = events[inside], self.width.as_integer_ratio()
            first = events.min()
            offsets = (
                events.astype(np.int64) - first.astype(np.int64)
                if max(count * top, bottom) < 2**63
                else events.astype(object) - int(first)
            )
            bins[inside] = (offsets * bottom + floor((int(first) - self.begin) * bottom)) // top
        return bins

    def _of_floats(self, events: Array, count: int) -> Array:
        if events.dtype.itemsize > 8:
            events = events.astype(np.float64)
        begin, width = float(self.begin), float(self.width)
        with np.errstate(over="ignore"):
            position = np.clip((events.astype(np.float64) - begin) / width, -1.5, count + 1.5)
            bins, nearest = np.floor(position).astype(np.intp), np.rint(position)
            largest = events.dtype.type(max(abs(begin), abs(begin + count * width)))
            # Only an event within rounding of an edge needs the exact comparison.
            close = np.flatnonzero(abs(position - nearest) <= 8 * np.spacing(largest) / width)
            edges = nearest[close].astype(np.intp)
            bins[close] = edges - (events[close] < self._edges(edges, events.dtype))
        return np.where((bins >= 0) & (bins < count), bins, -1)

    def bins(self, events: Array, count: int) -> Array:
        """Return each event's bin, or -1 if it is in none of the first ``count``."""
        return (self._of_floats if events.dtype.kind == "f" else self._of_integers)(events, count)
