"""Where to start a climb: at given decays, at other exponents, and for one more term."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._input._numbers import Array
from ..._data._events import Events
from ._likelihood import Evaluation, Likelihood, Point, Problem
from ._newton import Optimum, bounded_step, moved
from ._shapes import Exponentials

_MOST_COLUMNS = 300
_EXPONENTS = np.array([0.4, 1.5])
_NEGATIVE_EXPONENT = -1.5
_SMALL_GAIN = 10.0


class Start(NamedTuple):
    """A point to climb from, and the gain in the log-likelihood that ranks it among others."""

    gain: float
    point: Point


def exponentials(events: Events, terms: int, given_decays: Array | None = None) -> Exponentials:
    """Return a shape whose decays may span the time scales of some events."""
    return Exponentials(terms, events.span, events.shortest_gap, given_decays)


def candidate_decays(events: Events, closest_pairs: int) -> Array:
    """Return decays from one that lasts a third of the span, to that of some closest pairs.

    Each is four times the last, as `scan_decays` takes them.
    """
    gaps = events.steps.gaps[events.steps.gaps > 0]
    rank = min(closest_pairs - 1, len(gaps) // 4)
    short_gap = max(np.partition(gaps, rank)[rank], events.shortest_gap)
    slowest = 3 / events.span
    fourfolds = max(np.ceil(np.log2(1 / short_gap / slowest) / 2), 1)
    return np.asarray(slowest * 4 ** np.arange(fourfolds + 1))


def steady_coefficients(problem: Problem) -> Array:
    """Return the coefficients of each type's constant baseline that explains all its events."""
    events, layout = problem.events, problem.layout
    coefficients = np.zeros((events.types, layout.size))
    coefficients[:, : layout.levels] = np.log(events.type_counts / events.count)[:, None]
    return coefficients


def half_excited(likelihood: Likelihood, poisson: Point) -> Point:
    """Return a point at which half of each type's events are children, most of its own type."""
    events, terms = likelihood.problem.events, likelihood.shape.terms
    pattern = np.eye(events.types) + (events.type_counts / events.count)[:, None]
    shares = np.repeat(pattern / 4 / terms, terms, axis=1)
    by_type = np.hstack([likelihood.coefficients(poisson), shares])
    by_type[:, : likelihood.problem.layout.levels] -= np.log(2)
    return Point(by_type, poisson.common)


def candidate_exponents(likelihood: Likelihood) -> Array:
    """Return a low and a high exponent of the standardised marks, in rows that are empty without.

    Aftershocks often have a peak near each: one at which every shock has children, and one at which
    the largest has nearly all.
    """
    log_marks = likelihood.problem.events.log_marks
    if log_marks is None:
        return np.empty((1, 0))
    # At this exponent, the largest mark weighs as much as all the others would at their mean.
    balance = np.log(len(log_marks.standardised)) / log_marks.standardised.max()
    return np.unique(np.clip(_EXPONENTS * balance, *likelihood.bounds[:, -1]))[:, None]


def negative_exponent(likelihood: Likelihood) -> Array:
    """Return an exponent at which the small marks have most of the children.

    Weak excitation may peak there, as a large shock hides the small ones that follow it.
    """
    return np.clip([_NEGATIVE_EXPONENT], *likelihood.bounds[:, -1])


def other_exponents(best: Optimum, poisson: Optimum) -> Iterator[Point]:
    """Yield a peak's point at the candidate exponents, where it keeps much of its gain."""
    by_type, common = best.point
    candidates = candidate_exponents(best.likelihood).ravel()
    for exponent in candidates:
        start = Point(by_type, np.append(common[:-1], exponent))
        if abs(exponent - common[-1]) > np.ptp(candidates) / 4:
            gain = poisson.loss - best.likelihood.at(start).loss
            if gain > (poisson.loss - best.loss) / 2 - _SMALL_GAIN:
                yield start


def _score_tests(fewer: Optimum, decays: Array) -> list[Start]:
    """Test one more term at each of some decays, from one evaluation that has them all at 0."""
    likelihood, point = fewer.likelihood, fewer.point
    events, size, terms = (
        likelihood.problem.events,
        likelihood.problem.layout.size,
        likelihood.shape.terms,
    )
    all_decays = np.append(np.exp(point.common[:terms]), decays)
    by_term = likelihood.shares(point).reshape(events.types, events.types, terms)
    shares = np.pad(by_term, ((0, 0), (0, 0), (0, len(decays)))).reshape(events.types, -1)
    wide_point = Point(np.hstack([likelihood.coefficients(point), shares]), point.common[terms:])
    widened = replace(likelihood, shape=exponentials(events, len(all_decays), all_decays))
    wide = widened.at(wide_point)

    share_columns = size + np.arange(shares.shape[1]).reshape(events.types, -1)
    starts = []
    for new_term, decay in enumerate(decays, terms):
        kept = np.append(np.arange(size), share_columns[:, [*range(terms), new_term]])
        narrow_point = Point(wide_point.by_type[:, kept], np.empty(0))
        narrow = Evaluation(
            narrow_point, 0, 0, wide.score[:, kept], wide.information[:, kept][..., kept]
        )
        step, gain = bounded_step(
            narrow, size, bounds=np.empty((2, 0)), is_held=widened.is_held[:, kept], damping=1e-6
        )
        common = np.insert(point.common, terms, np.log(decay))
        starts.append(Start(gain, Point(moved(narrow_point, step).by_type, common)))
    return starts


def with_one_more_term(fewer: Optimum, decays: Array) -> list[Start]:
    """Return the score test's gain for one more term at each decay, and its Newton step."""
    columns = len(decays) * fewer.likelihood.problem.events.types
    groups = np.array_split(decays, min(columns // _MOST_COLUMNS + 1, len(decays)))
    return [start for group in groups for start in _score_tests(fewer, group)]
