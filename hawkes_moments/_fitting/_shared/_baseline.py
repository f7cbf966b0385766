"""A baseline that varies: a level or a trend, times a cycle, times the covariates' effect.

Its logarithm is linear in its values, so it is never negative.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..._input._numbers import Array
from ._report import plain

MOST_LEVELS = 20_000


def read_trend(trend: Any, series: int, observations: int, most: int = MOST_LEVELS) -> int | None:
    """Return the degrees of freedom that each series' trend has beyond its level."""
    if trend is None:
        return None
    if isinstance(trend, bool) or not isinstance(trend, int | np.integer) or trend < 0:
        raise ValueError(
            "trend must be a whole number of degrees of freedom: 0 for a level in each series, 1 "
            f"for a steady growth or decline, and more for a curve; got {trend!r}"
        )
    if (wanted := series * (int(trend) + 1)) > (limit := min(observations // 4, most)):
        raise ValueError(
            f"trend={trend} takes {wanted:,} parameters for {series:,} series, and these data "
            f"allow at most {limit:,}"
        )
    return int(trend)


def natural_spline(positions: Array, pieces: int) -> tuple[Array, Array]:
    """Return the columns and the weights of a natural cubic spline's basis, on 0 to 1.

    There are ``pieces + 1`` columns, and a position's weights add up to 1.
    """
    if not pieces:
        return np.zeros((len(positions), 1), int), np.ones((len(positions), 1))
    piece = np.minimum((positions * pieces).astype(int), pieces - 1)
    u = positions * pieces - piece
    outer = (1 - u) ** 3 / 6, u**3 / 6
    inner = 2 / 3 - u**2 + u**3 / 2, 2 / 3 - (1 - u) ** 2 + (1 - u) ** 3 / 2
    weights = np.column_stack([outer[0], *inner, outer[1]])
    # No bend at an end makes the value beyond it twice the last, less the one before.
    for own, fold, beyond in (
        (piece == 0, [-1, 2, -1, 0], 0),
        (piece == pieces - 1, [0, -1, 2, -1], 3),
    ):
        weights[own] += np.outer(weights[own, beyond], fold)
    return np.clip(piece[:, None] + np.arange(-1, 3), 0, pieces), weights


@dataclass(frozen=True)
class Layout:
    """What a baseline's values stand for: the levels, then the phases, then the covariates.

    ``spans`` has each series' first and last time, beyond which a trend is held. A phase lasts
    ``step``. If there are ``stretches``, a trend is constant on each of so many parts of a span.
    """

    spans: Array
    trend: int | None = None
    phases: int = 0
    step: float = 1.0
    covariates: int = 0
    stretches: int = 0

    @property
    def levels(self) -> int:
        """The number of values for the levels and trends."""
        return 1 if self.trend is None else len(self.spans) * (self.trend + 1)

    @property
    def cycle(self) -> slice:
        """The place of the phases' values."""
        return slice(self.levels, self.levels + self.phases)

    @property
    def period(self) -> float:
        """The length of a cycle, or 0 without one."""
        return self.phases * self.step

    @property
    def size(self) -> int:
        """The number of values."""
        return self.levels + self.phases + self.covariates

    def phase_at(self, times: Array) -> Array:
        """Return the number of each time's phase."""
        return np.asarray(np.floor(times / self.step) % max(self.phases, 1)).astype(int)

    def _positions(self, series: Array, times: Array) -> Array:
        if not self.trend:
            return np.zeros(len(times))
        first, last = self.spans[series].T
        positions = np.clip((times - first) / np.where(last > first, last - first, 1), 0, 1)
        if not self.stretches:
            return np.asarray(positions)
        stretch = np.minimum(np.floor(positions * self.stretches), self.stretches - 1)
        return np.asarray((stretch + 0.5) / self.stretches)

    def design(
        self, series: Any, times: Array, covariates: Array | None = None, phase: Array | None = None
    ) -> Any:
        """Return the sparse matrix that takes the values to the logarithms at some times."""
        count, series = len(times), np.broadcast_to(series, len(times))
        columns, weights = natural_spline(self._positions(series, times), self.trend or 0)
        if self.trend is not None:
            columns += series[:, None] * (self.trend + 1)
        if self.phases:
            own = self.levels + (self.phase_at(times) if phase is None else phase)
            columns = np.column_stack([columns, own])
            weights = np.column_stack([weights, np.ones(count)])
        if covariates is not None:
            own = np.broadcast_to(np.arange(self.cycle.stop, self.size), covariates.shape)
            columns, weights = np.hstack([columns, own]), np.hstack([weights, covariates])
        starts = np.arange(count + 1) * columns.shape[1]
        return sparse.csr_matrix((weights.ravel(), columns.ravel(), starts), (count, self.size))


@dataclass(frozen=True)
class Baseline:
    """A layout, and its values with a column for each type."""

    layout: Layout
    values: Array

    def at(self, series: Any, times: Array, covariates: Array | None = None) -> Array:
        """Return the rates by time and type."""
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(self.layout.design(series, times, covariates) @ self.values))

    def scaled(self, logs: Array) -> Baseline:
        """Multiply each type's rates by a factor, given by its logarithm."""
        values = self.values.copy()
        values[: self.layout.levels] += logs
        return replace(self, values=values)

    def bridged(self, is_seen: Array) -> Baseline:
        """Join the cycle by straight lines across the phases that were never observed."""
        values, phases = self.values.copy(), np.arange(self.layout.phases)
        for own in values[self.layout.cycle].T if self.layout.phases else ():
            own[:] = np.interp(phases, phases[is_seen], own[is_seen], period=len(phases))
        return replace(self, values=values)

    def stored(self) -> dict[str, Any]:
        """Return plain data for `restored`."""
        layout = {name: plain(value) for name, value in vars(self.layout).items()}
        return {"layout": layout, "values": plain(self.values)}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> Baseline:
        """Read a pickle's data."""
        layout = stored["layout"] | {"spans": np.array(stored["layout"]["spans"])}
        return cls(Layout(**layout), np.array(stored["values"]))
