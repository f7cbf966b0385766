"""Evaluate a statistic on NumPy arrays of any type and layout."""

from __future__ import annotations

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np

from .._input._numbers import Array, as_real
from .._kernels import MARKED_UFUNCS, MAX_ORDER, UFUNCS, call_ufunc
from ._chunks import LARGEST_CHUNK, Chunk, chunk_limit, run_chunks
from ._domain import SEQUENCES, batch_shape, check_values, derivative_count


def _output_arrays(out: Any, shape: tuple[int, ...], grad: bool, derivatives: int) -> list[Array]:
    """Return arrays for the value and the gradient: those given, checked, or new ones."""
    given = (None,) * (1 + grad) if out is None else out if isinstance(out, tuple) else (out,)
    if len(given) != 1 + grad:
        wanted = "a tuple (value, gradient) when grad=True" if grad else "one array"
        raise TypeError(f"out must be {wanted}, got {len(given)}")
    for array in given:
        if array is None:
            continue
        if not isinstance(array, np.ndarray) or array.dtype.kind != "f" or hasattr(array, "mask"):
            found = f"{type(array).__name__} {getattr(array, 'dtype', '')}".strip()
            raise TypeError(f"out must be a plain floating-point array, got {found}")
        if not array.flags.writeable:
            raise ValueError("out must be writeable, got a read-only array")
    # As with any ufunc, the arguments broadcast to a larger output.
    if given[0] is not None and given[0].ndim >= len(shape):
        pairs = zip(reversed(shape), reversed(given[0].shape), strict=False)
        shape = given[0].shape if all(size in (1, full) for size, full in pairs) else shape
    outputs = []
    for array, wanted_shape in zip(given, (shape, (*shape, derivatives)), strict=False):
        if array is not None and array.shape != wanted_shape:
            raise ValueError(f"out must have shape {wanted_shape}, got {array.shape}")
        outputs.append(np.empty(wanted_shape) if array is None else array)
    if grad and out is not None and np.shares_memory(outputs[0], outputs[1]):
        raise ValueError("out must not have the value and the gradient overlap")
    return outputs


def _safe_from(outputs: list[Array], name: str, array: Array) -> Array:
    """Copy an argument if one point could be written where another is still to be read.

    NumPy's own precaution is not enough: it counts on points being taken in order.
    """

    def place(x: Array) -> tuple[Any, ...]:
        return x.shape, x.strides, x.itemsize, x.ctypes.data

    for output in outputs:
        if np.may_share_memory(array, output) and (
            name in SEQUENCES or place(array) != place(output)
        ):
            return array.copy()
    return array


def _as_float64(array: Array) -> Array:
    if array.dtype.itemsize <= 8:
        return array.astype(np.float64, copy=False)
    with np.errstate(all="ignore"):
        return array.astype(np.float64)


def _fill(
    ufunc: np.ufunc, arguments: Mapping[str, Array], outputs: list[Array], threads: int
) -> bool:
    """Compute the outputs. Return whether all arguments were valid."""
    shape = outputs[0].shape
    if prod(shape) <= chunk_limit(prod(shape), threads):
        return call_ufunc(ufunc, (*map(_as_float64, arguments.values()), *outputs)) is not None
    views = []
    for name, array in arguments.items():
        # Casting a small argument first keeps its broadcast axes free of cost.
        source = _as_float64(array) if array.size <= LARGEST_CHUNK else array
        views.append(np.broadcast_to(source, shape + source.shape[-1:] * (name in SEQUENCES)))

    def run(chunk: Chunk) -> bool:
        inputs = [_as_float64(view[chunk]) for view in views]
        return call_ufunc(ufunc, (*inputs, *[output[chunk] for output in outputs])) is not None

    return run_chunks(run, shape, threads)


def evaluate_arrays(
    statistic: str, start: str, grad: bool, threads: int, out: Any, arguments: Mapping[str, Any]
) -> Any:
    """Return the value, or the value and the gradient."""
    arrays = {name: as_real(name, value) for name, value in arguments.items()}
    outputs = _output_arrays(out, batch_shape(arrays), grad, derivative_count(arrays))
    # The kernels check each point as they go, for free. But they see nothing of an empty
    # batch or of moments beyond the highest order, and the user's own output must not be written
    # before all is known to be well.
    has_unseen_moments = "marks" in arrays and arrays["marks"].shape[-1] > MAX_ORDER
    if out is not None or not outputs[0].size or has_unseen_moments:
        check_values(arrays, start == "stationary")
    if out is not None:
        arrays = {name: _safe_from(outputs, name, array) for name, array in arrays.items()}
    ufuncs = MARKED_UFUNCS if "marks" in arrays else UFUNCS
    if not _fill(ufuncs[statistic, start, grad], arrays, outputs, threads):
        check_values(arrays, start == "stationary")
        raise MemoryError("no memory is left for the kernels' workspace")
    value = outputs[0][()] if out is None and not outputs[0].shape else outputs[0]
    return (value, outputs[1]) if grad else value
