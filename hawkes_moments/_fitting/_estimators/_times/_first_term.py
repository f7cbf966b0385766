"""Rank the time scales of a first term by a profile likelihood, each at its own best strength.

For each type, the intensity is a mixture of the Poisson fit's baseline and of the term's
excitation, both scaled to that type's number of events. The log-likelihood is concave in the
mixture's *weight*, which is the share of the events that are children.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._input._numbers import Array
from ._likelihood import Likelihood, Point
from ._newton import Optimum
from ._starts import Start, exponentials

_NEWTON_STEPS = 4
_MOST_NUMBERS = 2**19
"""Of the events' excitations that are held at once, unless one decay needs more."""


class _Profile(NamedTuple):
    """One type's gain in log-likelihood by term, its weight, and its shares by term and source."""

    gains: Array
    weights: Array
    shares: Array


def _best_weights(excesses: Array) -> tuple[Array, Array]:
    """Maximise each row's ``sum(log(1 + weight * excess))`` roughly. Return weights and sums."""
    weights = np.full(len(excesses), 0.3)
    for _ in range(_NEWTON_STEPS):
        slopes = excesses / (1 + weights[:, None] * excesses)
        step = slopes.sum(axis=1) / np.maximum(np.einsum("ke,ke->k", slopes, slopes), 1e-300)
        weights = np.clip(weights + step, weights / 5, (1 + 2 * weights) / 3)
    return weights, np.log(1 + weights[:, None] * excesses).sum(axis=1)


def _profile(relative: Array, integrals: Array) -> _Profile:
    """Profile one type, given each share's excitation by term and source.

    ``relative`` has that over the baseline at each of the type's events, and ``integrals`` its
    integral. The sources are mixed as their own Newton steps from 0 would mix them.
    """
    events = relative.shape[-1]
    scores = relative.sum(axis=-1) - integrals
    information = np.einsum("kje,kje->kj", relative, relative)
    # The small constant keeps a mixture where no source has a positive score.
    shares = np.maximum(scores, 0) / np.maximum(information, 1e-100) + 1e-12
    shares *= events / np.maximum(np.sum(shares * integrals, axis=1, keepdims=True), 1e-100)
    weights, gains = _best_weights(np.einsum("kj,kje->ke", shares, relative) - 1)
    return _Profile(gains, weights, shares * weights[:, None])


def _profiled_starts(poisson: Optimum, likelihood: Likelihood, common: Array) -> list[Start]:
    """Return a start for each term of a likelihood alone, without the common coordinates."""
    problem, terms = likelihood.problem, likelihood.shape.terms
    types, coefficients = problem.events.types, likelihood.coefficients(poisson.point)
    without_shares = Point(np.pad(coefficients, ((0, 0), (0, types * terms))), common)
    *of_chunks, of_integrals = likelihood.excitation_derivatives(without_shares)

    gains, by_type = np.zeros(terms), np.empty((terms, types, problem.layout.size + types))
    for kind in range(types):
        relative = np.hstack(
            [
                excitations[: types * terms, chunk.cuts[kind] : chunk.cuts[kind + 1]]
                / np.exp(designs[kind] @ coefficients[kind])
                for excitations, chunk, designs in zip(
                    of_chunks, problem.chunks, problem.designs, strict=True
                )
            ]
        )
        profile = _profile(
            relative.reshape(types, terms, -1).swapaxes(0, 1),
            of_integrals[kind, : types * terms].reshape(types, terms).T,
        )
        gains += profile.gains
        by_type[:, kind] = np.hstack([np.tile(coefficients[kind], (terms, 1)), profile.shares])
        by_type[:, kind, : problem.layout.levels] += np.log1p(-profile.weights)[:, None]
    return [Start(gain, Point(x, np.empty(0))) for gain, x in zip(gains, by_type, strict=True)]


def _at(start: Start, common: Array) -> Start:
    return Start(start.gain, Point(start.point.by_type, common))


def exponential_starts(poisson: Optimum, decays: Array, exponent: Array) -> list[Start]:
    """Return the best start at each of some decays. Several share one walk through the events."""
    events = poisson.likelihood.problem.events
    numbers = len(decays) * events.types * events.count
    starts = []
    for group in np.array_split(decays, min(numbers // _MOST_NUMBERS + 1, len(decays))):
        likelihood = replace(poisson.likelihood, shape=exponentials(events, len(group), group))
        starts += _profiled_starts(poisson, likelihood, exponent)
    return [_at(x, np.append(np.log(b), exponent)) for x, b in zip(starts, decays, strict=True)]


def shape_starts(
    poisson: Optimum, likelihood: Likelihood, coordinates: Array, exponent: Array
) -> list[Start]:
    """Return the best start at each row of coordinates, for any shape of one term."""
    rows = np.clip(coordinates, *likelihood.shape.bounds)
    commons = [np.append(row, exponent) for row in rows]
    return [_at(_profiled_starts(poisson, likelihood, x)[0], x) for x in commons]
