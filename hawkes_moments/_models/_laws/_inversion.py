"""Chances, tails and quantiles of one count under many starts, by Fourier's transform."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from ..._input._numbers import Array
from .._parameters import Parameters
from ._circles import Circle
from ._generating import (
    TOLERANCE,
    GeneratingFunction,
    Pieces,
    Starts,
    mark_atoms,
    without_impossible,
)
from ._ladder import Ladder, search_rows

WIDEST = 2**25
"""Counts at most in the window of one tilted law."""

_HEAVY_WINDOW = 2**21
"""The window of a law whose marks leave it no exponential moment on either side."""

_MOST_MARKED = 2**14
_CELLS = 2**21
_NOISE = 2e-15

Kind = Literal["pmf", "cdf", "sf"]


class Window(NamedTuple):
    """By start, the first count of a window and the logarithms of the chances from there on."""

    firsts: Array
    logs: Array

    def tails(self, upper: bool) -> Array:
        """Return ``log P(X > k)`` or ``log P(X <= k)``, each summed from its own end."""
        if not upper:
            return np.asarray(np.logaddexp.accumulate(self.logs, axis=1))
        sums = np.logaddexp.accumulate(self.logs[:, :0:-1], axis=1)[:, ::-1]
        return np.hstack([sums, np.full((len(sums), 1), -np.inf)])


def _complement(logs: Array) -> Array:
    """Return ``log(1 - exp(logs))``."""
    logs = np.minimum(logs, 0)
    return np.where(logs < -1, np.log1p(-np.exp(logs)), np.log(-np.expm1(logs)))


def _fast_length(size: float) -> int:
    """Return an even length with small factors."""
    scale = 2 ** max(int(size).bit_length() - 3, 2)
    return int(next(k * scale for k in (4, 5, 6, 8) if k * scale >= size))


class Inversion:
    """One count of a model, under some starts. The counts are in units of the weights' divisor."""

    def __init__(self, p: Parameters, pieces: Pieces, starts: Starts, means: Array) -> None:
        self._p = without_impossible(p, starts)
        self._pieces, self._starts, self._means = pieces, starts, means
        self._asked = np.full((2, len(means)), np.nan)
        self._circles: dict[tuple[float, int], Circle] = {}
        self._reach = 0.0
        self.lowest = -np.inf if (pieces.weights < 0).any() else 0
        self.highest = np.inf if (pieces.weights > 0).any() else 0
        self._is_zero = (means == 0) & (0 in (self.lowest, self.highest))

    def _prepare(self, rows: Array, counts: Array) -> Ladder:
        """Return a ladder that serves some counts, and all that were asked for before."""
        least, greatest = np.fmin(self._asked[0], self._means), np.fmax(self._asked[1], self._means)
        np.minimum.at(least, rows, counts - 1)
        np.maximum.at(greatest, rows, counts + 1)
        np.clip(least, self.lowest, None, out=least)
        np.clip(greatest, None, self.highest, out=greatest)
        if np.array_equal(self._asked, [least, greatest]):
            return self._ladder
        if (reach := max(-least.min(), greatest.max(), 32)) > self._reach:
            self._reach = np.inf if self._p.laws is None else min(2 * reach, _MOST_MARKED)
            atoms = mark_atoms(self._p, float(self._pieces.spans.sum()), self._reach)
            self._reach = np.inf if self._reach == _MOST_MARKED else self._reach
            # The exponent grows with the mean, and it is its absolute error that counts.
            tolerance = max(TOLERANCE / (1 + abs(self._means).max() / 100) ** 0.5, 1e-14)
            self._function = GeneratingFunction(self._p, self._pieces, atoms, tolerance)
            self._circles = {}
        self._ladder: Ladder = Ladder(self._function, self._starts, least, greatest)
        self._asked = np.array([least, greatest])
        return self._ladder

    def _window(self, ladder: Ladder, rung: int, rows: Array) -> Window:
        s, lows, highs = float(ladder.s[rung]), ladder.lows[rows, rung], ladder.highs[rows, rung]
        size = float((highs - lows).max()) + 1
        if size > WIDEST and self._p.laws and self.lowest < 0 < self.highest:
            size, lows = _HEAVY_WINDOW, np.rint(self._means[rows]) - _HEAVY_WINDOW // 2
        if not size <= WIDEST:
            raise ValueError(
                f"count has a law too wide to hold: the part asked for spreads over more than the "
                f"limit of {WIDEST:,} values. Use its cumulants, or simulate"
            )
        length = _fast_length(size)
        if (s, length) not in self._circles:
            smooth = min(ladder.s[-1] - s, s - ladder.s[0] if self.lowest < 0 else np.inf)
            self._circles[s, length] = Circle(self._function, s, length, min(smooth, 0.5))
        spectrum = np.empty((len(rows), length // 2 + 1), complex)
        for numbers, solution in self._circles[s, length].parts():
            spectrum[:, numbers] = self._starts.exponents(solution, rows)
        # Where events are rare, the transform less 1 keeps the digits of their chances.
        scales, is_rare = spectrum[:, :1].real.copy(), abs(spectrum).max(axis=1) < 0.5
        scales[is_rare], small = 0, spectrum[is_rare]
        spectrum -= scales
        np.exp(spectrum, out=spectrum)
        spectrum[is_rare] = np.expm1(small)
        noise = _NOISE * abs(spectrum).mean(axis=1, keepdims=True)
        chances = np.fft.irfft(spectrum.conj(), length)
        of_zero = np.log1p(chances[is_rare, 0])
        logs = np.log(np.where(chances > noise, chances, 0))
        logs[is_rare, 0] = of_zero
        counts = lows[:, None] + np.arange(length)
        if lows.any():
            logs = np.take_along_axis(logs, (counts % length).astype(np.intp), axis=1)
        return Window(lows, logs + (scales - s * counts))

    def _by_rung(
        self, ladder: Ladder, rows: Array, rungs: Array
    ) -> Iterator[tuple[int, Array, Array, Window]]:
        """Yield a rung, some entries that it serves, their rows in a window, and that window."""
        for rung in np.flatnonzero(np.bincount(rungs)):
            entries = np.flatnonzero(rungs == rung)
            own = np.flatnonzero(np.bincount(rows[entries]))
            width = float((ladder.highs[own, rung] - ladder.lows[own, rung]).max())
            step, places = int(_CELLS / (width + 32)) + 1, np.zeros(len(self._means), np.intp)
            places[own] = np.arange(len(own))
            places = places[rows[entries]]
            for begin in range(0, len(own), step):
                window = self._window(ladder, int(rung), own[begin : begin + step])
                inside = (
                    slice(None) if len(own) <= step else (places >= begin) & (places < begin + step)
                )
                yield int(rung), entries[inside], places[inside] - begin, window

    def _tail_rungs(self, ladder: Ladder, rows: Array, counts: Array) -> Array:
        """Return rungs whose tilt damps the errors of the smaller tail, if there are any such."""
        rungs, level = ladder.rungs_for(rows, counts + 0.5), int(np.searchsorted(ladder.s, 0))
        is_above = counts + 1 > self._means[rows]
        widths = ladder.highs - ladder.lows
        may_move = widths[rows, level] <= 4 * widths[rows, rungs] + 1024
        moved = np.where(is_above, np.maximum(rungs, level), np.minimum(rungs, level))
        return np.where(may_move, moved, rungs)

    def logs(self, kind: Kind, rows: Array, counts: Array) -> Array:
        """Return the logarithm of a chance, for each start's row and count in the support."""
        if (is_zero := self._is_zero[rows]).any():
            happens = {"pmf": counts == 0, "cdf": counts >= 0, "sf": counts < 0}[kind]
            result = np.where(happens, 0, -np.inf)
            if not is_zero.all():
                result[~is_zero] = self.logs(kind, rows[~is_zero], counts[~is_zero])
            return result
        ladder, result = self._prepare(rows, counts), np.empty(len(rows))
        rungs = (
            ladder.rungs_for(rows, counts)
            if kind == "pmf"
            else self._tail_rungs(ladder, rows, counts)
        )
        for rung, entries, own, window in self._by_rung(ladder, rows, rungs):
            places, length = counts[entries] - window.firsts[own], window.logs.shape[1]
            inside = np.clip(places, 0, length - 1).astype(np.intp)
            if kind == "pmf":
                result[entries] = np.where(places == inside, window.logs[own, inside], -np.inf)
                continue
            s = ladder.s[rung]
            upper = (
                np.full(len(own), s > 0) if s else counts[entries] + 1 > self._means[rows[entries]]
            )
            found = np.empty(len(own))
            for side in {*upper[:1], *upper[upper != upper[0]][:1]}:
                found[upper == side] = window.tails(side)[own, inside][upper == side]
            found[places < 0] = np.where(upper, 0, -np.inf)[places < 0]
            result[entries] = np.where(
                upper == (kind == "sf"), np.minimum(found, 0), _complement(found)
            )
        return result

    def quantiles(self, rows: Array, below: Array, above: Array) -> Array:
        """Return the least counts with the chance ``below`` up to them, and ``above`` beyond.

        A tilted law shows a tail some way to either side of its bulk, so each round moves that far.
        """
        counts, open_ = np.rint(self._means[rows]), np.flatnonzero(~self._is_zero[rows])
        # A chance that was computed for a count must lead back to it.
        goals = (
            np.log(below) - 1e-10 * np.minimum(above / below, 1),
            -np.log(above) - 1e-10 * np.minimum(below / above, 1),
        )
        for _ in range(200 if open_.size else 0):
            ladder, unsettled = self._prepare(rows[open_], counts[open_]), []
            rungs = self._tail_rungs(ladder, rows[open_], counts[open_])
            for rung, entries, own, window in self._by_rung(ladder, rows[open_], rungs):
                entries, s = open_[entries], ladder.s[rung]
                upper = np.full(len(own), s > 0) if s else above[entries] < 0.5
                places = np.empty(len(own), np.intp)
                for side in {*upper[:1], *upper[upper != upper[0]][:1]}:
                    curve, same = window.tails(side) * (-1 if side else 1), upper == side
                    places[same] = search_rows(curve, own[same], goals[int(side)][entries[same]])
                last, here = window.logs.shape[1] - 1, counts[entries] - window.firsts[own]
                # Against the tilt, noise grows by exp(abs(s)) with each count.
                reach = 1 + 6 / abs(s) if s else np.inf
                ends = (here - reach, last) if s > 0 else (0, here + reach)
                trusted = np.clip(np.minimum(places, last), *ends).round()
                found = window.firsts[own] + trusted
                chance = window.logs[own, np.clip(trusted, 0, last).astype(np.intp)]
                tilted = chance + s * found - ladder.logs[rows[entries], rung]
                is_clear = (trusted == places) & (tilted > -9 - np.log(last))
                unsettled.append(entries[~is_clear & (found != counts[entries])])
                counts[entries] = found
            if not (open_ := np.concatenate(unsettled)).size:
                break
        return np.asarray(counts)
