"""Keep a point, and a step from it, within the bounds of its space."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ..._input._numbers import Array
from ._points import LEAST_SHARE, Space

_MOST_EXCHANGES = 30


def feasible(space: Space, point: Array) -> Array:
    """Move a point onto the bounds that it has passed."""
    inside = point.copy()
    shares = inside[: space.shares].reshape(space.types, -1)
    np.maximum(shares, 0, out=shares)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True) / (1 - LEAST_SHARE), 1)
    decays, (low, high) = inside[space.shares : space.free], space.log_decay_range
    np.minimum(np.maximum(decays, low), high, out=decays)
    return inside


def bounded_step(space: Space, point: Array, curvature: Array, pull: Array) -> Array:
    """Minimise a quadratic within the bounds, by exchanging those that hold in blocks.

    A row of shares that would add up to too much is held by a firm spring.
    """
    here, is_share = point[: space.free], np.arange(space.free) < space.shares
    low = np.where(is_share, 0, space.log_decay_range[0]) - here
    high = np.where(is_share, np.inf, space.log_decay_range[1]) - here
    slack = 1 - LEAST_SHARE - here[: space.shares].reshape(space.types, -1).sum(axis=1)
    at_low, at_high = (low >= 0) & (pull <= 0), (high <= 0) & (pull >= 0)
    full, row_length = slack < 1e-9, space.shares // space.types
    for _ in range(_MOST_EXCHANGES):
        system, goal = (curvature.copy(), pull.copy()) if full.any() else (curvature, pull)
        for row in np.flatnonzero(full):
            own = np.s_[row * row_length : (row + 1) * row_length]
            firmness = 1e6 * curvature.diagonal()[own].max()
            system[own, own] += firmness
            goal[own] += firmness * slack[row]
        step = np.where(at_low, low, np.where(at_high, high, 0))
        if (free := np.flatnonzero(~(at_low | at_high))).size:
            rest = (goal - system @ step)[free]
            _, step[free], failed = lapack.dposv(system[free][:, free], rest)
            if failed:  # more damping will follow
                return point
        force = goal - system @ step
        held = (
            np.where(at_low, force <= 0, step < low),
            np.where(at_high, force >= 0, step > high),
            step[: space.shares].reshape(space.types, -1).sum(axis=1) > slack,
        )
        if all((new == old).all() for new, old in zip(held, (at_low, at_high, full), strict=True)):
            break
        at_low, at_high, full = held
    moved = point.copy()
    moved[: space.free] += step
    return feasible(space, moved)
