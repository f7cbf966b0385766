"""Chances and tails of one count under many starts: the steps of the method, in turn.

A question has *entries*, each of which is a count and the row of its start.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ...._input._numbers import Array
from ..._parameters import Parameters
from .._generating import (
    LEAST_TOLERANCE,
    TOLERANCE,
    GeneratingFunction,
    Pieces,
    SelectedStarts,
    Starts,
    mark_atoms,
)
from ._circles import Circle
from ._far_tails import far_logs
from ._saddles import Saddles
from ._tilts import Grid, covering
from ._windows import Window, fast_length

Kind = Literal["pmf", "cdf", "sf"]

WIDEST = 2**25
"""Counts at most in one window."""

UNDERFLOW = -746.0
"""The logarithm below which a chance is 0 as a float."""

_HEAVY_WINDOW = 2**21
"""The window of a law whose marks leave it no exponential moment on either side."""

_LARGEST_REACH = 2**14
"""Marks' atoms are made for counts up to this at most."""

_CELLS = 2**21
"""Chances at most in the windows of one transform, unless one row alone has more."""

_DISTANT = 2**18
"""A count so far beyond its law's bulk gets its own grid, which need not span the way there."""

_FAR_TAIL = -34.5
"""Below this logarithm of Chernoff's bound, a chance is under 1e-15."""

_BOUND_SUFFICES = -1e10
"""Below this, the bound's logarithm is the chance's to about eight digits."""


class Served(NamedTuple):
    """Some entries, the window that holds them, their rows in it, and the number of its tilt."""

    entries: Array
    window: Window
    rows: Array
    number: int


def groups(labels: Array) -> list[Array]:
    """Return the places of each distinct label in turn."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if order.size else []


def _complement(logs: Array) -> Array:
    """Return ``log(1 - exp(logs))``."""
    return np.where(logs < -1, np.log1p(-np.exp(logs)), np.log(-np.expm1(logs)))


def _by_kind(kinds: Sequence[Kind], log_pmf: Array, log_tails: Array, is_upper: Array) -> Array:
    """Return logarithms by kind and entry, from those of each count's chance and of one tail."""
    logs = {"pmf": log_pmf}
    if any(kind != "pmf" for kind in kinds):
        log_rests = _complement(log_tails)
        logs["cdf"] = np.where(is_upper, log_rests, log_tails)
        logs["sf"] = np.where(is_upper, log_tails, log_rests)
    return np.array([logs[kind] for kind in kinds])


def _too_wide() -> ValueError:
    return ValueError(
        f"count has a law too wide to hold: the part asked for spreads over more than the "
        f"limit of {WIDEST:,} values. Use its cumulants, or simulate"
    )


