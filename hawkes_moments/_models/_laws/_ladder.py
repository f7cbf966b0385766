"""The real ``s`` at which a law is tilted, so that each chance is found near the top of one.

The law tilted by ``exp(s k)`` has its bulk around ``K'(s)``, where ``K(s) = log E[exp(s X)]``. A
transform gives chances to a fixed share of their sum, so each count is taken from a rung whose bulk
is near it. Chernoff's bound ``exp(K(s) - s k)`` tells which that is, and how far its law reaches.
"""

from __future__ import annotations

import numpy as np

from ..._input._numbers import Array
from ._generating import GeneratingFunction, Solution, Starts

_FIRST_RUNGS = np.array([-4, -2, -1, -0.4, 0, 0.1, 0.3, 0.8])
_LOSS = 10
"""A rung's distance from the next, times that of their means, is at most this."""

_SHARED_LOSS = 3.0
"""To save a circle, a chance may lose so much of the logarithm of its precision."""

_NEGLIGIBLE = 34.0
"""Less than ``exp(-this)`` of a tilted law lies outside its window."""

_STEEPEST = 300.0
_MOST_ROUNDS, _MOST_RUNGS = 60, 20_000
_WIDTH_PENALTY = 1.5
_CHEAP_HULLS = 2**20


class Ladder:
    """Rungs for some starts, each of which is asked for counts between a least and a greatest.

    ``s`` has the rungs, ``logs`` and ``means`` have ``K`` and ``K'`` by start and rung, and the
    tilted laws lie from ``lows`` up to ``highs``.
    """

    def __init__(
        self, function: GeneratingFunction, starts: Starts, least: Array, greatest: Array
    ) -> None:
        self._function, self._starts = function, starts
        weights = function.pieces.distinct[0]
        self._heaviest = max(float(abs(weights).max(initial=0)), 1)
        self._bounds = (
            (-np.inf if (weights < 0).any() else 0),
            (np.inf if (weights > 0).any() else 0),
        )
        self.s, self.logs, self.means = np.empty(0), *np.empty((2, len(starts), 0))
        self._poles = [-np.inf, np.inf]
        """The nearest tilts at which the generating function is known to be infinite."""
        wanted = _FIRST_RUNGS / self._heaviest
        for _ in range(_MOST_ROUNDS):
            self._add(wanted)
            wanted = np.setdiff1d(self._missing(least[:, None], greatest[:, None]), self.s)
            if not wanted.size or len(self.s) > _MOST_RUNGS:
                break
        self.lows, self.highs = self._windows()
        widths = np.clip(self.highs - self.lows, 0, 1e30) + 32
        # A wide window counts against a rung, as it takes longer and spreads its chance thinly.
        bounds = self.logs + _WIDTH_PENALTY * np.log(widths)
        self._used = _fewest_rungs(bounds, self.s, least[:, None], greatest[:, None])
        self._crossings = _lower_envelope(
            bounds[:, self._used], self.s[self._used], least[:, None], greatest[:, None]
        )

    def _add(self, s: Array) -> None:
        """Evaluate rungs. A complex step gives the means."""
        step = 1e-18 * np.where(s == 0, 1e-3, np.minimum(abs(s), 1))
        solution = self._function.solve(s + 1j * step, is_real=True)
        finite = np.isfinite(solution.integrals.sum(axis=1) + solution.betas.sum(axis=1))
        self._poles[0] = s[~finite & (s < 0)].max(initial=self._poles[0])
        self._poles[1] = s[~finite & (s > 0)].min(initial=self._poles[1])
        if not finite[s == 0].all():
            raise ValueError("count has a mean beyond the range of floats; shorten its windows")
        exponents = self._starts.exponents(Solution(*(x[finite] for x in solution)))
        every = np.append(self.s, s[finite])
        order = np.argsort(every)
        order = order[(every[order] > self._poles[0]) & (every[order] < self._poles[1])]
        self.s = every[order]
        self.logs = np.hstack([self.logs, exponents.real])[:, order]
        self.means = np.hstack([self.means, exponents.imag / step[finite]])[:, order]

    def _missing(self, least: Array, greatest: Array) -> Array:
        """Return rungs to add: between two that are far apart, and beyond the ends."""
        gaps, rises = np.diff(self.s), np.diff(self.means)
        # A rung needs a near neighbour on either side to bound its window.
        after, before = (np.roll(self.means, k, axis=1) for k in (-2, 1))
        after[:, -2:], before[:, 0] = np.inf, -np.inf
        asked = (after[:, :-1] >= least) & (before[:, :-1] <= greatest)
        losses = np.where(asked, rises * gaps, 0).max(axis=0)
        parts = np.minimum(np.ceil(np.sqrt(np.maximum(losses, 0) / _LOSS)), 6)
        rungs = [
            self.s[j] + gaps[j] * np.arange(1, parts[j]) / parts[j]
            for j in np.flatnonzero(parts > 1)
        ]
        rungs.append(
            -self._beyond(
                -self.s[::-1], -self.means[:, ::-1], -least, -self._poles[0], -self._bounds[0]
            )
        )
        rungs.append(self._beyond(self.s, self.means, greatest, self._poles[1], self._bounds[1]))
        return np.concatenate(rungs)

    def _beyond(self, s: Array, means: Array, greatest: Array, pole: float, bound: float) -> Array:
        """Return rungs past the highest, if counts are asked for there or its window has no end."""
        top, excess = s[-1], float((greatest[:, 0] - means[:, -1]).max())
        if pole == np.inf:
            near = (greatest[:, 0] - means[:, max(len(s) - 2, 0)]).max()
            if (excess < 0.2 if bound == 0 else near <= 0) or top * self._heaviest >= _STEEPEST:
                return np.empty(0)
            further = top + max(top, 1 / self._heaviest) * np.array([0.3, 0.7, 1.2, 2])
            return np.asarray(np.minimum(further, _STEEPEST / self._heaviest))
        saddle = s[min(int((means < greatest).sum(axis=1).max()), len(s) - 1)]
        reach = top - saddle if excess < 0 and saddle < top else 2 / max(abs(excess), 1)
        if pole - top > reach / 2 and pole - top > 1e-13 * abs(top):
            return np.asarray(top + (pole - top) * np.arange(1, 8) / 8)
        # Towards a pole the rungs close in geometrically, each with room above it.
        distances = reach * 2.0 ** np.arange(4)
        taken = ((top - s >= distances[:, None] * 0.7) & (top - s < distances[:, None] * 1.45)).any(
            axis=1
        )
        rungs = top - distances[~taken]
        return np.asarray(rungs[rungs > s[0]] if excess > 0 else rungs[:0])

    def _windows(self) -> tuple[Array, Array]:
        """Bound each tilted law by the rungs to either side of it."""
        lows, highs = (np.full(self.logs.shape, bound, float) for bound in self._bounds)
        for k in 1, 2, 3, 5, 9, 17:
            rise, gap = self.logs[:, k:] - self.logs[:, :-k], self.s[k:] - self.s[:-k]
            np.minimum(highs[:, :-k], (rise + _NEGLIGIBLE) / gap, out=highs[:, :-k])
            np.maximum(lows[:, k:], (rise - _NEGLIGIBLE) / gap, out=lows[:, k:])
        return np.floor(lows), np.ceil(highs)

    def rungs_for(self, rows: Array, counts: Array) -> Array:
        """Return the rung that serves each count."""
        if len(self._crossings) == 1:
            return np.asarray(self._used[np.searchsorted(self._crossings[0], counts)])
        return np.asarray(self._used[search_rows(self._crossings, rows, counts)])


