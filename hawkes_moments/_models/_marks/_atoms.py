"""A few values and chances that stand for a law of marks in the law of a count.

The chance of a count is a smooth function of each mark, as a Poisson chance is of its mean. So the
marks are grouped into panels over which that varies little, and each keeps a Gauss rule of its own
mass. No moment need be finite.
"""

from __future__ import annotations

import numpy as np

from ..._input._numbers import Array

_NODES, _DEEP_NODES = 8, 3
_DEEP = 45.0
"""Beyond ``exp(-this)`` of the whole chance, marks are kept only roughly."""

_BEYOND_REACH, _ENDLESS = 30, 2.0**24
"""Multiples of the reach: for fine panels, and then beyond which all marks act alike."""


def panel_numbers(children: Array, reach: float) -> Array:
    """Number the panels by a mark's mean children: each spans two deviations of their number."""
    near, far = np.minimum(children, reach), np.clip(children / reach, 1, _BEYOND_REACH)
    beyond = np.clip(children / reach / _BEYOND_REACH, 1, _ENDLESS)
    return np.asarray(np.sqrt(near) + np.sqrt(reach) / 2 * np.log(far) + np.log2(beyond) / 2)


def _gauss_rule(x: Array, chances: Array, count: int) -> tuple[Array, Array]:
    """Reduce sorted atoms by Lanczos' method, keeping twice as many moments."""
    if x[-1] == x[0]:
        return x[:1], chances.sum(keepdims=True)
    if len(x) <= count:
        return x, chances
    total, width = chances.sum(), x[-1] - x[0]
    t, basis = (x - x[0]) / width, [np.sqrt(chances / total)]
    while len(basis) < count:
        vector, known = t * basis[-1], np.array(basis)
        for _ in range(2):
            vector = vector - known.T @ (known @ vector)
        if (length := np.linalg.norm(vector)) < 1e-9:
            break
        basis.append(vector / length)
    nodes, vectors = np.linalg.eigh(np.array(basis) * t @ np.transpose(basis))
    return x[0] + width * np.maximum(nodes, 0), total * vectors[0] ** 2


def reduced(marks: Array, chances: Array, rate: float, reach: float) -> tuple[Array, Array]:
    """Reduce a fine rule, for marks that have ``rate`` children a unit and counts up to a reach."""
    order = np.argsort(marks)
    order = order[chances[order] > 0]
    marks = np.minimum(marks, _BEYOND_REACH * _ENDLESS * reach / rate)
    marks, chances = marks[order], chances[order] / chances[order].sum()
    depth = -np.log(np.cumsum(chances[::-1])[::-1])
    is_deep = depth > _DEEP
    panels = np.floor(panel_numbers(rate * marks, reach) + depth / 6)
    panels[is_deep] = -1 - depth[is_deep] // 60
    cuts = np.flatnonzero(np.diff(panels)) + 1
    parts = zip(*(np.split(x, cuts) for x in (marks, chances, is_deep)), strict=True)
    rules = [_gauss_rule(x, p, _DEEP_NODES if deep[0] else _NODES) for x, p, deep in parts]
    return np.concatenate([x for x, _ in rules]), np.concatenate([p for _, p in rules])
