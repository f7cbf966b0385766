"""The stationary cumulants of counts, in bins and in the long run, for all types at once."""

from __future__ import annotations

from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array, as_flag, as_number, as_real, frozen, refuse
from ..._kernels import MAX_ORDER, Chain, frozen_if_plain
from .._parameters import Parameters, check_result_size, read_weights
from ._jacobian import Jacobian, as_gradient

LARGEST_CHUNK = 2**16
"""Rows of bins at most in one chain that keeps its steps for a gradient."""


class BinQuery(NamedTuple):
    """Checked bins, a row for each point, and the shape of their cumulants."""

    bins: Array
    width: float
    shape: tuple[int, ...]


def _whole_numbers(name: str, value: Any) -> Array:
    if (plain := frozen_if_plain(value, -1e15, 1e15, True)) is not None:
        return plain
    array, wanted = as_real(name, value), "whole numbers, of at most 2**53"
    if array.dtype.kind in "iu" and array.size and max(int(array.max()), -int(array.min())) > 2**53:
        raise ValueError(f"{name} must be {wanted}")
    refuse(name, array, lambda k: (abs(k) > 2**53) | (k > np.floor(k)), wanted)
    return frozen(array)


def _query(p: Parameters, function: str, name: str, bins: Array, width: Any) -> BinQuery:
    shape = bins.shape[:-1] + (p.types,) * bins.shape[-1]
    check_result_size(name, prod(shape))
    if p.edges.size:
        raise ValueError(
            f"{function} needs a constant baseline, but the model has edges; use cumulant"
        )
    p.require_stationary(function)
    return BinQuery(bins.reshape(-1, bins.shape[-1]), as_number("width", width), shape)


def read_bins(p: Parameters, bins: Any, width: Any) -> BinQuery:
    """Check the arguments of `Model.bin_cumulant`."""
    given = _whole_numbers("bins", bins)
    if not given.ndim or not 1 <= given.shape[-1] <= MAX_ORDER:
        raise ValueError(
            f"bins must have the order, from 1 to {MAX_ORDER}, as the length of its last axis; got "
            f"shape {given.shape}"
        )
    return _query(p, "bin_cumulant", "bins", given, width)


def open_chain(p: Parameters, bins: Array, width: float, differentiable: bool) -> Chain:
    """Evaluate rows of bins."""
    return Chain(p.system(bins.shape[1]), bins, width, differentiable, p.shares_decays)


def pull_jacobian(p: Parameters, chain: Chain, order: int, weights: Array | None) -> Jacobian:
    """Return a chain's derivatives: of a weighted sum, or else of each value."""
    by_marks = p.room_for_marks(chain.value.size if weights is None else 1, order)
    return Jacobian(*chain.pull(weights, by_marks), by_marks)


def _with_gradient(
    p: Parameters, bins: Array, width: float, weights: Array | None
) -> tuple[Array, Jacobian]:
    """Return the values, flat, and their derivatives. Many rows are taken in halves."""
    if len(bins) <= LARGEST_CHUNK:
        chain = open_chain(p, bins, width, True)
        return chain.value, pull_jacobian(p, chain, bins.shape[1], weights)
    middle = len(bins) // 2
    rows = None if weights is None else weights.reshape(len(bins), -1)
    early, first = _with_gradient(p, bins[:middle], width, None if rows is None else rows[:middle])
    late, second = _with_gradient(p, bins[middle:], width, None if rows is None else rows[middle:])
    pairs = [(x, y) for x, y in zip(first, second, strict=True) if x is not None and y is not None]
    joined = [np.concatenate(pair) if weights is None else np.add(*pair) for pair in pairs]
    return np.append(early, late), Jacobian(*joined)


def evaluate_bins(p: Parameters, query: BinQuery, grad: Any = False, weights: Any = None) -> Any:
    """Return the value, or the value and its gradient."""
    grad = as_flag("grad", grad)
    weights = read_weights(weights, grad, query.shape)
    if not grad:
        return open_chain(p, query.bins, query.width, False).value.reshape(query.shape)
    if weights is None:
        each = 1 + p.derivative_count(query.bins.shape[1])
        check_result_size("grad=True, without weights,", prod(query.shape) * each)
    value, jacobian = _with_gradient(p, query.bins, query.width, weights)
    batch = query.shape if weights is None else ()
    return value.reshape(query.shape), as_gradient(p, jacobian, batch)


def bin_cumulant(p: Parameters, bins: Any, width: Any, grad: Any, weights: Any) -> Any:
    """Return the joint cumulants of the counts in some bins."""
    return evaluate_bins(p, read_bins(p, bins, width), grad, weights)


def bin_covariance(p: Parameters, lags: Any, width: Any, grad: Any, weights: Any) -> Any:
    """Return the covariance of type ``i`` in each bin with type ``j`` in bin 0."""
    steps = _whole_numbers("lags", lags)
    bins = np.zeros((*steps.shape, 2))
    bins[..., 0] = steps
    return evaluate_bins(p, _query(p, "bin_covariance", "lags", bins, width), grad, weights)


def integrated_cumulant(p: Parameters, n: Any, grad: Any, weights: Any) -> Any:
    """Return the limit of the counts' joint cumulants over time."""
    order, grad = as_real("n", n), as_flag("grad", grad)
    if order.shape or order not in range(1, MAX_ORDER + 1):
        raise ValueError(f"n must be an order: a whole number from 1 to {MAX_ORDER}, got {n!r}")
    shape = (p.types,) * int(order)
    weights = read_weights(weights, grad, shape)
    batch = shape if weights is None else ()
    rows = prod(batch) if grad else 0
    check_result_size(f"n={n}", prod(shape) + rows * p.derivative_count(len(shape)))
    p.require_stationary("integrated_cumulant")
    value = np.empty(shape)
    system = p.system(len(shape))
    if not grad:
        system.integrate([value], None)
        return value
    by_nu, by_a, by_b = (np.empty(rows * x.size) for x in (p.nu, p.a, p.a))
    jacobian = Jacobian(by_nu, by_a, by_b, p.room_for_marks(rows, len(shape)))
    system.integrate([value, *jacobian], weights)
    return value, as_gradient(p, jacobian, batch)
