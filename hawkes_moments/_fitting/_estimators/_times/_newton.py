"""Maximise a likelihood within its bounds, by Newton's method on the information.

The types' own coordinates meet only through the few common ones. So a step solves each type's block
alone, and then one small system. Steps and scores have a row for each type, which ends in the
common coordinates.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._input._numbers import Array
from .._progress import Tick
from ._likelihood import Evaluation, Likelihood, Point

_MOST_STEPS = 300
_MOST_EXCHANGES = 20
_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e9

_SETTLED = 1e-6
"""A smaller gain in the log-likelihood moves no estimate by 1 / 700 of its error."""

_NEAR_LOSS, _NEAR_COMMON = 1.0, 0.4
"""A climb this near a peak, in the loss and in each common coordinate, would end there."""

_LONGEST_STEP = 2.0
"""Of a coordinate that is a logarithm."""


class Optimum(NamedTuple):
    """Where a climb ended."""

    likelihood: Likelihood
    evaluation: Evaluation
    converged: bool

    @property
    def point(self) -> Point:
        """The coordinates."""
        return self.evaluation.point

    @property
    def loss(self) -> float:
        """Minus the penalised log-likelihood."""
        return self.evaluation.loss


def _times_by_type(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("ijk,ik->ij", matrices, vectors))


def _with_common_summed(by_type: Array, private: int) -> Array:
    """Give each type the sum of all types' parts, in the columns after the ``private`` ones."""
    summed = by_type.copy()
    summed[:, private:] = by_type[:, private:].sum(axis=0)
    return summed


def _newton_step(
    information: Array, score: Array, is_held: Array, held_steps: Array, private: int
) -> Array:
    """Maximise a quadratic in the coordinates that are not held, by the Schur complement."""
    is_free, diagonal = ~is_held, np.arange(score.shape[1])
    right_side = (score - _times_by_type(information, held_steps)) * is_free
    system = information * (is_free[:, :, None] & is_free[:, None])
    system[:, diagonal, diagonal] += is_held
    if len(system) == 1:  # one type leaves nothing to eliminate
        return np.asarray(held_steps + np.linalg.solve(system[0], right_side[0]))
    cross = system[:, :private, private:]
    # The first column is each type's step at fixed common coordinates; the others follow those.
    solved = np.linalg.solve(
        system[:, :private, :private], np.dstack([right_side[:, :private], cross])
    )
    step = held_steps.copy()
    step[:, :private] += solved[..., 0]
    if cross.size:
        absorbed = np.sum(cross.swapaxes(1, 2) @ solved, axis=0)
        complement = system[:, private:, private:].sum(axis=0) - absorbed[:, 1:]
        common_step = np.linalg.solve(
            complement, right_side[:, private:].sum(axis=0) - absorbed[:, 0]
        )
        step[:, :private] -= solved[..., 1:] @ common_step
        step[:, private:] += common_step
    return step


def _damped_information(here: Evaluation, coefficients: int, damping: float) -> Array:
    """Return the information with Marquardt's damping, and made safe to invert."""
    information, columns = here.information.copy(), np.arange(here.score.shape[1])
    diagonal = information[:, columns, columns] * (1 + damping)
    # A share's information may be tiny and still hold. Any other such direction is flat.
    is_share = (columns >= coefficients) & (columns < here.point.by_type.shape[1])
    diagonal += np.where(is_share & (diagonal > 1e-100), 0, 1e-9)
    # A term that explains one event has no information on its decay at the peak, but a curvature.
    diagonal[:, here.point.by_type.shape[1] :] += 10 * damping
    # This keeps a step short where the baseline is near 0, and vanishes at the optimum.
    diagonal[:, :coefficients] += abs(here.score[:, :coefficients]) / _LONGEST_STEP
    information[:, columns, columns] = diagonal
    return information


