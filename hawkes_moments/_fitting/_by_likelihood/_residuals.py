"""The fitted intensity's integral up to each event, and the checks that rest on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import kolmogorov

from ..._input._numbers import Array
from ..._models._figures import quantile_pairs
from ._estimates import Estimates
from ._exposure import integrated

_POINTS = 300
_MOST_BINS = 2**15


class Compensator(NamedTuple):
    """Each type's events: their times and its integrated intensity, then the same at the end.

    The sequences are laid end to end, so that no interval is cut short but the last.
    """

    times: list[Array]
    integrals: list[Array]
    lengths: Array

    @classmethod
    def of(cls, estimates: Estimates) -> Compensator:
        """Integrate the fitted intensities."""
        (likelihood, here, _), events = estimates.found, estimates.events
        layout, shares = (
            likelihood.data.layout,
            likelihood.shares(here.point) * estimates.is_excited,
        )
        excited, slopes = (
            np.empty(len(events.scored)),
            likelihood.slopes(here.point, integrated=True),
        )
        for chunk, rows in zip(likelihood.data.chunks, slopes, strict=False):
            own = shares[events.kinds[chunk.events]]
            excited[chunk.events] = np.einsum("kc,kc->k", rows[:, : shares.shape[1]], own)
        totals = np.sum(next(slopes)[:, : shares.shape[1]] * shares, axis=1)
        lengths, every = np.diff(layout.spans)[:, 0], np.arange(len(layout.spans))
        starts, times, integrals = np.append(0, np.cumsum(lengths)), [], []
        for kind in range(events.types):
            own = np.flatnonzero(events.kinds == kind)
            sequences, ages = events.sequences[own], events.ages[own]
            whole = integrated(estimates.baseline, kind, every, layout.spans[:, 1])
            within = integrated(
                estimates.baseline, kind, sequences, layout.spans[sequences, 0] + ages
            )
            before = (np.cumsum(whole) - whole)[sequences]
            integrals.append(np.append(before + within + excited[own], whole.sum() + totals[kind]))
            times.append(np.append(starts[sequences] + ages, starts[-1]))
        return cls(times, integrals, lengths)

    def residuals(self) -> list[Array]:
        """Return each type's. If the model is right, they are independent unit exponentials."""
        return [np.diff(own[:-1], prepend=0) for own in self.integrals]

    def test(self) -> tuple[float, float]:
        """Return Kolmogorov and Smirnov's distance for all residuals, and its p-value."""
        chances = -np.expm1(-np.sort(np.concatenate(self.residuals())))
        count = len(chances)
        distance = 0.5 / count + abs(chances - (np.arange(count) + 0.5) / count).max()
        root = np.sqrt(count)
        return float(distance), float(kolmogorov((root + 0.12 + 0.11 / root) * distance))

    def _up_to(self, times: Array) -> tuple[Array, Array]:
        """Return the number of events up to some times, and about how many the fit expects."""
        seen, expected = np.zeros((2, *times.shape))
        for own, integrals in zip(self.times, self.integrals, strict=True):
            seen += np.searchsorted(own[:-1], times, "right")
            expected += np.interp(times, np.append(0, own), np.append(0, integrals))
        return seen, expected

    def binned(self) -> tuple[Array, Array, float]:
        """Return the counts and the fit's by sequence and bin, NaN past an end, and the width."""
        events = sum(map(len, self.times))
        bins = int(np.clip(min(events // 4, _MOST_BINS) // len(self.lengths), 24, None))
        width, starts = self.lengths.max() / bins, np.cumsum(self.lengths) - self.lengths
        edges = np.arange(bins + 1) * width
        is_whole = edges[1:] <= self.lengths[:, None] * (1 + 1e-12)
        seen, expected = (
            np.where(is_whole, np.diff(x), np.nan) for x in self._up_to(starts[:, None] + edges)
        )
        return seen, expected, float(width)

    def curves(self, kernel_errors: Array) -> Curves:
        """Keep what a plot needs."""
        busiest = max(self.times, key=len)
        times = np.union1d(
            np.linspace(0, busiest[-1], _POINTS), busiest[:: len(busiest) // _POINTS + 1]
        )
        quantiles = [quantile_pairs(own, _POINTS) for own in self.residuals()]
        return Curves(np.array([times, *self._up_to(times)]), quantiles, kernel_errors)


class Curves(NamedTuple):
    """Times with the observed and the fitted counts so far, and each type's residuals' quantiles.

    ``kernel_errors`` has times, then the kernel's errors there; with types, none.
    """

    counts: Array
    quantiles: list[Array]
    kernel_errors: Array

    def stored(self) -> list[Any]:
        """Return plain data for `restored`."""
        return [
            self.counts.tolist(),
            [x.tolist() for x in self.quantiles],
            self.kernel_errors.tolist(),
        ]

    @classmethod
    def restored(cls, stored: Sequence[Any]) -> Curves:
        """Read a pickle's data."""
        return cls(np.array(stored[0]), list(map(np.array, stored[1])), np.array(stored[2]))