class Inversion:
    """One count of a model, under starts that give it some ``means``.

    The grid and the circles are kept from one question to the next. Floating-point warnings must
    be off while it works.
    """

    def __init__(self, p: Parameters, pieces: Pieces, starts: Starts, means: Array) -> None:
        self._p = p
        self._pieces = pieces
        self._starts = starts
        self.means = means
        self.lowest, self.highest = pieces.support
        self.is_always_zero = (means == 0) & (0 in pieces.support)
        self._least_asked = np.full(len(means), np.inf)
        self._greatest_asked = np.full(len(means), -np.inf)
        self._reach = 0.0
        self._grid = Grid.empty(len(means))

    def log_chances(
        self, kinds: Sequence[Kind], rows: Array, counts: Array, floor: float = -np.inf
    ) -> Array:
        """Return logarithms by kind and entry, for whole counts in the support.

        A logarithm below ``floor`` may be replaced by any bound on it that is below ``floor`` too.
        """
        holds_for_zero = {"pmf": counts == 0, "cdf": counts >= 0, "sf": counts < 0}
        logs = np.where([holds_for_zero[kind] for kind in kinds], 0, -np.inf)
        means = self.means[rows]
        is_random = ~self.is_always_zero[rows]
        is_distant = abs(counts - means) > _DISTANT + 40 * np.sqrt(abs(means))

        near = np.flatnonzero(is_random & ~is_distant)
        if near.size:
            logs[:, near] = self._on_one_grid(kinds, rows[near], counts[near], floor)

        # The tilts that a range of counts needs go by the difference of its ends' square roots.
        distant = np.flatnonzero(is_random & is_distant)
        bands = np.sign(counts[distant]) * np.floor(np.sqrt(abs(counts[distant]) / _DISTANT))
        for band in groups(bands):
            entries = distant[band]
            selected, new_rows = np.unique(rows[entries], return_inverse=True)
            starts = SelectedStarts(self._starts, selected)
            apart = Inversion(self._p, self._pieces, starts, self.means[selected])
            logs[:, entries] = apart._distant(kinds, new_rows, counts[entries], floor)
        return logs

    def _distant(self, kinds: Sequence[Kind], rows: Array, counts: Array, floor: float) -> Array:
        """Return `log_chances` of distant counts. The tilts near the mean may bound them all."""
        self._start_afresh(max(abs(counts).max(), abs(self.means).max()))
        if floor > -np.inf:
            grid = covering(self._grid, self._function, self._starts, self.means, self.means)
            bounds = np.min(grid.exponents[rows] - grid.tilts * counts[:, None], axis=1)
            if (bounds < floor).all():
                return _by_kind(kinds, bounds, bounds, counts > self.means[rows])
        return self._on_one_grid(kinds, rows, counts, floor)

    def _on_one_grid(
        self, kinds: Sequence[Kind], rows: Array, counts: Array, floor: float
    ) -> Array:
        """Return `log_chances`, each from a bound, a coarse mesh or a window, as it needs."""
        saddles = self.saddles(rows, counts)
        needs_tails = any(kind != "pmf" for kind in kinds)
        is_above_mean = counts + 1 > self.means[rows]
        if needs_tails:
            numbers = saddles.for_tails(rows, counts, is_above_mean)
        else:
            numbers = saddles.for_chances(rows, counts)
        tilts = saddles.grid.tilts[numbers]
        is_upper = np.where(tilts == 0, is_above_mean, tilts > 0)

        bounds = saddles.log_bounds(rows, numbers, counts)
        is_settled = bounds < max(floor, _BOUND_SUFFICES)
        is_far = ~is_settled & (bounds < _FAR_TAIL) & (saddles.widths[rows, numbers] > WIDEST)
        log_pmf = bounds.copy()
        log_tails = bounds.copy()

        far = np.flatnonzero(is_far)
        for group in groups(rows[far] * len(saddles.grid.tilts) + numbers[far]):
            entries = far[group]
            log_pmf[entries], log_tails[entries] = self._far_logs(
                saddles, rows[entries[0]], numbers[entries[0]], counts[entries], bounds[entries]
            )

        held = np.flatnonzero(~is_settled & ~is_far)
        for served in self.windows(saddles, rows[held], numbers[held]):
            entries = held[served.entries]
            if "pmf" in kinds:
                log_pmf[entries] = served.window.log_pmf(served.rows, counts[entries])
            for side in (False, True) if needs_tails else ():
                on_side = is_upper[entries] == side
                if on_side.any():
                    log_tails[entries[on_side]] = served.window.log_tail(
                        served.rows[on_side], counts[entries[on_side]], side
                    )
        return _by_kind(kinds, log_pmf, log_tails, is_upper)

    def _far_logs(
        self, saddles: Saddles, row: int, number: int, counts: Array, bounds: Array
    ) -> Array:
        """Return `far_logs`. Where they fail, the bound stands in if the chance underflows."""
        logs = np.full((2, len(counts)), np.nan)
        if np.isfinite(saddles.widths[row, number]):
            logs[:] = far_logs(self._function, self._starts, saddles, row, number, counts)
        if (np.isnan(logs) & (bounds > UNDERFLOW)).any():
            raise _too_wide()
        return np.asarray(np.fmin(logs, bounds))

    def saddles(self, rows: Array, counts: Array) -> Saddles:
        """Return tilts that serve some counts, their neighbours, and all that were asked before."""
        least_asked = self._least_asked.copy()
        greatest_asked = self._greatest_asked.copy()
        np.minimum.at(least_asked, rows, np.maximum(counts - 1, self.lowest))
        np.maximum.at(greatest_asked, rows, np.minimum(counts + 1, self.highest))
        is_new = (least_asked < self._least_asked) | (greatest_asked > self._greatest_asked)
        if not is_new.any():
            return self._saddles

        is_asked = least_asked <= greatest_asked
        least = np.where(is_asked, least_asked, self.means)
        greatest = np.where(is_asked, greatest_asked, self.means)
        reach = max(-least.min(), greatest.max(), abs(self.means).max(), 32)
        if reach > self._reach:
            self._start_afresh(reach)
        self._grid = covering(self._grid, self._function, self._starts, least, greatest)
        self._saddles: Saddles = Saddles(self._grid, self._pieces.support, least, greatest)
        self._least_asked = least_asked
        self._greatest_asked = greatest_asked
        return self._saddles

    def _start_afresh(self, reach: float) -> None:
        """Make the generating function, with marks' atoms that serve counts up to twice a size."""
        reach = min(2 * reach, _LARGEST_REACH)
        atoms = mark_atoms(self._p, float(self._pieces.spans.sum()), reach)
        # K grows with the mean, and it is its absolute error that counts.
        tolerance = max(TOLERANCE / (1 + abs(self.means).max() / 100) ** 0.5, LEAST_TOLERANCE)
        self._function = GeneratingFunction(self._p, self._pieces, atoms, tolerance)
        self._grid = Grid.empty(len(self.means))
        self._circles: dict[tuple[float, int], Circle] = {}
        self._reach = np.inf if self._p.laws is None or reach == _LARGEST_REACH else reach

    def windows(self, saddles: Saddles, rows: Array, numbers: Array) -> Iterator[Served]:
        """Yield windows that hold each entry under its tilt. Rows of like width share one."""
        for number in np.flatnonzero(np.bincount(numbers)).tolist():
            entries = np.flatnonzero(numbers == number)
            widths = saddles.widths[:, number]
            waiting = np.flatnonzero(np.bincount(rows[entries]))
            waiting = waiting[np.argsort(-widths[waiting], kind="stable")]
            while waiting.size:
                size = int(_CELLS / (widths[waiting[0]] + 32)) + 1
                batch, waiting = waiting[:size], waiting[size:]
                places = np.full(len(widths), -1)
                places[batch] = np.arange(len(batch))
                window_rows = places[rows[entries]]
                is_held = window_rows >= 0
                window = self._window(saddles, number, batch)
                yield Served(entries[is_held], window, window_rows[is_held], number)
                entries = entries[~is_held]

    def _window(self, saddles: Saddles, number: int, rows: Array) -> Window:
        """Return the window of some rows under one tilt."""
        tilt = float(saddles.grid.tilts[number])
        firsts = saddles.firsts[rows, number]
        width = float(saddles.widths[rows, number].max())
        if width > WIDEST and self._p.laws and self.lowest < 0 < self.highest:
            width = _HEAVY_WINDOW
            firsts = np.rint(self.means[rows]) - _HEAVY_WINDOW // 2
        if not width <= WIDEST:
            raise _too_wide()
        length = fast_length(width)
        if (tilt, length) not in self._circles:
            tolerance = 30 * self._function.tolerance
            self._circles[tilt, length] = Circle(
                self._function, saddles.grid, tilt, 2 * np.pi / length, length // 2, tolerance
            )
        exponents = self._circles[tilt, length].exponents(self._starts, rows)
        return Window.from_circle(tilt, firsts, exponents)
