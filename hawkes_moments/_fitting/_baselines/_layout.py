"""What the coefficients of a baseline stand for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._input._numbers import Array


def natural_spline(positions: Array, pieces: int) -> tuple[Array, Array]:
    """Return a natural cubic spline's basis on 0 to 1: each position's columns and their weights.

    There are ``pieces + 1`` columns, and a position's weights add up to 1.
    """
    if not pieces:
        return np.zeros((len(positions), 1), int), np.ones((len(positions), 1))
    piece = np.minimum((positions * pieces).astype(int), pieces - 1)
    u = positions * pieces - piece
    weights = np.column_stack(
        [
            (1 - u) ** 3 / 6,
            2 / 3 - u**2 + u**3 / 2,
            2 / 3 - (1 - u) ** 2 + (1 - u) ** 3 / 2,
            u**3 / 6,
        ]
    )
    # No bend at an end makes the coefficient beyond it twice the last, less the one before.
    is_first, is_last = piece == 0, piece == pieces - 1
    weights[is_first] += np.outer(weights[is_first, 0], [-1, 2, -1, 0])
    weights[is_last] += np.outer(weights[is_last, 3], [0, -1, 2, -1])
    return np.clip(piece[:, None] + np.arange(-1, 3), 0, pieces), weights


@dataclass(frozen=True)
class Layout:
    """A baseline's coefficients are its levels, then its cycle's phases, then the covariates'."""

    spans: Array
    """Each series' first and last time. Outside them, a trend is held at its nearest level."""

    trend: int | None = None
    """The degrees of freedom of each series' spline. With `None`, the series share one level."""

    phases: int = 0
    phase_length: float = 1.0
    covariates: int = 0

    stretches: int = 0
    """If not 0, a trend is constant on each of so many equal parts of a span."""

    @property
    def levels(self) -> int:
        """The number of coefficients for the levels and trends."""
        return 1 if self.trend is None else len(self.spans) * (self.trend + 1)

    @property
    def cycle(self) -> slice:
        """The place of the phases' coefficients."""
        return slice(self.levels, self.levels + self.phases)

    @property
    def effects(self) -> slice:
        """The place of the covariates' coefficients."""
        return slice(self.cycle.stop, self.size)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.levels + self.phases + self.covariates

    @property
    def period(self) -> float:
        """The length of a cycle, or 0 without one."""
        return self.phases * self.phase_length

    @property
    def is_constant(self) -> bool:
        """Whether the baseline is one level."""
        return self.size == 1

    def phase_at(self, times: Array) -> Array:
        """Return the number of each time's phase."""
        return np.asarray(np.floor(times / self.phase_length) % max(self.phases, 1)).astype(int)

    def _share_of_span(self, series: Any, times: Array) -> Array:
        first, last = self.spans[series].T
        return np.asarray(np.clip((times - first) / np.where(last > first, last - first, 1), 0, 1))

    def stretch_at(self, series: Any, times: Array) -> Array:
        """Return the number of each time's stretch."""
        stretches = np.floor(self._share_of_span(series, times) * self.stretches)
        return np.asarray(np.minimum(stretches, self.stretches - 1)).astype(int)

    def _spline_positions(self, series: Array, times: Array) -> Array:
        if not self.trend:
            return np.zeros(len(times))
        if self.stretches:
            return (self.stretch_at(series, times) + 0.5) / self.stretches
        return self._share_of_span(series, times)

    def design(
        self, series: Any, times: Array, covariates: Array | None = None, phase: Array | None = None
    ) -> Any:
        """Return the sparse matrix that takes the coefficients to the logarithms at some times.

        A given ``phase`` for each time replaces the time's own.
        """
        rows = len(times)
        series = np.broadcast_to(series, rows)
        columns, weights = natural_spline(self._spline_positions(series, times), self.trend or 0)
        if self.trend is not None:
            columns += series[:, None] * (self.trend + 1)
        if self.phases:
            phase_columns = self.levels + (self.phase_at(times) if phase is None else phase)
            columns = np.column_stack([columns, phase_columns])
            weights = np.column_stack([weights, np.ones(rows)])
        if covariates is not None:
            effect_columns = np.arange(self.size)[self.effects]
            columns = np.hstack([columns, np.broadcast_to(effect_columns, covariates.shape)])
            weights = np.hstack([weights, covariates])
        row_starts = np.arange(rows + 1) * columns.shape[1]
        return sparse.csr_matrix((weights.ravel(), columns.ravel(), row_starts), (rows, self.size))
