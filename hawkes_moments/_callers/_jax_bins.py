"""Call a model's cumulants of bins from JAX, with a derivative that it can transpose.

The derivative is a linear primitive. Forward mode pushes a direction through the chain, and its
transpose pulls weights back, so neither ever holds the whole Jacobian.
"""

from __future__ import annotations

from functools import partial
from importlib import import_module
from math import prod
from typing import Any

import numpy as np

from .._models._statistics import _stationary
from ._derivatives import no_second_derivative
from ._jax import foreign_call, is_traced, jax, varying_as, widest
from ._jax_model import in_full, known_model, packed, stability

_ad = jax.interpreters.ad
_derivative = import_module("jax.extend.core").Primitive("hawkes_moments_bins_derivative")


def _applied(constants: Any, rates: Any, operand: Any, *, transposed: bool, size: int) -> Any:
    target = "hawkes_moments_bins_pull" if transposed else "hawkes_moments_bins_push"
    shape = (*operand.shape[:-1], size)
    return foreign_call(target, [shape], "expand_dims", constants, rates, operand)[0]


def _transpose(
    by: Any, constants: Any, rates: Any, operand: Any, *, transposed: bool, size: int
) -> Any:
    by, size = _ad.instantiate_zeros(by), operand.aval.shape[-1]
    return None, None, _derivative.bind(constants, rates, by, transposed=not transposed, size=size)


def _batched(operands: Any, axes: Any, **options: Any) -> Any:
    length = next(x.shape[k] for x, k in zip(operands, axes, strict=True) if k is not None)
    moved = [
        jax.lax.broadcast(x, (length,)) if k is None else jax.numpy.moveaxis(x, k, 0)
        for x, k in zip(operands[1:], axes[1:], strict=True)
    ]
    return _derivative.bind(operands[0], *moved, **options), 0


def _refuse(*_: Any, **__: Any) -> Any:
    raise no_second_derivative()


_derivative.def_impl(jax.jit(_applied, static_argnames=["transposed", "size"]))
_derivative.def_abstract_eval(
    lambda _, __, x, *, transposed, size: x.update(shape=(*x.shape[:-1], size))
)
jax.interpreters.mlir.register_lowering(
    _derivative, jax.interpreters.mlir.lower_fun(_applied, False)
)
jax.interpreters.batching.primitive_batchers[_derivative] = _batched
_ad.primitive_transposes[_derivative] = _transpose
_ad.defjvp(
    _derivative,
    None,
    _refuse,
    lambda change, constants, rates, _, **options: _derivative.bind(
        constants, rates, change, **options
    ),
)


@partial(jax.custom_jvp, nondiff_argnums=[0])
def _values(size: int, constants: Any, rates: Any, is_valid: Any) -> Any:
    checked = jax.numpy.where(is_valid, rates, np.nan)
    return foreign_call("hawkes_moments_bins", [(size,)], "expand_dims", constants, checked)[0]


@_values.defjvp
def _(size: int, operands: Any, tangents: Any) -> Any:
    constants, rates, is_valid = operands
    checked = rates * jax.numpy.where(is_valid, 1, np.nan).astype(rates.dtype)
    direction = varying_as(tangents[1], [checked])
    change = _derivative.bind(constants, checked, direction, transposed=False, size=size)
    return _values(size, *operands), change


@partial(jax.jit, static_argnames=["shape", "decays", "means"])
def _chained(
    moving: dict[str, Any],
    constants: Any,
    shape: tuple[int, ...],
    decays: tuple[int, ...],
    means: tuple[float, ...] | None,
) -> Any:
    """Call the chain. Given the marks' ``means``, first check that the model is stable."""
    xp, is_valid = jax.numpy, True
    a, b = moving["a"], moving["b"]
    parts = [moving["nu"], a, xp.broadcast_to(b, decays)]
    if "marks" in moving:
        parts.append(moving["marks"])
    if means is not None:
        fixed = jax.lax.stop_gradient(moving)
        mean_marks = fixed["marks"][:, 0] if "marks" in fixed else np.array(means)
        is_valid = stability(mean_marks, fixed["a"], xp.broadcast_to(fixed["b"], a.shape))
    rates = xp.concatenate([part.ravel() for part in parts])
    return _values(prod(shape), constants, rates, is_valid).reshape(shape)


def evaluate_bins(rates: tuple[Any, ...], bins: Any, width: Any, options: dict[str, Any]) -> Any:
    """Evaluate a model's cumulants of bins. Bad rates raise if they are known, or give NaN."""
    p, arrays = known_model(rates, options, bins=bins, width=width)
    query = _stationary.read_bins(p, bins, width)
    if not is_traced(arrays):
        return jax.numpy.asarray(_stationary.evaluate_bins(p, query), widest())
    order, decays = query.bins.shape[1], p.a.shape
    if p.shares_decays and p.a.ndim > 1:
        decays = (p.types, 1, *p.a.shape[2:])
    head = order, query.width, p.shares_decays
    constants = packed(p, order, [head, query.bins], "marks" in arrays)
    means = tuple(p.mark_moments(1)[:, 0]) if p.inhibition else None
    return _chained(in_full(p, order, arrays), constants, query.shape, decays, means)
