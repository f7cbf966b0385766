"""Maximise a likelihood within its bounds, by Newton's method on the information.

The types' own coordinates meet only through the few common ones. So a step solves each type's block
alone, and then one small system.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from .._shared._progress import Tick
from ._likelihood import Evaluation, Likelihood, Point

_MOST_STEPS, _MOST_EXCHANGES = 300, 20
SETTLED = 1e-6
"""A smaller gain in the log-likelihood moves no estimate by 1 / 700 of its error."""

_LONGEST_STEP = 2.0
"""Of a coordinate that is a logarithm."""


class Optimum(NamedTuple):
    """Where a climb ended."""

    likelihood: Likelihood
    evaluation: Evaluation
    converged: bool


def _solved(curvature: Array, pull: Array, held: Array, fixed: Array, own: int) -> Array:
    """Maximise a quadratic with some coordinates ``held`` at ``fixed`` steps. All are by type."""
    free, places = ~held, np.arange(pull.shape[1])
    goal = (pull - np.einsum("ijk,ik->ij", curvature, fixed)) * free
    system = curvature * (free[:, :, None] & free[:, None])
    system[:, places, places] += held
    mixed = system[:, :own, own:]
    both = np.linalg.solve(system[:, :own, :own], np.dstack([goal[:, :own], mixed]))
    step = fixed.copy()
    step[:, :own] += both[..., 0]
    if mixed.size:
        taken = np.sum(mixed.swapaxes(1, 2) @ both, axis=0)
        left = system[:, own:, own:].sum(axis=0) - taken[:, 1:]
        common = np.linalg.solve(left, goal[:, own:].sum(axis=0) - taken[:, 0])
        step[:, :own] -= both[..., 1:] @ common
        step[:, own:] += common
    return step


def _summed(by_type: Array, own: int) -> Array:
    """Give each type the sum of all types' parts in the common coordinates."""
    summed = by_type.copy()
    summed[:, own:] = by_type[:, own:].sum(axis=0)
    return summed


def bounded_step(
    here: Evaluation, levels: int, bounds: Array, damping: float
) -> tuple[Array, float]:
    """Return the step of each type's coordinates and the common ones, and its promised gain.

    A type's first ``levels`` coordinates have no bounds. Those that hold are exchanged in blocks.
    """
    (own, common), places = here.point, np.arange(here.pull.shape[1])
    count, pull = own.shape[1], _summed(here.pull, own.shape[1])
    low, high = np.full(pull.shape, -np.inf), np.full(pull.shape, np.inf)
    low[:, levels:count] = -own[:, levels:]
    low[:, count:], high[:, count:] = np.clip(bounds - common, -_LONGEST_STEP, _LONGEST_STEP)
    curvature = here.information.copy()
    curvature[:, places, places] *= 1 + damping
    # A share's information may be tiny and still hold. Any other such direction is flat.
    is_share = (places >= levels) & (places < count)
    curvature[:, places, places] += np.where(
        is_share & (curvature[:, places, places] > 1e-100), 0, 1e-9
    )
    # This keeps a step short where the baseline is near 0, and vanishes at the optimum.
    curvature[:, places[:levels], places[:levels]] += abs(pull[:, :levels]) / _LONGEST_STEP
    at_low, at_high = (low >= 0) & (pull <= 0), (high <= 0) & (pull >= 0)
    for _ in range(_MOST_EXCHANGES):
        fixed = np.where(at_low, low, np.where(at_high, high, 0))
        step = _solved(curvature, here.pull, at_low | at_high, fixed, count)
        force = _summed(here.pull - np.einsum("ijk,ik->ij", curvature, step), count)
        held = np.where(at_low, force <= 0, step < low), np.where(at_high, force >= 0, step > high)
        if (held[0] == at_low).all() and (held[1] == at_high).all():
            break
        at_low, at_high = held
    step = np.clip(step, low, high)
    bend = np.einsum("ijk,ik->ij", here.information, step)
    return step, float(np.vdot(step, here.pull - bend / 2))


def moved(point: Point, step: Array) -> Point:
    """Take a step."""
    own = point.own.shape[1]
    return Point(point.own + step[:, :own], point.common + step[0, own:])


def climb(likelihood: Likelihood, first: Point, tick: Tick, goal: float = np.inf) -> Optimum:
    """Climb from a point. A climb that will clearly not bring the loss below a goal ends early."""
    here, damping = likelihood.at(first), 1e-9
    levels, bounds = likelihood.data.layout.size, likelihood.bounds
    settled = SETTLED * max(1, len(likelihood.data.events.scored) / 1e4)
    gains: list[float] = []
    for _ in range(_MOST_STEPS if here.loss < np.inf else 0):
        tick()
        step, promised = bounded_step(here, levels, bounds, damping)
        if -settled < promised < settled and damping < 1e-2:
            return Optimum(likelihood, here, True)
        there = likelihood.at(moved(here.point, step)) if promised > 0 else here
        gain = here.loss - there.loss
        if gain > 0:
            here = there
            gains.append(max(gain, promised))
        if gain > 0.25 * promised > 0:
            damping = max(damping / 10, 1e-9) if gain > 0.5 * promised else damping
        else:
            damping = max(4 * damping, 1e-2)
        if damping > 1e9 or (0 <= promised < settled / 100):
            return Optimum(likelihood, here, damping <= 1e9)
        if len(gains) > 2 and here.loss - 10 * max(gains[-2:]) > goal:
            break
    return Optimum(likelihood, here, False)
