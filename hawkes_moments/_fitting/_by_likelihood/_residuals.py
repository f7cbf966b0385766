"""The fitted intensity's integral up to each event, and the checks that rest on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import kolmogorov

from ..._input._numbers import Array
from ..._models import Model
from ..._models._histories._following import compensate
from .._shared._baseline import Baseline
from ._exposure import integrated
from ._sequences import Record


class Compensator(NamedTuple):
    """Each type's events: their times and its integrated intensity, then the same at the end.

    The sequences are laid end to end, so that no interval is cut short but the last.
    """

    times: list[Array]
    integrals: list[Array]

    @classmethod
    def of(
        cls, model: Model, exponent: float | None, baseline: Baseline, records: Sequence[Record]
    ) -> Compensator:
        """Integrate the fitted intensities."""
        p, spans = model._parameters, baseline.layout.spans
        silent = p.with_baseline(np.zeros(p.types))
        found = [compensate(silent, x.history(exponent), x.begin, x.end) for x in records]
        excited, left = (
            np.concatenate([x.residuals for x in found]),
            np.array([x.left for x in found]),
        )
        kinds = np.concatenate([x.types[x.first :] for x in records])
        ages = np.concatenate([x.ages[x.first :] for x in records])
        sequences = np.repeat(np.arange(len(records)), [len(x.residuals) for x in found])
        starts, times, integrals = np.append(0, np.cumsum(np.diff(spans))), [], []
        for kind in range(p.types):
            own = np.flatnonzero(kinds == kind)
            numbers, whole = (
                sequences[own],
                integrated(baseline, kind, np.arange(len(spans)), spans[:, 1]),
            )
            before = np.append(0, np.cumsum(whole + left[:, kind]))
            within = integrated(baseline, kind, numbers, spans[numbers, 0] + ages[own])
            so_far = before[numbers] + within + np.cumsum(excited[own])
            integrals.append(np.append(so_far, before[-1] + excited[own].sum()))
            times.append(np.append(starts[numbers] + ages[own], starts[-1]))
        return cls(times, integrals)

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

    def observed(self, times: Array) -> Array:
        """Return the number of events up to some times."""
        return np.asarray(sum(np.searchsorted(own[:-1], times, "right") for own in self.times))

    def expected(self, times: Array) -> Array:
        """Return about how many the fit expects: exactly so at the events."""
        pairs = zip(self.times, self.integrals, strict=True)
        return np.asarray(sum(np.interp(times, np.append(0, x), np.append(0, y)) for x, y in pairs))
