"""A likelihood's gradient, by one walk through the events."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from .._parameters import Gradient, Parameters
from ._tracks import Walk


class Steps(NamedTuple):
    """A walk's way: the time before each step, its event's type or -1, and if that time is scored.

    An infinite gap forgets the past, and so begins another sequence.
    """

    gaps: Array
    kinds: Array
    scored: Array


def since(early: Array, late: Array) -> Array:
    """Subtract times that are pairs of doubles."""
    return np.asarray((late[..., 0] - early[..., 0]) + (late[..., 1] - early[..., 1]))


class Stops(NamedTuple):
    """Times at which a type's gradient takes in the slots' sums and integrals, by two ``pulls``.

    ``places`` sorts them: event ``k`` has ``2 * k + 1``, and a stop just before it ``2 * k``.
    """

    places: Array
    times: Array
    types: Array
    pulls: Array


def _stops(places: Array | int, times: Array, types: Array, on_integrals: float) -> Stops:
    count = len(types)
    pulls = np.broadcast_to([0, on_integrals], (count, 2))
    return Stops(np.broadcast_to(places, count), np.broadcast_to(times, (count, 2)), types, pulls)


def _by_baseline(p: Parameters, times: Array, types: Array, pulls: Array, span: Array) -> Array:
    """Return the derivatives in the baseline, as if nothing were clipped."""
    edges = np.column_stack([p.edges, np.zeros(len(p.edges))])
    inner, length = since(span[0], edges), since(span[0], span[1])
    lengths = np.diff(np.concatenate([[0], np.clip(inner, 0, length), [length]]))
    pieces = np.searchsorted(inner, since(span[0], times), "right")
    sums = np.bincount(pieces * p.types + types, pulls, p.baseline.size)
    return np.asarray(sums.reshape(p.baseline.shape) - lengths[:, None])


def likelihood_gradient(
    p: Parameters, times: Array, types: Array, marks: Array, rates: Array, span: Array, dark: Array
) -> Gradient:
    """Return the log-likelihood's derivatives, given the intensities of the last events.

    Times are pairs, and ``span`` has the beginning and the end. ``dark`` has a row for each stretch
    in which an intensity is clipped: the next event, the type, the piece, a time, and the offsets
    of the stretch's ends from it.
    """
    count, first = len(types), len(types) - len(rates)
    pulls = np.zeros((count, 2))
    with np.errstate(divide="ignore"):
        pulls[first:, 0] = 1 / np.where(rates > 0, rates, np.nan)
    (nexts, clipped, pieces), every = dark[:, :3].T.astype(np.intp), np.arange(p.types)
    starts, ends = (dark[:, 3:5] + np.outer(offsets, [0, 1]) for offsets in dark[:, 5:].T)
    parts = (
        Stops(2 * np.arange(count) + 1, times, types, pulls),
        _stops(2 * first, span[0], np.array([-1]), 0),
        _stops(2 * nexts, starts, clipped, -1),
        _stops(2 * nexts, ends, clipped, 1),
        _stops(2 * count + 2, span[1], every, -1),
    )
    stops = Stops(*map(np.concatenate, zip(*parts, strict=True)))
    order = np.lexsort((since(span[0], stops.times), stops.places))
    moments, is_event = stops.times[order], order < count
    gaps = np.append(0, np.maximum(since(moments[:-1], moments[1:]), 0))
    steps = Steps(
        gaps,
        np.where(is_event, stops.types[order], -1),
        np.arange(len(order)) > np.argmax(order == count),
    )
    sources, decays, of_terms = p.slots
    by_source, (distinct, which) = np.argsort(sources), np.unique(decays, return_inverse=True)
    firsts = np.searchsorted(sources[by_source], np.arange(p.types + 1))
    weights = np.append(marks, np.zeros(len(order) - count))[order]
    slots = np.argsort(by_source)[of_terms].reshape(p.types, -1)
    found = np.zeros((2, *slots.shape))
    walk = Walk(distinct, which[by_source], firsts, steps, weights, None, True)
    walk.weigh(stops.types[order], stops.pulls[order], slots, found)
    by_nu = _by_baseline(p, times[first:], types[first:], pulls[first:, 0], span)
    np.add.at(by_nu, (pieces, clipped), dark[:, 6] - dark[:, 5])
    return p.gradient((), by_nu, found[0], -found[1] * p.jumps.reshape(slots.shape))
