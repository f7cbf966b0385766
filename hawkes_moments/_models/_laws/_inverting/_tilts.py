"""A grid of tilts that reaches the saddle points of some counts, and each tilted law's window.

The law *tilted* by a real ``s`` has the chances ``P(k) exp(s k - K(s))`` and the mean ``K'(s)``.
The *saddle point* of a count is the tilt at which it is that mean. A *pole* is a tilt at which
``K`` is found to be infinite.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._input._numbers import Array
from .._generating import GeneratingFunction, Solution, Starts

_FIRST_TILTS = np.array([-4, -2, -1, -0.4, 0, 0.1, 0.3, 0.8])
_STEEPEST = 300.0
"""These and the first tilts are for a weight of 1, and are divided by the heaviest weight."""

_LARGEST_DIVERGENCE = 10
"""Between the laws of neighbouring tilts: their distance, times that of their means."""

_NEGLIGIBLE = 34.0
"""Less than ``exp(-this)`` of a tilted law lies outside its window."""

_MOST_ROUNDS = 60
_MOST_TILTS = 20_000


class Grid(NamedTuple):
    """Increasing ``tilts`` between the known poles, with ``K`` and ``K'`` by row and tilt."""

    tilts: Array
    exponents: Array
    means: Array
    lower_pole: float = -np.inf
    upper_pole: float = np.inf

    @classmethod
    def empty(cls, rows: int) -> Grid:
        """Return a grid without tilts."""
        return cls(np.empty(0), np.empty((rows, 0)), np.empty((rows, 0)))

    def mirrored(self) -> Grid:
        """Return the grid of minus the count."""
        return Grid(
            -self.tilts[::-1],
            self.exponents[:, ::-1],
            -self.means[:, ::-1],
            -self.upper_pole,
            -self.lower_pole,
        )


def covering(
    grid: Grid, function: GeneratingFunction, starts: Starts, least: Array, greatest: Array
) -> Grid:
    """Add tilts until one is near each count's saddle point, from a row's least to greatest."""
    heaviest = max(float(abs(function.pieces.distinct_weights[0]).max(initial=0)), 1)
    lowest, highest = function.pieces.support
    if not grid.tilts.size:
        grid = _with_tilts(grid, function, starts, _FIRST_TILTS / heaviest)
    for _ in range(_MOST_ROUNDS):
        between = _tilts_between(grid, least, greatest)
        below = -_tilts_above(grid.mirrored(), -least, -lowest, heaviest)
        above = _tilts_above(grid, greatest, highest, heaviest)
        wanted = np.setdiff1d(np.concatenate([between, below, above]), grid.tilts)
        if not wanted.size or len(grid.tilts) > _MOST_TILTS:
            break
        grid = _with_tilts(grid, function, starts, wanted)
    return grid


def _with_tilts(grid: Grid, function: GeneratingFunction, starts: Starts, tilts: Array) -> Grid:
    """Evaluate ``K`` at more tilts, and ``K'`` by a complex step. Where that fails is a pole."""
    steps = 1e-18 * np.where(tilts == 0, 1e-3, np.minimum(abs(tilts), 1))
    integrals, betas = function.solve(tilts + 1j * steps, is_real=True)
    is_finite = np.isfinite(integrals.sum(axis=1) + betas.sum(axis=1))
    poles = tilts[~is_finite]
    if 0 in poles:
        raise ValueError("count has a mean beyond the range of floats; shorten its windows")
    lower_pole = poles[poles < 0].max(initial=grid.lower_pole)
    upper_pole = poles[poles > 0].min(initial=grid.upper_pole)

    solution = Solution(integrals[is_finite], betas[is_finite])
    stepped = starts.exponents(solution, np.arange(len(grid.means)))
    all_tilts = np.append(grid.tilts, tilts[is_finite])
    exponents = np.hstack([grid.exponents, stepped.real])
    means = np.hstack([grid.means, stepped.imag / steps[is_finite]])

    order = np.argsort(all_tilts)
    kept = order[(all_tilts[order] > lower_pole) & (all_tilts[order] < upper_pole)]
    return Grid(all_tilts[kept], exponents[:, kept], means[:, kept], lower_pole, upper_pole)


