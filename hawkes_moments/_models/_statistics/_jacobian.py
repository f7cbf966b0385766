"""Derivatives as the engines give them, and their way to a `Gradient`."""

from __future__ import annotations

from math import prod
from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from .._parameters import Gradient, Parameters


class Jacobian(NamedTuple):
    """Derivatives with a row for each value, or one for a weighted sum.

    A row of ``marks`` is by type and moment. One of ``start`` has the entries of ``a``.
    """

    nu: Array
    a: Array
    b: Array
    marks: Array | None = None
    start: Array | None = None


def weighted_sum(weights: Array, rows: Array) -> Array:
    """Add rows up, to one row. One without weight counts for nothing, even if it is NaN."""
    used = weights != 0
    table = rows.reshape(len(weights), prod(rows.shape[1:]))
    with np.errstate(all="ignore"):
        return np.reshape(weights[used] @ table[used], (1, *rows.shape[1:]))


def sum_by_start(weights: Array, rows: Array, starts: tuple[int, ...]) -> Array:
    """Add up the weighted rows that belong to each of a batch of starts."""
    table = rows.reshape(*weights.shape, prod(rows.shape[1:]))
    padded = (1,) * (weights.ndim - len(starts)) + starts
    with np.errstate(all="ignore"):
        terms = np.where(weights[..., None] != 0, weights[..., None] * table, 0)
        return np.asarray(terms.sum(tuple(i for i, size in enumerate(padded) if size == 1)))


def as_gradient(
    p: Parameters, jacobian: Jacobian, batch: tuple[int, ...], starts: tuple[int, ...] = ()
) -> Gradient:
    """Shape derivatives. Those in the start have the axes ``starts`` in place of the batch's."""
    gradient = p.gradient(batch, jacobian.nu, jacobian.a, jacobian.b)
    if jacobian.marks is not None:
        gradient.marks = p.marks_gradient(batch, jacobian.marks)
    if jacobian.start is not None:
        gradient.start = jacobian.start.reshape(starts + p.a.shape)[()]
    return gradient
