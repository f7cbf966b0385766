"""Quantiles: look for each in the window of a guess, and move the guess until it is confirmed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._input._numbers import Array
from ._inversion import Inversion
from ._saddles import search_rows
from ._windows import Window

_ACCURACY = 1e-8
"""A tail within this share of a chance counts as equal to it, as tails are no more accurate."""

_MOST_ROUNDS = 200


class Targets(NamedTuple):
    """A quantile is the least count with ``logcdf >= log_below``, or ``logsf <= log_above``."""

    log_below: Array
    log_above: Array


def quantile_targets(q: Array, is_from_above: bool) -> Targets:
    """Return the targets of some chances, eased so that a count's tail leads back to it."""
    below, above = (1 - q, q) if is_from_above else (q, 1 - q)
    rounding = np.where(q > 0.5, 2.0**-54, 0)
    slack = _ACCURACY * np.minimum(below, above) + rounding
    below = below - slack
    above = above + slack
    return Targets(
        np.where(below < 0.5, np.log(below), np.log1p(-above)),
        np.where(above < 0.5, np.log(above), np.log1p(-below)),
    )


def quantiles(inversion: Inversion, rows: Array, q: Array, is_from_above: bool) -> Array:
    """Return `ppf`, or `isf` if ``is_from_above``, for chances strictly between 0 and 1."""
    targets = quantile_targets(q, is_from_above)
    means = inversion.means[rows]
    is_zero = inversion.is_always_zero[rows]
    if inversion.lowest == 0:
        # By Markov's inequality, the chance of any event is at most the mean.
        is_zero = is_zero | (np.log(means) <= targets.log_above)
    guesses = np.where(is_zero, 0, np.rint(means))
    unsettled = np.flatnonzero(~is_zero)
    for _ in range(_MOST_ROUNDS):
        if not unsettled.size:
            break
        remaining = Targets(targets.log_below[unsettled], targets.log_above[unsettled])
        better, is_clear = _improved(inversion, rows[unsettled], guesses[unsettled], remaining)
        has_moved = better != guesses[unsettled]
        guesses[unsettled] = better
        unsettled = unsettled[has_moved & ~is_clear]
    return guesses


def _improved(
    inversion: Inversion, rows: Array, guesses: Array, targets: Targets
) -> tuple[Array, Array]:
    """Return better guesses, and whether each is a quantile that its window shows clearly."""
    saddles = inversion.saddles(rows, guesses)
    numbers = saddles.for_tails(rows, guesses, guesses + 1 > inversion.means[rows])
    better = np.empty(len(rows))
    is_clear = np.empty(len(rows), bool)
    for entries, window, window_rows, number in inversion.windows(saddles, rows, numbers):
        sought = Targets(targets.log_below[entries], targets.log_above[entries])
        crossings = _crossings(window, window_rows, sought)
        counts = _within_trust(window, window_rows, crossings, guesses[entries])
        log_bounds = saddles.log_bounds(rows[entries], number, counts)
        log_tilted = window.log_pmf(window_rows, counts) - log_bounds
        better[entries] = counts
        is_clear[entries] = (counts == crossings) & (log_tilted > -9 - np.log(window.length))
    return better, is_clear


def _crossings(window: Window, rows: Array, targets: Targets) -> Array:
    """Return the counts at which a window's tails meet their targets, or the first beyond it."""
    if window.tilt:
        is_upper = np.full(len(rows), window.tilt > 0)
    else:
        is_upper = targets.log_above < targets.log_below
    places = np.empty(len(rows), np.intp)
    if is_upper.any():
        rising = -window.log_tails(is_upper=True)
        places[is_upper] = search_rows(rising, rows[is_upper], -targets.log_above[is_upper])
    if not is_upper.all():
        rising = window.log_tails(is_upper=False)
        places[~is_upper] = search_rows(rising, rows[~is_upper], targets.log_below[~is_upper])
    return np.asarray(window.firsts[rows] + places)


def _within_trust(window: Window, rows: Array, counts: Array, guesses: Array) -> Array:
    """Clip counts to the window, and to a short way from the guesses against the tilt.

    In that direction the noise grows by ``exp(abs(tilt))`` with each count.
    """
    counts = np.asarray(np.minimum(counts, window.firsts[rows] + window.length - 1))
    if window.tilt > 0:
        return np.asarray(np.maximum(counts, guesses - np.rint(1 + 6 / window.tilt)))
    if window.tilt < 0:
        return np.asarray(np.minimum(counts, guesses + np.rint(1 - 6 / window.tilt)))
    return counts
