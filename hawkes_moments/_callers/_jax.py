"""Call the kernels from JAX, through its foreign function interface."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._evaluating._domain import SEQUENCES, batch_shape, check_values, start_kind
from .._extras import require
from .._input._numbers import as_real
from .._kernels import STARTS, STATISTICS, xla_handler
from ._functional import RATES, Statistic, no_derivative, no_second_derivative, operand_names

if TYPE_CHECKING:
    import jax
else:
    jax = require("jax", "jax")

jax.ffi.register_ffi_target("hawkes_moments", xla_handler(), platform="cpu")


def _widest() -> Any:
    """Without ``jax_enable_x64`` this is float32, which the handler widens itself."""
    return jax.dtypes.canonicalize_dtype(np.float64)


def _is_traced(value: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def _as_array(name: str, value: Any) -> Any:
    array = jax.numpy.asarray(value) if _is_traced(value) else as_real(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must hold real numbers, got {array.dtype}")
    return array


def _differentiable(
    call: Callable[..., Sequence[Any]],
    names: Sequence[str],
    push: Callable[[Sequence[Any], int, Any], Any],
) -> Callable[..., Any]:
    """Give ``call(grad, *operands)`` its rule. ``push`` takes one rate's tangent to the value."""

    @jax.custom_jvp
    def with_gradient(*operands: Any) -> Any:
        return call(True, *operands)

    @with_gradient.defjvp
    def refuse(*_: Any) -> Any:
        raise no_second_derivative()

    @jax.custom_jvp
    def value(*operands: Any) -> Any:
        return call(False, *operands)[0]

    def rule(operands: Sequence[Any], tangents: Sequence[Any]) -> tuple[Any, Any]:
        zero = jax.custom_derivatives.SymbolicZero
        moving = {k: x for k, x in zip(names, tangents, strict=True) if not isinstance(x, zero)}
        for name in moving.keys() - set(RATES):
            raise no_derivative(name)
        found, *slopes = with_gradient(*operands)
        changes = (push(slopes, RATES.index(name), x) for name, x in moving.items())
        return found, sum(changes, jax.numpy.zeros_like(found))

    value.defjvp(rule, symbolic_zeros=True)
    return value  # type: ignore[no-any-return]


@cache
def _evaluator(statistic: str, start: str) -> Callable[..., Any]:
    names = operand_names(statistic, start)
    codes = np.array([list(STATISTICS).index(statistic), STARTS.index(start)], np.int32)

    def call(grad: bool, *operands: Any) -> Any:
        shape, dtype = operands[-1].shape, operands[-1].dtype
        results = [jax.ShapeDtypeStruct(x, dtype) for x in (shape, (*shape, 3))[: 1 + grad]]
        return jax.ffi.ffi_call("hawkes_moments", results, vmap_method="broadcast_all")(
            codes, *operands
        )

    function = _differentiable(call, names, lambda slopes, i, tangent: slopes[0][..., i] * tangent)

    def broadcast(*arrays: Any) -> Any:
        shape = batch_shape(dict(zip(names, arrays, strict=True)))
        return function(
            *(
                jax.numpy.broadcast_to(
                    x.astype(_widest()), shape + x.shape[-1:] * (name in SEQUENCES)
                )
                for name, x in zip(names, arrays, strict=True)
            )
        )

    return jax.jit(broadcast)  # type: ignore[no-any-return]


def evaluate(statistic: str, operands: tuple[Any, ...], start: Any) -> Any:
    """Evaluate a closed kernel. Bad values raise an error if they are known, and else give NaN."""
    kind = start_kind(start)
    given = dict(zip(operand_names(statistic, kind), (*operands, start), strict=False))
    arrays = {name: _as_array(name, value) for name, value in given.items()}
    known = {name: array for name, array in arrays.items() if not _is_traced(array)}
    batch_shape(arrays)
    check_values(known, kind == "stationary" and {"a", "b"} <= known.keys())
    floats = (x.astype(_widest()) if name in known else x for name, x in arrays.items())
    return _evaluator(statistic, kind)(*floats)


def evaluate_model(
    kind: str, rates: tuple[Any, ...], factors: tuple[Any, ...], start: Any, options: dict[str, Any]
) -> Any:
    """Evaluate a model's statistic in a callback, as checking a model takes Python."""
    for name, value in {"start": start, **options}.items():
        if _is_traced(value):
            raise TypeError(f"{name} must be a constant, but JAX is tracing it")
    statistic, dtype = Statistic(kind, factors, start, options), _widest()
    arrays = list(map(_as_array, RATES, rates))
    if not _is_traced(arrays):
        return jax.numpy.asarray(statistic(False, *arrays)[0], dtype)
    shape = statistic.shape(*(x.shape for x in arrays))
    shapes = [shape, *(shape + x.shape for x in arrays)]

    def on_host(grad: bool, *values: Any) -> list[Any]:
        try:
            with np.errstate(over="ignore"):
                return [x.astype(dtype) for x in statistic(grad, *values)]
        except ValueError:  # a sampler or a line search must be able to turn back
            return [np.full(x, np.nan, dtype) for x in shapes[: 1 + 3 * grad]]

    def call(grad: bool, *values: Any) -> Any:
        results = [jax.ShapeDtypeStruct(x, dtype) for x in shapes[: 1 + 3 * grad]]
        return jax.pure_callback(partial(on_host, grad), results, *values, vmap_method="sequential")

    function = _differentiable(
        call, RATES, lambda slopes, i, x: jax.numpy.tensordot(slopes[i], x, x.ndim)
    )
    return function(*(jax.numpy.asarray(x, dtype) for x in arrays))