def _hull_slopes(bounds: Array, s: Array) -> Array:
    """Return, by start, the slope of the lower convex hull from each rung to the next."""
    slopes = np.full((len(bounds), len(s) - 1), -np.inf)
    for j in range(len(s) - 1):
        chords = (bounds[:, :j:-1] - bounds[:, j, None]) / (s[:j:-1] - s[j])
        np.maximum(slopes[:, j:], np.minimum.accumulate(chords, axis=1)[:, ::-1], out=slopes[:, j:])
    return slopes


def _lower_envelope(bounds: Array, s: Array, least: Array, greatest: Array) -> Array:
    """Return, by start, the counts at which the least ``bounds - s k`` passes to a later rung.

    The bounds are nearly convex, so the slopes between neighbours mostly serve. A wide window makes
    a bump, and where that may mislead, the hull is taken.
    """
    slopes = np.diff(bounds) / np.diff(s)
    crossings: Array = np.minimum.accumulate(slopes[:, ::-1], axis=1)[:, ::-1]
    suspects = np.any((crossings < greatest) & (slopes > least) & (crossings < slopes), axis=1)
    if np.count_nonzero(suspects) * len(s) ** 2 > _CHEAP_HULLS:
        losses = np.zeros(len(bounds))
        for counts in least, (least + greatest) / 2, greatest:
            values, rungs = bounds - s * counts, np.sum(crossings < counts, axis=1)
            losses = np.maximum(losses, values[np.arange(len(rungs)), rungs] - values.min(axis=1))
        suspects &= losses > 1
    if suspects.any():
        crossings[suspects] = _hull_slopes(bounds[suspects], s)
    return crossings


def _fewest_rungs(bounds: Array, s: Array, least: Array, greatest: Array) -> Array:
    """Choose rungs that serve all the counts asked for, nearly as well as the best would."""
    crossings = _lower_envelope(bounds, s, least, greatest)
    lows, highs = np.hstack([least, crossings]), np.hstack([crossings, greatest])
    lows, highs = np.maximum(lows, least), np.minimum(highs, greatest)
    is_asked = lows <= highs
    waiting, chosen = np.flatnonzero(is_asked.any(axis=0)).tolist(), []

    def serves(rung: int, other: int) -> bool:
        furthest = (highs if other > rung else lows)[:, other]
        losses = bounds[:, rung] - bounds[:, other] - (s[rung] - s[other]) * furthest
        return bool(losses.max(where=is_asked[:, other], initial=0) < _SHARED_LOSS)

    while waiting:
        served = [waiting.pop()]
        while waiting and all(serves(waiting[-1], other) for other in served):
            served.append(waiting.pop())
        rung = served[-1]
        while waiting and serves(rung, waiting[-1]):
            waiting.pop()
        chosen.append(rung)
    return np.array(chosen[::-1])


def search_rows(table: Array, rows: Array, values: Array) -> Array:
    """Count the entries below each value, in its own row of a table whose rows increase."""
    width, flat = table.shape[1], table.ravel()
    found, first = np.zeros(len(rows), np.intp), rows * width - 1
    for bit in reversed(range(width.bit_length())):
        further = np.minimum(found + (1 << bit), width)
        found = np.where(flat[first + further] < values, further, found)
    return found
