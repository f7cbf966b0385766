"""Maximise the likelihood within its bounds, by a quasi-Newton method.

The information stands in for the Hessian. It takes a run of the filter for each coordinate, so it
is seldom computed, and the exact gradients in between correct it by the formula of Broyden,
Fletcher, Goldfarb and Shanno (BFGS).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...._input._numbers import Array
from .._linear_algebra import invert_information
from .._progress import Tick
from ._information import Inverse, Jacobian, quasi_information
from ._likelihood import Evaluation
from ._parameters import LONGEST_STEP, Constraints

_MOST_STEPS = 500
_MOST_EXCHANGES = 30
_MOST_SHORTENINGS = 12
_FEWEST_STEPS_BETWEEN_INFORMATIONS = 6

_SETTLED = 2e-4
"""A smaller gain in the log-likelihood moves no estimate by a fiftieth of its error."""

_NEARLY_SETTLED = 0.05
"""The filter's slots stop at 0, and at such a kink no step may gain what the gradient promises."""


class Optimum(NamedTuple):
    """Where a climb ended, and the last information that it used."""

    here: Evaluation
    information: Any
    converged: bool

    @property
    def loss(self) -> float:
        """Minus the penalised log-likelihood."""
        return self.here.loss


class _InverseHessian:
    """The information's inverse plus corrections of rank one, ``left.T @ right``."""

    def __init__(self, here: Evaluation, information: Any) -> None:
        space = here.likelihood.space
        # This keeps a step short where the baseline is near 0, and vanishes at the optimum.
        damping = np.zeros(space.size)
        damping[space.coefficients] = abs(here.score[space.coefficients]) / LONGEST_STEP
        self._first = Inverse(here, information, damping)
        self._left = np.empty((0, space.size))
        self._right = np.empty((0, space.size))
        self.bounded_columns = self._first.times(np.eye(space.size, space.bounded))

    def times(self, vector: Array) -> Array:
        return np.asarray(self._first.times(vector) + self._left.T @ (self._right @ vector))

    def correct(self, step: Array, score_fall: Array) -> None:
        """Take in how the score fell along a step, if that shows a positive curvature."""
        curvature = step @ score_fall
        mapped = self.times(score_fall)
        if not curvature > 1e-3 * (mapped @ score_fall) > 0:
            return
        mixed = ((1 + mapped @ score_fall / curvature) * step / 2 - mapped) / curvature
        left, right = np.array([step, mixed]), np.array([mixed, step])
        self._left = np.vstack([self._left, left])
        self._right = np.vstack([self._right, right])
        self.bounded_columns += left.T @ right[:, : self.bounded_columns.shape[1]]


def _bounded_step(inverse: _InverseHessian, score: Array, constraints: Constraints) -> Array:
    """Return Newton's step within some constraints.

    Those that hold it back are found by block pivoting on their Lagrange multipliers.
    """
    rows, least = constraints
    bounded = rows.shape[1]
    free_step = inverse.times(score)
    shortfalls = least - rows @ free_step[:bounded]
    responses = rows @ inverse.bounded_columns[:bounded] @ rows.T
    is_active = (least > -1e-12) & (rows @ score[:bounded] < 0)
    for exchange in range(_MOST_EXCHANGES):
        multipliers = np.zeros(len(rows))
        among_active = responses[np.ix_(is_active, is_active)]
        multipliers[is_active] = invert_information(among_active) @ shortfalls[is_active]
        is_broken = ~is_active & (responses @ multipliers < shortfalls - 1e-12)
        # In the later rounds none is released, so that the exchanges cannot go in circles.
        is_needless = (multipliers < 0) & (exchange < _MOST_EXCHANGES // 2)
        if not is_broken.any() and not is_needless.any():
            break
        is_active = (is_active | is_broken) & ~is_needless
    return np.asarray(free_step + inverse.bounded_columns @ (multipliers @ rows))


def _along(here: Evaluation, step: Array) -> Evaluation | None:
    """Return the first point, on ever shorter steps, that gains enough by Armijo's rule."""
    space = here.likelihood.space
    slope = here.score @ step
    length = min(2 * LONGEST_STEP / (abs(step[space.coefficients]).max() + 1e-300), 1)
    for _ in range(_MOST_SHORTENINGS if slope > 0 else 0):
        there = Evaluation(here.likelihood, space.feasible(space.moved(here.point, length * step)))
        gain = here.loss - there.loss
        if gain > 0.05 * length * slope:
            return there
        # The peak of the parabola through both ends, within limits.
        length *= max(0.5 / (1 - gain / (length * slope)), 0.2)
    return None


def _coordinates(here: Evaluation) -> Array:
    children, decays, variances, coefficients = here.point
    return here.likelihood.space.joined(children, np.log(decays), variances, coefficients)


def climb(here: Evaluation, tick: Tick, information: Any = None, goal: float = np.inf) -> Optimum:
    """Climb from a point, with the information from a nearby one if that is known.

    A climb that will clearly not bring the loss below a goal ends early.
    """
    space = here.likelihood.space
    # By then the steps have cost about as much as a new information does.
    steps_an_information = max(space.bounded // 4, _FEWEST_STEPS_BETWEEN_INFORMATIONS)
    inverse = None if information is None else _InverseHessian(here, information)
    age = 1
    recent_gains: list[float] = []
    for _ in range(_MOST_STEPS):
        tick()
        if inverse is None or age > steps_an_information:
            information = Jacobian.at(here, tick).information(quasi_information(here.run.laws))
            inverse = _InverseHessian(here, information)
            age = 0
        step = _bounded_step(inverse, here.score, space.constraints(here.point))
        promised = here.score @ step / 2
        if abs(promised) < _SETTLED:
            return Optimum(here, information, True)
        there = _along(here, step)
        if there is None:
            if not age or abs(promised) < _NEARLY_SETTLED / 10:
                return Optimum(here, information, abs(promised) < _NEARLY_SETTLED)
            inverse = None
            continue
        inverse.correct(_coordinates(there) - _coordinates(here), here.score - there.score)
        recent_gains.append(max(here.loss - there.loss, promised))
        here = there
        age += 1
        if len(recent_gains) > 2 and here.loss - 10 * max(recent_gains[-2:]) > goal:
            break
    return Optimum(here, information, False)
