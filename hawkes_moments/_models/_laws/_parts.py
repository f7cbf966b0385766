"""An array of laws, in *parts*: the laws of one count under several starts share a solution."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from ..._input._numbers import Array
from ._inverting._inversion import Inversion, Kind, groups
from ._inverting._quantiles import quantiles
from ._storing import Stored


class AnyPart(Protocol):
    """Some laws, each of which has a row."""

    def log_chances(self, kind: Kind, rows: Array, values: Array, floor: float) -> Array:
        """Return logarithms. Of one that is below ``floor``, no more than that need be true."""

    def quantiles(self, rows: Array, q: Array, is_from_above: bool) -> Array:
        """Return `ppf`, or `isf` if ``is_from_above``."""


class Part(NamedTuple):
    """One count under its starts. The count is ``divisor`` times that of the ``inversion``."""

    inversion: Inversion
    divisor: int

    def log_chances(self, kind: Kind, rows: Array, values: Array, floor: float) -> Array:
        """Return `Inversion.log_chances` at any real values, also outside the support."""
        counts = np.floor(values / self.divisor)
        is_below = (counts < self.inversion.lowest) | (counts == -np.inf)
        if kind == "pmf":
            logs = np.full(len(values), -np.inf)
            is_above = (counts > self.inversion.highest) | (counts == np.inf)
            is_open = ~is_below & ~is_above & (counts * self.divisor == values)
        else:
            logs = np.where(is_below == (kind == "sf"), 0.0, -np.inf)
            is_open = ~is_below & (counts < self.inversion.highest)
        (logs[is_open],) = self.inversion.log_chances([kind], rows[is_open], counts[is_open], floor)
        return logs

    def quantiles(self, rows: Array, q: Array, is_from_above: bool) -> Array:
        """Return quantiles, also for the chances 0 and 1."""
        is_top = q == (0 if is_from_above else 1)
        values = np.where(
            is_top, self.inversion.highest * self.divisor, self.inversion.lowest - 1.0
        )
        is_open = (q > 0) & (q < 1)
        counts = quantiles(self.inversion, rows[is_open], q[is_open], is_from_above)
        values[is_open] = self.divisor * counts
        return values


def entries_by_part(part_numbers: Array) -> list[Array]:
    """Return the entries of each part in turn. Those of part -1 are left out."""
    return [entries for entries in groups(part_numbers) if part_numbers[entries[0]] >= 0]


class Laws(NamedTuple):
    """Each law is one of the ``rows`` of the part that has its number. With -1, it is NaN."""

    parts: Mapping[int, AnyPart]
    part_numbers: Array
    rows: Array
    means: Array
    variances: Callable[[], Array]
    stored: Callable[[], Stored]
    """Returns the arguments that made the laws, which is all that a pickle holds."""

    def by_part(
        self, values: Array, shape: tuple[int, ...]
    ) -> Iterator[tuple[AnyPart, Array, Array, Array]]:
        """Yield each part with its entries of a flat result, their rows and their values."""
        part_numbers = np.broadcast_to(self.part_numbers, shape).ravel()
        rows = np.broadcast_to(self.rows, shape).ravel()
        values = np.broadcast_to(values, shape).ravel()
        for entries in entries_by_part(np.where(np.isnan(values), -1, part_numbers)):
            yield self.parts[part_numbers[entries[0]]], entries, rows[entries], values[entries]

    def log_chances(self, kind: Kind, values: Array, shape: tuple[int, ...], floor: float) -> Array:
        """Return the parts' logarithms, in the shape of the values broadcast with the laws."""
        logs = np.full(shape, np.nan)
        for part, entries, rows, counts in self.by_part(values, shape):
            logs.reshape(-1)[entries] = part.log_chances(kind, rows, counts, floor)
        return logs
