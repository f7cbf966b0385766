"""The generalised method of moments, in two steps.

The second-order estimate is iterated until it agrees with its own weights. It then gives the
weights for one step with the third-order statistics. Iterating that step too gains nothing
asymptotically, and near criticality it can run away.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._input._numbers import Array
from ._objective import REACH, SETTLED, Objective, explained
from ._prediction import BOUNDS

_MOST_ROUNDS = 30


class Solution(NamedTuple):
    """The final ``point`` and its ``order``, and the second-order point that gave its weights."""

    point: Array
    order: int
    second_order_point: Array
    converged: bool


def _iterate_weights(objective: Objective, point: Array) -> tuple[Array, bool]:
    """Minimise and reweigh in turn. Return where that ends, and whether the two agree there."""
    last_move = np.zeros(3)
    pace = 1.0
    for rounds_done in range(_MOST_ROUNDS):
        whitener = objective.whitener(point, 2)
        residuals, jacobian = objective.whitened(point, whitener)
        if explained(residuals, jacobian) < SETTLED**2:
            return point, True
        move = objective.minimise(point, whitener) - point
        if np.linalg.norm(jacobian @ move) < SETTLED / 2:
            return point, bool(np.all(abs(point - BOUNDS) > 0.1))
        # A wrong model can make the rounds swing to and fro. Shorter moves end that.
        has_swung = rounds_done > 1 and (jacobian @ move) @ (jacobian @ last_move) < 0
        pace = pace / 2 if has_swung else min(1, pace * 1.25)
        point = point + pace * move
        last_move = move
    return point, False


def solve_in_two_steps(objective: Objective, start: Array) -> Solution:
    """Estimate at the second order, then at the third if the sample has such statistics.

    If those would move the estimate so far that its weights no longer hold, they are left out of
    it. They stay in the test of fit.
    """
    second, converged = _iterate_weights(objective, start)
    if len(objective.sample.statistics[-1]) == 3:
        third = objective.minimise(second, objective.whitener(second, 3))
        if np.max(abs(third - second)) < 0.95 * REACH:
            return Solution(third, 3, second, converged)
    return Solution(second, 2, second, converged)
