"""Call a model's statistics from JAX, through its foreign function interface."""

from __future__ import annotations

from functools import partial
from math import prod
from typing import Any

import numpy as np

from .._input._numbers import Array
from .._kernels import STARTS
from .._models._parameters import Parameters, check_result_size, read_parameters
from .._models._statistics import _solving
from .._models._statistics._closed import closed_call, weighted
from .._models._statistics._queries import Query, read_query
from ._derivatives import RATES
from ._jax import (
    as_array,
    differentiable,
    evaluate,
    foreign_call,
    is_traced,
    jax,
    varying_as,
    widest,
)

_HARMLESS = 1.0, 0.0, 2.0**500
"""Stand for a traced ``nu``, ``a`` and ``b``, so that only what is known can be refused."""


def packed(p: Parameters, order: int, arrays: list[Any]) -> Array:
    """Lay out a model's constants and then some arrays for a handler, each after its length.

    They travel as the bits of doubles, which JAX would otherwise round to its widest float.
    """
    marks = () if p.laws is None else p.mark_moments(order)
    every = [(*p.jumps.shape[1:], p.inhibition), p.edges, marks, *arrays]
    parts = [part for array in every for part in (np.size(array), array)]
    return np.concatenate(parts, axis=None, dtype=np.float64).view(np.uint32)


def _packed_query(p: Parameters, query: Query) -> Array:
    def by_point(array: Array, *core: int) -> Array:
        return array if array.ndim == len(core) else np.broadcast_to(array, query.shape + core)

    numbered, given = query.numbered_terms, query.excitation
    arrays: list[Any] = [
        (query.kind == "moment", STARTS.index(query.start), prod(query.shape), len(numbered)),
        query.repeats,
        () if given is None else by_point(given, p.a.size),
    ]
    for factor, term in numbered:
        arrays += [(factor, term.kind), *map(by_point, term.arrays)]
    return packed(p, sum(query.repeats), arrays)


def _is_stable(means: Array, a: Any, b: Any) -> Array:
    """Judge a model with inhibition, which takes eigenvalues and so is beyond the handler."""
    shape = len(means), len(means), -1
    jumps, decays = np.reshape(a, shape) * means[:, None], np.reshape(b, shape)
    try:
        return np.array(not read_parameters(means, jumps, decays, None, None, True).instability)
    except ValueError:
        return np.array(False)


def stability(means: Array, a: Any, b: Any) -> Any:
    """Trace the verdict of `_is_stable`, which is called only where a cheap bound leaves doubt.

    A model is stable if it would be with every jump made positive. That holds if its branching
    matrix then shrinks some positive vector, whatever rounding went into finding the vector.
    """
    xp, types = jax.numpy, len(means)
    bound = (abs(a) / b).reshape(types, types, -1).sum(axis=2) * means[None]
    vector = xp.linalg.solve(xp.eye(types) - bound, xp.ones(types))
    certain = (b > 0).all() & (vector > 0).all() & (bound @ vector < 0.999 * vector).all()
    judge, verdict = partial(_is_stable, means), jax.ShapeDtypeStruct((), bool)
    return jax.lax.cond(
        certain,
        lambda: certain,
        lambda: varying_as(
            jax.pure_callback(judge, verdict, a, b, vmap_method="sequential"), (a, b)
        ),
    )


@partial(jax.jit, static_argnames=["shape", "means"])
def _solved(
    nu: Any, a: Any, b: Any, constants: Any, shape: tuple[int, ...], means: tuple[float, ...] | None
) -> Any:
    """Call the solver. Given the marks' ``means``, first check that the model is stable."""

    def call(grad: bool, constants: Any, *rates: Any) -> Any:
        # As one operand, the rates have the same leading axes under any `vmap`.
        joined = jax.numpy.concatenate([x.ravel() for x in rates])
        if means is not None:
            joined = jax.numpy.where(stability(np.array(means), *rates[1:]), joined, np.nan)
        shapes = [shape, *(shape + x.shape for x in rates if grad)]
        check_result_size("the factors", sum(map(prod, shapes)))
        return foreign_call("hawkes_moments_model", shapes, "expand_dims", constants, joined)

    function = differentiable(
        call, ("factors", *RATES), lambda slopes, i, x: jax.numpy.tensordot(slopes[i], x, x.ndim)
    )
    return function(constants, nu, a, jax.numpy.broadcast_to(b, a.shape))


def known_model(
    rates: tuple[Any, ...], options: dict[str, Any], **constants: Any
) -> tuple[Parameters, list[Any]]:
    """Check all that is known of a model. Also return its rates as arrays, which may be traced."""
    for name, value in (constants | options).items():
        if is_traced(value):
            raise TypeError(f"{name} must be a constant, but JAX is tracing it")
    arrays = list(map(as_array, RATES, rates))
    known = [
        np.full(x.shape, y) if is_traced(x) else x for x, y in zip(arrays, _HARMLESS, strict=True)
    ]
    return read_parameters(*known, **options), arrays


def evaluate_model(
    kind: str, rates: tuple[Any, ...], factors: tuple[Any, ...], start: Any, options: dict[str, Any]
) -> Any:
    """Evaluate a model's statistic. Bad rates raise an error if known, and else give NaN."""
    (p, arrays), dtype = known_model(rates, options, start=start), widest()
    query = read_query(p, kind, factors, start)
    if not is_traced(arrays):
        return jax.numpy.asarray(_solving.evaluate(p, query), dtype)
    check_result_size("the factors", prod(query.shape))
    nu, a, b = (jax.numpy.asarray(x, dtype) for x in arrays)
    # The evaluators would round the times to float32, and hold a given start's intensity fixed.
    if dtype == np.float64 and query.start != "given" and (call := closed_call(p, query)):
        found = evaluate(call[0], (*call[1], *(x.reshape(()) for x in (nu, a, b))), query.start)
        weights = np.broadcast_to(weighted(query, 1.0), query.shape)
        return jax.numpy.broadcast_to(found, query.shape) * weights
    may_swing = p.inhibition and query.start == "stationary"
    means = tuple(p.mark_moments(1)[:, 0]) if may_swing else None
    return _solved(nu, a, b, _packed_query(p, query), query.shape, means)
