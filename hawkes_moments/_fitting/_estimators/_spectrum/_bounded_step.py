"""Keep a point, and a step from it, within the bounds of its space."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ...._input._numbers import Array
from ._parameters import LEAST_IMMIGRANT_SHARE, Space

_MOST_EXCHANGES = 30


def _row_sums(space: Space, coordinates: Array) -> Array:
    """Add up each excited type's shares."""
    return np.asarray(coordinates[: space.shares].reshape(space.types, -1).sum(axis=1))


def feasible(space: Space, point: Array) -> Array:
    """Move a point onto the bounds that it has passed."""
    inside = point.copy()
    shares = inside[: space.shares].reshape(space.types, -1)
    np.maximum(shares, 0, out=shares)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True) / (1 - LEAST_IMMIGRANT_SHARE), 1)
    slowest, fastest = space.log_decay_range
    log_decays = inside[space.shares : space.free]
    np.minimum(np.maximum(log_decays, slowest), fastest, out=log_decays)
    return inside


def _with_rows_held(
    space: Space, information: Array, score: Array, is_full: Array, room: Array
) -> tuple[Array, Array]:
    """Add a steep penalty, by which the step of each full row of shares takes just its room."""
    if not is_full.any():
        return information, score
    system, right_side = information.copy(), score.copy()
    row_length = space.shares // space.types
    for kind in np.flatnonzero(is_full):
        row = slice(kind * row_length, (kind + 1) * row_length)
        steepness = 1e6 * information.diagonal()[row].max()
        system[row, row] += steepness
        right_side[row] += steepness * room[kind]
    return system, right_side


def bounded_step(space: Space, point: Array, information: Array, score: Array) -> Array:
    """Return where Newton's step leads within the bounds, which are found by block pivoting."""
    is_share = space.free_coordinates < space.shares
    lowest = np.where(is_share, 0, space.log_decay_range[0]) - point[: space.free]
    highest = np.where(is_share, np.inf, space.log_decay_range[1]) - point[: space.free]
    room = 1 - LEAST_IMMIGRANT_SHARE - _row_sums(space, point)

    at_lowest, at_highest = (lowest >= 0) & (score <= 0), (highest <= 0) & (score >= 0)
    is_full = room < 1e-9
    for _ in range(_MOST_EXCHANGES):
        system, right_side = _with_rows_held(space, information, score, is_full, room)
        step = np.where(at_lowest, lowest, np.where(at_highest, highest, 0))
        free = np.flatnonzero(~(at_lowest | at_highest))
        if free.size:
            _, step[free], failed = lapack.dposv(
                system[free][:, free], (right_side - system @ step)[free]
            )
            if failed:  # more damping will follow
                return point
        score_left = right_side - system @ step
        next_lowest = np.where(at_lowest, score_left <= 0, step < lowest)
        next_highest = np.where(at_highest, score_left >= 0, step > highest)
        next_full = _row_sums(space, step) > room
        if (
            (next_lowest == at_lowest).all()
            and (next_highest == at_highest).all()
            and (next_full == is_full).all()
        ):
            break
        at_lowest, at_highest, is_full = next_lowest, next_highest, next_full
    moved = point.copy()
    moved[: space.free] += step
    return feasible(space, moved)
