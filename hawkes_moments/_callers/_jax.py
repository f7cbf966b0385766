"""Call the closed kernels from JAX, through its foreign function interface."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from .._evaluating._domain import SEQUENCES, batch_shape, check_values, start_kind
from .._evaluating._mark_laws import moments_for
from .._extras import require
from .._input._marks._moments import are_impossible, check_count, is_distribution
from .._input._numbers import as_real, refuse
from .._kernels import MAX_ORDER, STARTS, STATISTICS, XLA_HANDLERS
from ._derivatives import RATES, named_operands, no_derivative, no_second_derivative, operand_names

if TYPE_CHECKING:
    import jax as jax
else:
    jax = require("jax", "jax")

for _target, _handler in XLA_HANDLERS.items():
    jax.ffi.register_ffi_target(_target, _handler, platform="cpu")


def widest() -> Any:
    """Return JAX's widest float. Without ``jax_enable_x64``, the handlers widen it themselves."""
    return jax.dtypes.canonicalize_dtype(np.float64)


def is_traced(value: Any) -> bool:
    """Tell whether a value, or any member of it, is not known yet."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def as_array(name: str, value: Any) -> Any:
    """Return a traced argument as one of JAX's arrays, and any other as NumPy's."""
    array = jax.numpy.asarray(value) if is_traced(value) else as_real(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must hold real numbers, got {array.dtype}")
    return array


def varying_as(result: Any, operands: Sequence[Any]) -> Any:
    """Tell `shard_map` that a result differs between shards wherever an operand does.

    It takes a foreign call's results for the same everywhere, and would use the first shard's.
    """
    axes = {axis for x in operands for axis in jax.typeof(x).manual_axis_type.varying}
    axes -= jax.typeof(result).manual_axis_type.varying
    return jax.lax.pcast(result, tuple(sorted(axes, key=str)), to="varying") if axes else result


def foreign_call(
    target: str, shapes: Sequence[tuple[int, ...]], vmap_method: str, *operands: Any
) -> list[Any]:
    """Call a handler, whose results have some shapes and the last operand's type."""
    results = [jax.ShapeDtypeStruct(shape, operands[-1].dtype) for shape in shapes]
    found = jax.ffi.ffi_call(target, results, vmap_method=vmap_method)(*operands)
    return [varying_as(result, operands) for result in found]


def differentiable(
    call: Callable[..., Sequence[Any]],
    names: Sequence[str],
    known: Sequence[str],
    push: Callable[[Sequence[Any], str, Any], Any],
) -> Callable[..., Any]:
    """Give ``call(grad, *operands)`` its rule.

    Of the operands' ``names``, some have ``known`` derivatives. ``push`` takes the tangent of one
    of those to the value.
    """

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
        for name in moving.keys() - set(known):
            raise no_derivative(name)
        found, *slopes = with_gradient(*operands)
        changes = (push(slopes, name, x) for name, x in moving.items())
        return found, sum(changes, jax.numpy.zeros_like(found))

    value.defjvp(rule, symbolic_zeros=True)
    return value  # type: ignore[no-any-return]


@cache
def _evaluator(statistic: str, start: str, moments: int) -> Callable[..., Any]:
    names = operand_names(statistic, start, moments > 0)
    codes = np.array([list(STATISTICS).index(statistic), STARTS.index(start), moments], np.int32)

    def call(grad: bool, *operands: Any) -> Any:
        shape = operands[names.index("b")].shape
        shapes = [shape, (*shape, 3 + moments)] if grad else [shape]
        return foreign_call("hawkes_moments_closed", shapes, "broadcast_all", codes, *operands)

    def push(slopes: Sequence[Any], name: str, tangent: Any) -> Any:
        if name == "marks":
            return (slopes[0][..., 3:] * tangent).sum(axis=-1)
        return slopes[0][..., RATES.index(name)] * tangent

    function = differentiable(call, names, (*RATES, "marks"), push)

    def broadcast(*arrays: Any) -> Any:
        shape = batch_shape(dict(zip(names, arrays, strict=True)))
        return function(
            *(
                jax.numpy.broadcast_to(
                    x.astype(widest()), shape + x.shape[-1:] * (name in SEQUENCES)
                )
                for name, x in zip(names, arrays, strict=True)
            )
        )

    return jax.jit(broadcast)  # type: ignore[no-any-return]


def _told_apart(bins: Any) -> Any:
    """Refuse the indices that the widest float could round to another, or make them NaN."""
    digits = np.finfo(widest()).nmant + 1
    if not is_traced(bins):
        if widest() != np.float64:
            refuse("bins", bins, lambda x: x > 2**digits, "at most 2**24 without jax_enable_x64")
    elif bins.dtype.kind in "iu" and np.iinfo(bins.dtype).max > 2**digits:
        return jax.numpy.where(bins > 2**digits, np.nan, bins.astype(widest()))
    return bins


def _moments_to_pass(arrays: dict[str, Any]) -> Any:
    """Finish checking the marks, and drop the moments that no kernel reads."""
    marks = arrays["marks"][..., :MAX_ORDER]
    if "n" in arrays and not is_traced(arrays["n"]):
        check_count(marks.shape[-1], int(arrays["n"].max(initial=1)))
    if not is_traced(marks) and are_impossible(marks.astype(widest())).any():
        raise ValueError("marks has moments that float32 makes impossible; set jax_enable_x64")
    return marks


def evaluate(statistic: str, operands: tuple[Any, ...], start: Any, marks: Any) -> Any:
    """Evaluate a closed kernel. Bad values raise an error if they are known, and else give NaN."""
    kind = start_kind(start)
    is_law = is_distribution(marks)
    given = named_operands(statistic, operands, start, None if is_law else marks)
    arrays = {name: as_array(name, value) for name, value in given.items()}
    if is_law:
        arrays["marks"] = np.array(moments_for(marks, arrays))
    known = {name: array for name, array in arrays.items() if not is_traced(array)}
    batch_shape(arrays)
    check_values(
        known, kind == "stationary" and arrays.keys() & {"a", "b", "marks"} <= known.keys()
    )
    if "bins" in arrays:
        arrays["bins"] = _told_apart(arrays["bins"])
    moments = 0
    if "marks" in arrays:
        arrays["marks"] = _moments_to_pass(arrays)
        moments = arrays["marks"].shape[-1]
    floats = (x.astype(widest()) if name in known else x for name, x in arrays.items())
    return _evaluator(statistic, kind, moments)(*floats)
