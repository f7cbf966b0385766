"""Choose the tilt that serves each count: one near its saddle point, and as few as will do.

A chance taken from the tilt ``s`` has an error in proportion to Chernoff's bound
``exp(K(s) - s k)``, which is least at the saddle point. The *cost* of a tilt for the count ``k`` is
the logarithm of that bound, plus a penalty for a wide window. It is a line in ``k``.
"""

from __future__ import annotations

import numpy as np

from ...._input._numbers import Array
from ._tilts import Grid, window_ends

_WIDTH_PENALTY = 1.5
"""The weight of a window's logarithmic width. A wide one is slow, and spreads chances thinly."""

_SHARING_COST = 3.0
"""To save a transform, a count may take a tilt that costs so much more than its best."""

_CHEAP_HULLS = 2**20


class Saddles:
    """The tilts of a grid that serve each row's counts, from a ``least`` to a ``greatest``.

    ``firsts`` and ``widths`` give the windows, by row and tilt. Tilts go by their *numbers* in the
    grid.
    """

    def __init__(
        self, grid: Grid, support: tuple[float, float], least: Array, greatest: Array
    ) -> None:
        self.grid = grid
        self.firsts, lasts = window_ends(grid, support)
        self.widths = np.maximum(lasts - self.firsts, 0) + 1
        intercepts = grid.exponents + _WIDTH_PENALTY * np.log(np.minimum(self.widths, 1e30) + 31)
        least, greatest = least[:, None], greatest[:, None]
        self._chosen = _fewest_tilts(intercepts, grid.tilts, least, greatest)
        self._crossings = _crossings(
            intercepts[:, self._chosen], grid.tilts[self._chosen], least, greatest
        )

    def for_chances(self, rows: Array, counts: Array) -> Array:
        """Return the number of the cheapest chosen tilt for each count."""
        return np.asarray(self._chosen[search_rows(self._crossings, rows, counts)])

    def for_tails(self, rows: Array, counts: Array, is_upper: Array) -> Array:
        """Return the numbers of tilts that lean towards an upper or a lower tail, or are 0.

        Only then do errors fade along the tail. Where the untilted window is far wider than the
        cheapest, as under heavy marks, the cheapest tilt stays.
        """
        cheapest = self.for_chances(rows, counts + 0.5)
        untilted = int(np.searchsorted(self.grid.tilts, 0))
        leaning = np.where(is_upper, np.maximum(cheapest, untilted), np.minimum(cheapest, untilted))
        is_affordable = self.widths[rows, untilted] <= 4 * self.widths[rows, cheapest] + 1024
        return np.where(is_affordable, leaning, cheapest)

    def log_bounds(self, rows: Array, numbers: Array | int, counts: Array) -> Array:
        """Return the logarithm of Chernoff's bound on a chance and the tail beyond it."""
        return np.asarray(self.grid.exponents[rows, numbers] - self.grid.tilts[numbers] * counts)


def _crossings(intercepts: Array, tilts: Array, least: Array, greatest: Array) -> Array:
    """Return, by row, the counts at which the cheapest tilt passes from each one to a later one.

    These are the slopes of the intercepts' lower convex hull. The intercepts are nearly convex, so
    the slopes between neighbours mostly serve. A wide window makes a bump, and the hull itself is
    taken in the rows where that may mislead.
    """
    slopes = np.diff(intercepts) / np.diff(tilts)
    crossings: Array = np.minimum.accumulate(slopes[:, ::-1], axis=1)[:, ::-1]
    has_bump = np.any((crossings < greatest) & (slopes > least) & (crossings < slopes), axis=1)
    if np.count_nonzero(has_bump) * len(tilts) ** 2 > _CHEAP_HULLS:
        has_bump &= _misleads(crossings, intercepts, tilts, least, greatest)
    if has_bump.any():
        crossings[has_bump] = _hull_slopes(intercepts[has_bump], tilts)
    return crossings


def _misleads(
    crossings: Array, intercepts: Array, tilts: Array, least: Array, greatest: Array
) -> Array:
    """Tell in which rows some crossings lead to a tilt that costs clearly more than the best."""
    rows = np.arange(len(intercepts))
    misleads = np.zeros(len(rows), bool)
    for counts in least, (least + greatest) / 2, greatest:
        costs = intercepts - tilts * counts
        numbers = np.sum(crossings < counts, axis=1)
        misleads |= costs[rows, numbers] > costs.min(axis=1) + 1
    return misleads


def _hull_slopes(intercepts: Array, tilts: Array) -> Array:
    """Return, by row, the slope of the lower convex hull from each tilt to the next.

    It is the greatest, over left ends up to there, of the least chord to a right end beyond.
    """
    slopes = np.full((len(intercepts), len(tilts) - 1), -np.inf)
    for j in range(len(tilts) - 1):
        chords = (intercepts[:, :j:-1] - intercepts[:, j, None]) / (tilts[:j:-1] - tilts[j])
        least_chords = np.minimum.accumulate(chords, axis=1)[:, ::-1]
        np.maximum(slopes[:, j:], least_chords, out=slopes[:, j:])
    return slopes


def _fewest_tilts(intercepts: Array, tilts: Array, least: Array, greatest: Array) -> Array:
    """Return the numbers of a few tilts that serve all the counts nearly as well as the best."""
    crossings = _crossings(intercepts, tilts, least, greatest)
    # By row and tilt, the range of counts for which that tilt is the best.
    lows = np.maximum(np.hstack([least, crossings]), least)
    highs = np.minimum(np.hstack([crossings, greatest]), greatest)
    is_best = lows <= highs

    def can_replace(number: int, best: int) -> bool:
        furthest = (highs if best > number else lows)[:, best]
        extra_costs = intercepts[:, number] - intercepts[:, best]
        extra_costs -= (tilts[number] - tilts[best]) * furthest
        return bool(extra_costs.max(where=is_best[:, best], initial=0) < _SHARING_COST)

    # From the top down, take the lowest tilt that replaces all that wait above it.
    waiting = np.flatnonzero(is_best.any(axis=0)).tolist()
    chosen = []
    while waiting:
        replaced = [waiting.pop()]
        while waiting and all(can_replace(waiting[-1], best) for best in replaced):
            replaced.append(waiting.pop())
        chosen.append(replaced[-1])
        while waiting and can_replace(chosen[-1], waiting[-1]):
            waiting.pop()
    return np.array(chosen[::-1])


def search_rows(table: Array, rows: Array, values: Array) -> Array:
    """Do `numpy.searchsorted` for each value, in its row of a table whose rows increase."""
    if len(table) == 1:
        return np.asarray(np.searchsorted(table[0], values))
    width = table.shape[1]
    flat = table.ravel()
    before_row = rows * width - 1
    places = np.zeros(len(rows), np.intp)
    for bit in reversed(range(width.bit_length())):
        further = np.minimum(places + (1 << bit), width)
        places = np.where(flat[before_row + further] < values, further, places)
    return places
