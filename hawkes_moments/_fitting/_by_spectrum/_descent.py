"""Minimise a loss within the bounds of a space, by Levenberg and Marquardt's damped scoring.

The gradient costs a few values, and the curvature as many as there are coordinates. So with many
of them, the curvature is computed now and then, and updated from the gradients in between.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..._input._numbers import Array
from ._bounded import bounded_step, feasible
from ._points import Space

_MOST_CURVATURES = 150
_SETTLED = 1e-3
"""A smaller gain in the log-likelihood moves no estimate by a twentieth of its error."""

_SMALLEST_DAMPING, _LARGEST_DAMPING = 1e-7, 1e6
_COORDINATES_A_STEP = 10
"""The slopes in so many cost about as much as a step without them."""


class Evaluation(Protocol):
    """A loss at one point."""

    point: Array

    @property
    def loss(self) -> float:
        """The loss."""

    def pull(self) -> Array:
        """Return minus its gradient in the free coordinates."""

    def curvature(self) -> Array:
        """Return the expectation of its second derivatives."""


class Problem(Protocol):
    """A loss."""

    def at(self, space: Space, point: Array) -> Evaluation:
        """Evaluate a point."""


@dataclass(frozen=True)
class Minimum:
    """Where a descent ended."""

    space: Space
    evaluation: Evaluation
    converged: bool

    @property
    def point(self) -> Array:
        """The coordinates."""
        return self.evaluation.point

    @property
    def loss(self) -> float:
        """The loss."""
        return self.evaluation.loss


def _updated(curvature: Array, step: Array, change: Array) -> Array:
    """Make the curvature agree with a step's change of gradient, by BFGS with Powell's damping."""
    expected = curvature @ step
    along, seen = step @ expected, step @ change
    if not along > 0:
        return curvature
    if seen < 0.2 * along:
        share = 0.8 * along / (along - seen)
        change, seen = share * change + (1 - share) * expected, 0.2 * along
    both = np.array([change, expected])
    return np.asarray(curvature + both.T / [seen, -along] @ both)


def descend(
    problem: Problem, space: Space, first: Array, tick: Callable[[], object], goal: float = np.inf
) -> Minimum:
    """Descend from a point. A descent that is clearly not going to reach a ``goal`` ends early."""
    here, damping = problem.at(space, feasible(space, first)), 1e-3
    settled, lifetime = _SETTLED * max(1, space.free / 10), space.free // _COORDINATES_A_STEP + 1
    if here.loss == np.inf:
        return Minimum(space, here, False)
    pull, curvature, age, gains = here.pull(), here.curvature(), 0, []
    for _ in range(_MOST_CURVATURES * min(lifetime, 4)):
        tick()
        # The constant bounds a step in a direction of which the data say nothing.
        stiffness = curvature.diagonal() + 1e3
        while True:
            damped = curvature + np.diag(damping * stiffness + 0.3)
            there = problem.at(space, bounded_step(space, here.point, damped, pull))
            step = (there.point - here.point)[: space.free]
            promised, gain = pull @ step - step @ curvature @ step / 2, here.loss - there.loss
            if gain > 0 or 0 <= promised < settled / 100 or damping > _LARGEST_DAMPING:
                break
            damping = max(10 * damping, 1e-4)
        gains.append(max(gain, 0))
        is_settled = gain < settled and (damping <= 1e-3 or promised < settled)
        here = there if gain > 0 else here
        if is_settled and (not age or here.loss > goal):
            return Minimum(space, here, True)
        # While the steps do as they promise, their gains shrink fast.
        hope = 4 * promised if 0.5 * promised < gain < 1.5 * promised else 20 * max(gains[-2:])
        if (damping > _LARGEST_DAMPING and not age) or (len(gains) > 1 and here.loss - hope > goal):
            break
        damping *= 0.1 if gain > 0.6 * promised else 1 if gain > 0.25 * promised else 4
        damping = max(damping, _SMALLEST_DAMPING)
        before, pull, age = pull, here.pull(), age + 1
        if is_settled or gain <= 0 or age >= lifetime:
            curvature, age = here.curvature(), 0
        else:
            curvature = _updated(curvature, step, before - pull)
    return Minimum(space, here, False)
