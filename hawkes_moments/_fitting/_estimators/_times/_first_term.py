"""Rank the candidates for a first term by a profile likelihood, each at its own best strength.

For each type, the intensity is a mixture of the Poisson fit's baseline and of the term's
excitation, both scaled to that type's number of events. The log-likelihood is concave in the
*fraction* of the events that are children. A start gives the term a *share* for each exciting
type, which is the mean number of children that an event of that type has.

Every candidate is a sum of exponentials on one grid of decays, so one walk through the events
serves them all. Clear excitation shows in a sample of the events, so that is tried first.
"""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

import numpy as np

from ...._input._numbers import Array
from ...._models._histories._tracks import scan_decays
from ..._data._fixed import Fixed
from .._term_test import gain_needed
from ._likelihood import Point, Problem
from ._newton import Optimum
from ._shapes import Candidates
from ._starts import Start

_NEWTON_STEPS = 4

_SAMPLE = 1024
"""Events of each type, in the first sample."""

_MOST_NUMBERS = 2**24
"""Of the events' excitations that are held at once."""

_CLEAR = 6
"""A sample is enough if a candidate gains so many times what a term needs in it."""


class _Profile(NamedTuple):
    """By candidate: one type's gain in log-likelihood, its fraction, and its shares by source."""

    gains: Array
    fractions: Array
    shares: Array


def _best_fractions(excesses: Array) -> Array:
    """Maximise each row's ``sum(log(1 + fraction * excess))`` roughly."""
    fractions = np.full(len(excesses), 0.3)
    for _ in range(_NEWTON_STEPS):
        scores = excesses / (1 + fractions[:, None] * excesses)
        step = scores.sum(axis=1) / np.maximum(np.einsum("ke,ke->k", scores, scores), 1e-300)
        fractions = np.minimum(np.maximum(fractions + step, fractions / 5), (1 + 2 * fractions) / 3)
    return fractions


def _profile(relative: Array, integrals: Array, is_source: Array, held_fraction: float) -> _Profile:
    """Profile one type, given a unit share's excitation by candidate and source.

    ``relative`` has that over the baseline at each of the type's events, and ``integrals`` its
    integral. The sources are mixed as their own Newton steps from 0 would mix them. A fixed
    baseline gives the ``held_fraction``, which otherwise is NaN.
    """
    events = relative.shape[-1]
    scores = relative.sum(axis=-1) - integrals
    information = np.einsum("kje,kje->kj", relative, relative)
    # The small constant keeps a mixture where no source has a positive score.
    shares = np.maximum(scores, 0) / np.maximum(information, 1e-100) + 1e-12
    if not np.isnan(held_fraction):  # the baseline may explain nothing, so every source must help
        shares += shares.mean(axis=1, keepdims=True) / 5
    shares *= is_source
    shares *= events / np.maximum(np.sum(shares * integrals, axis=1, keepdims=True), 1e-100)
    excesses = np.einsum("kj,kje->ke", shares, relative) - 1
    fractions = (
        _best_fractions(excesses)
        if np.isnan(held_fraction)
        else np.full(len(shares), held_fraction)
    )
    gains = np.log(1 + fractions[:, None] * excesses).sum(axis=1)
    return _Profile(gains, fractions, shares * fractions[:, None])


def _samples(problem: Problem, size: int) -> list[Array]:
    """Return, for each type, up to so many of its scored events, evenly spread."""
    events = problem.events
    samples = []
    for kind in range(events.types):
        of_type = np.flatnonzero(events.kinds == kind)
        stride = ceil(len(of_type) / size)
        samples.append(of_type[::stride])
    return samples


def _profiles(
    poisson: Optimum, fixed: Fixed, candidates: Candidates, exponent: float, samples: list[Array]
) -> list[_Profile]:
    """Return each type's profile on its sample."""
    problem, decays = poisson.likelihood.problem, candidates.decays
    events, cells = problem.events, problem.cells
    sampled = np.concatenate(samples)
    rows = np.full(len(events.steps.gaps), -1)
    rows[events.scored[sampled]] = np.arange(len(sampled))
    sums = np.empty((len(sampled), events.types, len(decays)))
    integrals = np.zeros(sums.shape[1:])
    mark_powers = events.mark_weights(exponent).weights
    scan_decays(events.steps, mark_powers, decays[0], rows, sums, integrals)

    baselines = np.exp(cells.matrix @ poisson.likelihood.coefficients(poisson.point).T)
    sums_by_type = np.split(sums, np.cumsum([len(sample) for sample in samples[:-1]], dtype=int))
    is_source = np.isnan(fixed.get("a", np.full((events.types, events.types), np.nan)))
    scored_time = events.unit * events.count
    immigrants = fixed.get("nu", np.nan) * scored_time
    held_fractions = np.clip(1 - immigrants / events.type_counts, 0.01, 1 - 1e-12)
    profiles = []
    for kind, sample in enumerate(samples):
        excitations = np.tensordot(candidates.mixtures * decays, sums_by_type[kind].T, 1)
        relative = excitations / baselines[cells.of_events[sample], kind]
        of_sample = candidates.mixtures @ integrals.T * len(sample) / events.type_counts[kind]
        profiles.append(_profile(relative, of_sample, is_source[kind], held_fractions[kind]))
    return profiles


def first_term_starts(
    poisson: Optimum, fixed: Fixed, candidates: Candidates, exponent: Array
) -> list[Start]:
    """Return the best start for each candidate, at the marks' exponent if there is one."""
    problem = poisson.likelihood.problem
    events = problem.events
    samples = _samples(problem, _SAMPLE)
    power = float(exponent[0]) if exponent.size else 0.0
    profiles = _profiles(poisson, fixed, candidates, power, samples)
    best_gain = np.sum([profile.gains for profile in profiles], axis=0).max()
    is_clear = best_gain > _CLEAR * gain_needed(events.types)
    if not is_clear and events.type_counts.max() > _SAMPLE:
        affordable = _MOST_NUMBERS // events.types**2 // len(candidates.decays)
        samples = _samples(problem, max(affordable, _SAMPLE))
        profiles = _profiles(poisson, fixed, candidates, power, samples)

    # These have an axis of candidates, and then one of types.
    gains, fractions, shares = (np.stack(x, axis=1) for x in zip(*profiles, strict=True))
    total_gains = gains @ (events.type_counts / [len(sample) for sample in samples])
    coefficients = np.tile(poisson.likelihood.coefficients(poisson.point), (len(gains), 1, 1))
    coefficients[..., : problem.layout.levels] += np.log1p(-fractions)[..., None]
    by_type = np.concatenate([coefficients, shares], axis=2)
    common = np.hstack([candidates.coordinates, np.tile(exponent, (len(gains), 1))])
    return list(map(Start, total_gains, map(Point, by_type, common)))
