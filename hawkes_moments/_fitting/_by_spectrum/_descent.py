"""Minimise a loss within the bounds of a space, by Levenberg and Marquardt's damped scoring."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.optimize import nnls

from ..._input._numbers import Array
from ._points import LEAST_SHARE, Space

_MOST_STEPS = 150
_SETTLED = 1e-3
"""A smaller gain in the log-likelihood moves no estimate by a twentieth of its error."""

_SMALLEST_DAMPING, _LARGEST_DAMPING = 1e-7, 1e6


class Problem(Protocol):
    """A loss, whose gradient is minus ``slope @ residuals``."""

    def losses(self, space: Space, points: Array) -> Array:
        """Return the loss at each point."""

    def linearised(self, space: Space, point: Array) -> tuple[Array, Array]:
        """Return the residuals and their slope."""


@dataclass(frozen=True)
class Minimum:
    """Where a descent ended."""

    space: Space
    point: Array
    loss: float
    converged: bool


def feasible(space: Space, point: Array) -> Array:
    """Move a point onto the bounds that it has passed."""
    inside = point.copy()
    shares = inside[: space.shares].reshape(space.types, -1)
    np.maximum(shares, 0, out=shares)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True) / (1 - LEAST_SHARE), 1)
    decays = np.s_[space.shares : space.free]
    inside[decays] = np.clip(inside[decays], *space.log_decay_range)
    return inside


def _stepped(space: Space, point: Array, curvature: Array, pull: Array) -> Array:
    """Minimise a quadratic within the bounds. The immigrants' shares take up each row's slack."""
    scale = np.sqrt(np.diag(curvature))
    root = np.linalg.cholesky(curvature / np.outer(scale, scale))
    moved, free = point.copy(), np.s_[: space.free]
    moved[free] += cho_solve((root, True), pull / scale) / scale
    if np.array_equal(feasible(space, moved), moved):
        return moved
    lowest = np.where(np.arange(space.free) < space.shares, 0, space.log_decay_range[0])
    target = root.T @ ((point[free] - lowest) * scale) + solve_triangular(
        root, pull / scale, lower=True
    )
    rows = np.eye(space.types).repeat(space.shares // space.types, axis=1)
    rows = np.pad(rows, ((0, 0), (0, space.free - space.shares)))
    firmness = 1e3 * (rows * scale).max(axis=1)
    system = np.block(
        [[root.T, np.zeros(rows.T.shape)], [firmness[:, None] * rows / scale, np.eye(space.types)]]
    )
    goal = np.concatenate([target, firmness * (1 - LEAST_SHARE)])
    try:
        moved[free] = lowest + nnls(system, goal, maxiter=30 * len(goal))[0][free] / scale
    except RuntimeError:  # rounding made it cycle; more damping will follow
        return point
    return feasible(space, moved)


def descend(
    problem: Problem, space: Space, first: Array, tick: Callable[[], object], goal: float = np.inf
) -> Minimum:
    """Descend from a point. A descent that is clearly not going to reach a ``goal`` ends early."""
    point = feasible(space, first)
    loss, damping = float(problem.losses(space, point[None])[0]), 1e-3
    settled = _SETTLED * max(1, space.free / 10)
    for done in range(_MOST_STEPS if loss < np.inf else 0):
        tick()
        residuals, slope = problem.linearised(space, point)
        pull = slope @ residuals
        at_top = (np.arange(space.free) >= space.shares) & (
            point[: space.free] >= space.log_decay_range[1]
        )
        slope[at_top & (pull > 0)], pull[at_top & (pull > 0)] = 0, 0
        curvature = slope @ slope.T
        # The constant bounds a step in a direction of which the data say nothing.
        stiffness = np.diag(curvature) + 1e3
        while True:
            moved = _stepped(space, point, curvature + np.diag(damping * stiffness + 0.3), pull)
            step = (moved - point)[: space.free]
            promised = pull @ step - step @ curvature @ step / 2
            gain = loss - float(problem.losses(space, moved[None])[0])
            if gain > 0 or 0 <= promised < settled / 100 or damping > _LARGEST_DAMPING:
                break
            damping = max(10 * damping, 1e-4)
        if gain > 0:
            point, loss = moved, loss - gain
        if gain < settled and (damping <= 1e-3 or promised < settled):
            return Minimum(space, point, loss, True)
        if damping > _LARGEST_DAMPING or (done > 3 and loss - 20 * gain > goal):
            break
        damping = max(
            damping * (0.1 if gain > 0.6 * promised else 1 if gain > 0.25 * promised else 4),
            _SMALLEST_DAMPING,
        )
    return Minimum(space, point, loss, False)
