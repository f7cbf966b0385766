"""Call a model's statistics from JAX, through its foreign function interface."""

from __future__ import annotations

from collections.abc import Callable, Sequence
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

_HARMLESS = {"nu": 1.0, "a": 0.0, "b": 2.0**500, "marks": 0.0, "start": 1.0}
"""Stand for what is traced, so that only what is known can be refused."""


def packed(p: Parameters, order: int, arrays: list[Any], moves_marks: bool) -> Array:
    """Lay out a model's constants and then some arrays for a handler, each after its length.

    They travel as the bits of doubles, which JAX would otherwise round to its widest float.
    """
    marks = () if p.laws is None else p.mark_moments(order)
    every = [(*p.jumps.shape[1:], p.inhibition, moves_marks), p.edges, marks, *arrays]
    parts = [part for array in every for part in (np.size(array), array)]
    return np.concatenate(parts, axis=None, dtype=np.float64).view(np.uint32)


def _packed_query(p: Parameters, query: Query, moves_marks: bool) -> Array:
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
    return packed(p, query.order, arrays, moves_marks)


def _is_stable(means: Array, a: Any, b: Any) -> Array:
    """Judge a model with inhibition, which takes eigenvalues and so is beyond the handler."""
    shape = len(means), len(means), -1
    jumps, decays = np.reshape(a, shape) * np.asarray(means)[:, None], np.reshape(b, shape)
    try:
        return np.array(
            not read_parameters(np.ones(len(means)), jumps, decays, None, None, True).instability
        )
    except ValueError:
        return np.array(False)


def stability(means: Any, a: Any, b: Any) -> Any:
    """Trace the verdict of `_is_stable`, which is called only where a cheap bound leaves doubt.

    A model is stable if it would be with every jump made positive. That holds if its branching
    matrix then shrinks some positive vector, whatever rounding went into finding the vector.
    """
    xp, types = jax.numpy, len(means)
    bound = (abs(a) / b).reshape(types, types, -1).sum(axis=2) * means[None]
    vector = xp.linalg.solve(xp.eye(types) - bound, xp.ones(types))
    certain = (b > 0).all() & (vector > 0).all() & (bound @ vector < 0.999 * vector).all()
    verdict = jax.ShapeDtypeStruct((), bool)
    judge: Callable[..., Array] = _is_stable
    traced: tuple[Any, ...] = means, a, b
    if not is_traced(means):  # JAX might round them
        judge, traced = partial(_is_stable, means), (a, b)
    return jax.lax.cond(
        certain,
        lambda: certain,
        lambda: varying_as(
            jax.pure_callback(judge, verdict, *traced, vmap_method="sequential"), traced
        ),
    )


@partial(jax.jit, static_argnames=["shape", "means"])
def _solved(
    moving: dict[str, Any], constants: Any, shape: tuple[int, ...], means: tuple[float, ...] | None
) -> Any:
    """Call the solver. Given the marks' ``means``, first check that the model is stable.

    The rates are ``moving``, and so are any marks and any start that are traced.
    """
    xp, rank = jax.numpy, moving["a"].ndim
    names = [name for name in _HARMLESS if name in moving]

    def call(grad: bool, constants: Any, *operands: Any) -> Any:
        named = dict(zip(names, operands, strict=True))
        # As one operand, they have the same leading axes under any `vmap`.
        joined = xp.concatenate([x.ravel() for x in operands])
        if means is not None:
            mean_marks = named["marks"][:, 0] if "marks" in named else np.array(means)
            joined = xp.where(stability(mean_marks, named["a"], named["b"]), joined, np.nan)
        rows = (named["a" if name == "start" else name].shape for name in names)
        shapes = [shape, *(shape + row for row in rows if grad)]
        check_result_size("the factors", sum(map(prod, shapes)))
        return foreign_call("hawkes_moments_model", shapes, "expand_dims", constants, joined)

    def push(slopes: Sequence[Any], name: str, tangent: Any) -> Any:
        slope = slopes[names.index(name)]
        if name == "start":  # each point may have its own
            return (slope * xp.broadcast_to(tangent, slope.shape)).sum(tuple(range(-rank, 0)))
        return xp.tensordot(slope, tangent, tangent.ndim)

    full = moving | {"b": xp.broadcast_to(moving["b"], moving["a"].shape)}
    if "start" in moving and moving["start"].ndim > rank:
        full["start"] = xp.broadcast_to(moving["start"], shape + moving["a"].shape)
    function = differentiable(call, ("factors", *names), names, push)
    return function(constants, *(full[name] for name in names))


def _traced_array(name: str, value: Any) -> Any:
    try:
        return as_array(name, value)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"{name} must be one rectangular array of real numbers for JAX to trace it"
        ) from error


def known_model(
    rates: tuple[Any, ...], options: dict[str, Any], **constants: Any
) -> tuple[Parameters, dict[str, Any]]:
    """Check all that is known of a model. Also return its rates and any traced marks, by name."""
    for name, value in (constants | options).items():
        if name != "marks" and is_traced(value):
            raise TypeError(f"{name} must be a constant, but JAX is tracing it")
    arrays = {name: as_array(name, rate) for name, rate in zip(RATES, rates, strict=True)}
    if is_traced(options["marks"]):
        arrays["marks"] = _traced_array("marks", options["marks"])
    known = {k: np.full(x.shape, _HARMLESS[k]) if is_traced(x) else x for k, x in arrays.items()}
    return read_parameters(**options | known), arrays


def in_full(p: Parameters, order: int, arrays: dict[str, Any]) -> dict[str, Any]:
    """Return JAX's widest floats, with any marks by type and up to the order."""
    moving = {name: jax.numpy.asarray(x, widest()) for name, x in arrays.items()}
    if "marks" in moving:
        shape = p.mark_moments(order).shape
        moving["marks"] = jax.numpy.broadcast_to(moving["marks"][..., :order], shape)
    return moving


def evaluate_model(
    kind: str, rates: tuple[Any, ...], factors: tuple[Any, ...], start: Any, options: dict[str, Any]
) -> Any:
    """Evaluate a model's statistic. Bad rates raise an error if known, and else give NaN."""
    p, arrays = known_model(rates, options)
    if is_traced(start):
        arrays["start"] = _traced_array("start", start)
        start = np.full(arrays["start"].shape, _HARMLESS["start"])
    query = read_query(p, kind, factors, start)
    if not is_traced(arrays):
        return jax.numpy.asarray(_solving.evaluate(p, query), widest())
    check_result_size("the factors", prod(query.shape))
    moving = in_full(p, query.order, arrays)
    # The evaluators would round the times to float32, and hold a given start's intensity fixed.
    if widest() == np.float64 and query.start != "given" and (call := closed_call(p, query)):
        numbers = (moving[name].reshape(()) for name in RATES)
        marks = moving.get("marks", p.mark_moments(query.order))[0] if p.laws else None
        found = evaluate(call[0], (*call[1], *numbers), query.start, marks)
        weights = np.broadcast_to(weighted(query, 1.0), query.shape)
        return jax.numpy.broadcast_to(found, query.shape) * weights
    may_swing = p.inhibition and query.start == "stationary"
    means = tuple(p.mark_moments(1)[:, 0]) if may_swing else None
    return _solved(moving, _packed_query(p, query, "marks" in moving), query.shape, means)