def bounded_step(
    here: Evaluation, coefficients: int, bounds: Array, is_held: Array, damping: float
) -> tuple[Array, float]:
    """Return Newton's step within the bounds, and the gain that it predicts.

    A type's first ``coefficients`` coordinates have no bounds, its shares stay at or above 0, and
    the common ones within their ``bounds``. Those that are held stay. The bounds that bind are
    found by block pivoting.
    """
    by_type, common = here.point
    private = by_type.shape[1]
    lowest, highest = np.full(here.score.shape, -np.inf), np.full(here.score.shape, np.inf)
    lowest[:, coefficients:private] = -by_type[:, coefficients:]
    lowest[:, private:], highest[:, private:] = np.clip(
        bounds - common, -_LONGEST_STEP, _LONGEST_STEP
    )
    lowest[is_held] = highest[is_held] = 0
    information = _damped_information(here, coefficients, damping)

    score = _with_common_summed(here.score, private)
    at_lowest = is_held | (lowest >= 0) & (score <= 0)
    at_highest = is_held | (highest <= 0) & (score >= 0)
    for _ in range(_MOST_EXCHANGES):
        held_steps = np.where(at_lowest, lowest, np.where(at_highest, highest, 0))
        step = _newton_step(information, here.score, at_lowest | at_highest, held_steps, private)
        score = _with_common_summed(here.score - _times_by_type(information, step), private)
        next_lowest = is_held | np.where(at_lowest, score <= 0, step < lowest)
        next_highest = is_held | np.where(at_highest, score >= 0, step > highest)
        if (next_lowest == at_lowest).all() and (next_highest == at_highest).all():
            break
        at_lowest, at_highest = next_lowest, next_highest
    step = np.clip(step, lowest, highest)
    return step, float(np.vdot(step, here.score - _times_by_type(here.information, step) / 2))


def moved(point: Point, step: Array) -> Point:
    """Take a step."""
    private = point.by_type.shape[1]
    return Point(point.by_type + step[:, :private], point.common + step[0, private:])


def _next_damping(damping: float, gain: float, predicted: float) -> float:
    if not gain > 0.25 * predicted > 0:
        return max(4 * damping, 1e-2)
    return max(damping / 10, _LEAST_DAMPING) if gain > 0.5 * predicted else damping


def _is_just_below(here: Evaluation, peak: Optimum) -> bool:
    distance = abs(here.point.common - peak.point.common).max(initial=0)
    return bool(
        peak.converged and 0 < here.loss - peak.loss < _NEAR_LOSS and distance < _NEAR_COMMON
    )


def climb(
    likelihood: Likelihood,
    start: Point,
    tick: Tick,
    goal: float = np.inf,
    known: Sequence[Optimum] = (),
) -> Optimum:
    """Climb from a point.

    A climb ends early if it will clearly not bring the loss below a goal, or comes to a known peak.
    """
    here = likelihood.at(likelihood.feasible(start))
    if here.loss == np.inf:
        return Optimum(likelihood, here, False)
    settled = _SETTLED * max(1, likelihood.problem.events.count / 1e4)
    damping = _LEAST_DAMPING
    recent_gains: list[float] = []
    for _ in range(_MOST_STEPS):
        tick()
        step, predicted = bounded_step(
            here, likelihood.problem.layout.size, likelihood.bounds, likelihood.is_held, damping
        )
        if abs(predicted) < settled and damping < 1e-2:
            return Optimum(likelihood, here, True)
        there = likelihood.at(moved(here.point, step)) if predicted > 0 else here
        gain = here.loss - there.loss
        if gain > 0:
            here = there
            recent_gains.append(max(gain, predicted))
        damping = _next_damping(damping, gain, predicted)
        if damping > _MOST_DAMPING:
            break
        if 0 <= predicted < settled / 100:
            return Optimum(likelihood, here, True)
        if any(_is_just_below(here, peak) for peak in known):
            break
        if len(recent_gains) > 2 and here.loss - 10 * max(recent_gains[-2:]) > goal:
            break
    return Optimum(likelihood, here, False)