def _tilts_between(grid: Grid, least: Array, greatest: Array) -> Array:
    """Return tilts that divide the gaps across which the law changes too much.

    Only gaps at the counts' saddle points matter, and one more to either side, which bounds the
    windows there.
    """
    gaps = np.diff(grid.tilts)
    is_needed = np.ones((len(least), len(gaps)), bool)
    is_needed[:, :-1] &= grid.means[:, 2:] >= least[:, None]
    is_needed[:, 1:] &= grid.means[:, :-2] <= greatest[:, None]
    # An exponent of 1e15 cannot be told from its neighbours' more finely than it is known.
    allowed = _LARGEST_DIVERGENCE + 1e-11 * abs(grid.exponents[:, 1:])
    excess = (np.diff(grid.means) * gaps / allowed).max(axis=0, where=is_needed, initial=0)
    parts = np.minimum(np.ceil(np.sqrt(excess)), 6)
    tilts = [
        grid.tilts[j] + gaps[j] * np.arange(1, parts[j]) / parts[j]
        for j in np.flatnonzero(parts > 1)
    ]
    return np.concatenate([np.empty(0), *tilts])


def _tilts_above(grid: Grid, greatest: Array, highest: float, heaviest: float) -> Array:
    """Return the tilts that the top of the grid lacks, for a count that is at most ``highest``."""
    if grid.upper_pole < np.inf:
        return _tilts_near_pole(grid, greatest)
    top = grid.tilts[-1]
    if highest == 0:
        # The tilted means only tend to the end of the support.
        is_reached = (greatest - grid.means[:, -1]).max() < 0.2
    else:
        # The top tilt has no window, so the one below must reach the counts.
        is_reached = (greatest <= grid.means[:, max(len(grid.tilts) - 2, 0)]).all()
    if is_reached or top * heaviest >= _STEEPEST:
        return np.empty(0)
    further = top + max(top, 1 / heaviest) * np.array([0.3, 0.7, 1.2, 2])
    return np.asarray(np.minimum(further, _STEEPEST / heaviest))


def _tilts_near_pole(grid: Grid, greatest: Array) -> Array:
    """Return tilts that close in on the upper pole, as far as the greatest counts need."""
    top = grid.tilts[-1]
    shortfall = float((greatest - grid.means[:, -1]).max())
    tilts_below_saddle = int((grid.means < greatest[:, None]).sum(axis=1).max())
    saddle = grid.tilts[min(tilts_below_saddle, len(grid.tilts) - 1)]
    # A count some way beyond the top mean is served from about 2 / shortfall below the pole.
    distance = top - saddle if shortfall < 0 and saddle < top else 2 / max(abs(shortfall), 1)

    unexplored = grid.upper_pole - top
    if unexplored > distance / 2 and unexplored > 1e-13 * abs(top):
        return np.asarray(top + unexplored * np.arange(1, 8) / 8)
    if shortfall <= 0:
        return np.empty(0)

    # No tilt reaches the count. Those that serve it need room above them, to bound their windows.
    distances = distance * 2.0 ** np.arange(4)
    ratios = (top - grid.tilts) / distances[:, None]
    is_present = ((ratios >= 0.7) & (ratios < 1.45)).any(axis=1)
    tilts = top - distances[~is_present]
    return np.asarray(tilts[tilts > grid.tilts[0]])


def window_ends(grid: Grid, support: tuple[float, float]) -> tuple[Array, Array]:
    """Return the first and last count of each tilted law's window, by row and tilt.

    By Chernoff's bound, the law tilted by ``s`` has at most ``exp(K(t) - K(s) - (t - s) k)``
    beyond ``k``, on the side of any other tilt ``t``.
    """
    firsts = np.full(grid.exponents.shape, support[0], float)
    lasts = np.full(grid.exponents.shape, support[1], float)
    for apart in 1, 2, 3, 5, 9, 17:
        rises = grid.exponents[:, apart:] - grid.exponents[:, :-apart]
        gaps = grid.tilts[apart:] - grid.tilts[:-apart]
        np.minimum(lasts[:, :-apart], (rises + _NEGLIGIBLE) / gaps, out=lasts[:, :-apart])
        np.maximum(firsts[:, apart:], (rises - _NEGLIGIBLE) / gaps, out=firsts[:, apart:])
    return np.floor(firsts), np.ceil(lasts)
