"""Minimise a loss within the bounds of a space, by Fisher's scoring with Marquardt's damping.

The score costs a few values, and the information as many as there are coordinates. So with many
of them, the information is computed now and then, and updated from the scores in between.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ...._input._numbers import Array
from .._progress import Tick
from ._bounded_step import bounded_step, feasible
from ._parameters import Space

_MOST_INFORMATIONS = 150
_SETTLED = 1e-3
"""A smaller gain in the log-likelihood moves no estimate by a twentieth of its error."""

_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e-7, 1e6
_COORDINATES_A_STEP = 10
"""The derivatives in so many cost about as much as a step without them."""


class Evaluation(Protocol):
    """A loss at one point, which is locally half a sum of squared whitened residuals."""

    space: Space
    point: Array

    @property
    def loss(self) -> float:
        """The loss."""

    @property
    def free_jacobian(self) -> Array:
        """The derivatives of the whitened prediction, a row for each free coordinate."""

    def score(self) -> Array:
        """Return minus the loss's gradient in the free coordinates."""


_Evaluation = TypeVar("_Evaluation", bound=Evaluation)
_Returned = TypeVar("_Returned", bound=Evaluation, covariant=True)


class Objective(Protocol[_Returned]):
    """A loss."""

    def at(self, space: Space, point: Array) -> _Returned:
        """Evaluate a point."""


@dataclass(frozen=True)
class Minimum(Generic[_Evaluation]):
    """Where a descent ended."""

    evaluation: _Evaluation
    converged: bool

    @property
    def space(self) -> Space:
        """The space of the point."""
        return self.evaluation.space

    @property
    def point(self) -> Array:
        """The coordinates."""
        return self.evaluation.point

    @property
    def loss(self) -> float:
        """The loss."""
        return self.evaluation.loss


class _Trial(NamedTuple):
    """A step, the gain that the quadratic model predicted and the true one, and its damping."""

    step: Array
    predicted: float
    gain: float
    damping: float


def _fisher_information(here: Evaluation) -> Array:
    return np.asarray(here.free_jacobian @ here.free_jacobian.T)


def _bfgs_update(information: Array, step: Array, score_change: Array) -> Array:
    """Make the information agree with a step's change of score, with Powell's damping."""
    expected_change = information @ step
    expected, observed = step @ expected_change, step @ score_change
    if not expected > 0:
        return information
    if observed < 0.2 * expected:
        share = 0.8 * expected / (expected - observed)
        score_change = share * score_change + (1 - share) * expected_change
        observed = 0.2 * expected
    changes = np.array([score_change, expected_change])
    return np.asarray(information + changes.T / [observed, -expected] @ changes)


def _try_steps(
    objective: Objective[_Evaluation],
    here: _Evaluation,
    score: Array,
    information: Array,
    damping: float,
    settled: float,
) -> tuple[_Evaluation, _Trial]:
    """Raise the damping until a step gains, or nothing is left to gain. Return the better point."""
    space = here.space
    # The constants bound a step in a direction of which the data say nothing.
    scales = information.diagonal() + 1e3
    while True:
        damped = information + np.diag(damping * scales + 0.3)
        there = objective.at(space, bounded_step(space, here.point, damped, score))
        step = (there.point - here.point)[: space.free]
        predicted = score @ step - step @ information @ step / 2
        gain = here.loss - there.loss
        if gain > 0 or 0 <= predicted < settled / 100 or damping > _MOST_DAMPING:
            return there if gain > 0 else here, _Trial(step, predicted, gain, damping)
        damping = max(10 * damping, 1e-4)


def _next_damping(trial: _Trial) -> float:
    if trial.gain > 0.6 * trial.predicted:
        return max(0.1 * trial.damping, _LEAST_DAMPING)
    return trial.damping if trial.gain > 0.25 * trial.predicted else 4 * trial.damping


def _most_left_to_gain(trial: _Trial, gains: list[float]) -> float:
    """Bound what further steps may gain. While they do as predicted, their gains shrink fast."""
    if len(gains) < 2:
        return np.inf
    if 0.5 * trial.predicted < trial.gain < 1.5 * trial.predicted:
        return 4 * trial.predicted
    return 20 * max(gains[-2:])


def one_step(objective: Objective[_Evaluation], space: Space, start: Array) -> _Evaluation:
    """Take one step of Fisher's scoring from a point."""
    here = objective.at(space, feasible(space, start))
    if here.loss == np.inf:
        return here
    information = _fisher_information(here)
    return _try_steps(objective, here, here.score(), information, _FIRST_DAMPING, _SETTLED)[0]


def descend(
    objective: Objective[_Evaluation], space: Space, start: Array, tick: Tick, goal: float = np.inf
) -> Minimum[_Evaluation]:
    """Descend from a point. A descent that is clearly not going to reach a ``goal`` ends early."""
    here = objective.at(space, feasible(space, start))
    if here.loss == np.inf:
        return Minimum(here, False)
    settled = _SETTLED * max(1, space.free / 10)
    most_updates = space.free // _COORDINATES_A_STEP + 1
    score, information = here.score(), _fisher_information(here)
    damping, updates = _FIRST_DAMPING, 0
    gains: list[float] = []
    for _ in range(_MOST_INFORMATIONS * min(most_updates, 4)):
        tick()
        here, trial = _try_steps(objective, here, score, information, damping, settled)
        gains.append(max(trial.gain, 0))
        is_settled = trial.gain < settled and (trial.damping <= 1e-3 or trial.predicted < settled)
        # An updated information may mislead, so only a fresh one ends a descent that matters.
        is_fresh = updates == 0
        if is_settled and (is_fresh or here.loss > goal):
            return Minimum(here, True)
        is_stuck = trial.damping > _MOST_DAMPING and is_fresh
        if is_stuck or here.loss - _most_left_to_gain(trial, gains) > goal:
            break
        damping = _next_damping(trial)
        last_score, score = score, here.score()
        updates += 1
        if is_settled or trial.gain <= 0 or updates >= most_updates:
            information, updates = _fisher_information(here), 0
        else:
            information = _bfgs_update(information, trial.step, last_score - score)
    return Minimum(here, False)
