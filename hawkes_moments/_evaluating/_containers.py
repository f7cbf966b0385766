"""Carry labels, masks and laziness through an evaluation.

Each function here unwraps one library's objects, evaluates on what they hold, and wraps the
result again.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from .._input._foreign import is_from, is_masked_array, unwrap
from .._input._numbers import as_real
from ._arrays import evaluate_arrays
from ._domain import (
    SEQUENCES,
    batch_shape,
    check_argument,
    check_sequence,
    derivative_count,
    derivative_names,
)
from ._labels import align, batch_labels, labelled


@dataclass(frozen=True)
class Evaluation:
    """All of a call but its array arguments."""

    statistic: str
    start: str
    grad: bool
    threads: int
    out: Any


def _refuse_out(evaluation: Evaluation, what: str) -> None:
    if evaluation.out is not None:
        raise TypeError(f"out cannot be used with {what} arguments")


def _evaluate_positional(evaluation: Evaluation, names: list[str], *values: Any) -> Any:
    return evaluate_any(evaluation, dict(zip(names, values, strict=True)))


def _evaluate_in_dimensions(
    evaluation: Evaluation, names: list[str], named: list[str], *values: Any
) -> Any:
    """Evaluate for xarray, which can name no axis beyond those of its own arguments."""
    arguments = {name: unwrap(name, value) for name, value in zip(names, values, strict=True)}
    if all(map(_has_known_shape, arguments.values())):
        shape = batch_shape({name: arguments[name] for name in named})
        for name, value in arguments.items():
            if batch_shape({key: arguments[key] for key in (*named, name)}) != shape:
                raise ValueError(
                    f"{name} has shape {value.shape}, which the dimensions of {', '.join(named)} "
                    "do not fit; make it a DataArray"
                )
    return evaluate_any(evaluation, arguments)


def _has_known_shape(array: Any) -> bool:
    """Dask gives NaN for a length that it does not know."""
    return all(size == size for size in array.shape)


def _as_array(name: str, value: Any) -> Any:
    """Make an array of all but the masked and the lazy, which are arrays already."""
    keep = is_masked_array(value) or is_from(value, "dask.array", "Array")
    return value if keep else as_real(name, value)


def _xarray_beside_pandas(
    evaluation: Evaluation, arguments: Mapping[str, Any], own: dict[str, Any], indexed: str
) -> Any:
    """Leave the labels to pandas, if xarray has none."""
    for name, value in own.items():
        if not hasattr(type(value), "ndim") or value.ndim > (name in SEQUENCES):
            raise TypeError(
                f"{indexed} is labelled by pandas and {name} by xarray, and their labels cannot "
                f"be matched; convert one, as with xarray.DataArray({indexed})"
            )
    return evaluate_any(evaluation, {**arguments, **{name: x.data for name, x in own.items()}})


def _with_xarray(evaluation: Evaluation, arguments: Mapping[str, Any], own: dict[str, Any]) -> Any:
    xarray = sys.modules["xarray"]
    core_dims = []
    for name, value in arguments.items():
        if batch_labels(name, value):
            return _xarray_beside_pandas(evaluation, arguments, own, name)
        if name in SEQUENCES and name in own:
            if isinstance(value, xarray.Dataset):
                raise TypeError(f"{name} must be a DataArray, to have a last axis; got a Dataset")
            check_sequence(name, value.shape)
        core_dims.append(value.dims[-1:] if name in SEQUENCES and name in own else ())
    result = xarray.apply_ufunc(
        partial(_evaluate_in_dimensions, evaluation, list(arguments), list(own)),
        # xarray would take anything with keys for a Dataset.
        *(value if name in own else _as_array(name, value) for name, value in arguments.items()),
        input_core_dims=core_dims,
        output_core_dims=[(), ("parameter",)] if evaluation.grad else [()],
        join=xarray.get_options()["arithmetic_join"],
        dask="allowed",
        keep_attrs=False,
    )
    if evaluation.grad and hasattr(result[1], "assign_coords"):
        names = derivative_names(result[1].sizes["parameter"])
        return result[0], result[1].assign_coords(parameter=names)
    return result


def _with_pandas(evaluation: Evaluation, arguments: Mapping[str, Any], own: dict[str, Any]) -> Any:
    arrays, axes = align(own)
    result = evaluate_any(evaluation, {**arguments, **arrays})
    value, gradient = result if evaluation.grad else (result, None)
    if not axes or is_from(value, "dask.array", "Array"):  # pandas cannot hold a lazy array
        return result
    if value.shape != tuple(map(len, axes)):
        raise ValueError(
            f"the result has shape {value.shape}, which the labels of {', '.join(own)} do "
            "not fit; pass plain arrays, or use xarray"
        )
    return labelled(value, gradient, axes)


def _evaluate_block(evaluation: Evaluation, names: list[str], *values: Any) -> Any:
    """Evaluate a Dask block. The value goes before the gradient on one last axis."""
    result = _evaluate_positional(evaluation, names, *values)
    if not evaluation.grad:
        return np.asanyarray(result)
    library = np.ma if is_masked_array(result[1]) else np
    return library.concatenate([np.asanyarray(result[0])[..., None], result[1]], axis=-1)


def _with_dask(evaluation: Evaluation, arguments: Mapping[str, Any], own: dict[str, Any]) -> Any:
    _refuse_out(evaluation, "Dask")
    dask = sys.modules["dask.array"]
    arrays = dict(arguments)
    for name, value in arguments.items():
        if name in own:
            as_real(name, np.empty(0, value.dtype))
        elif not is_masked_array(value):
            arrays[name] = as_real(name, value)
            check_argument(name, arrays[name])
    if all(map(_has_known_shape, own.values())):
        batch_shape(arrays)
    elif "marks" in own and np.isnan(own["marks"].shape[-1:]).any():
        raise ValueError("marks must have a known number of moments; call compute_chunk_sizes()")
    rank = max(array.ndim - (name in SEQUENCES) for name, array in arrays.items())
    operands = []
    for name, array in arrays.items():
        last_axis = [rank + SEQUENCES.index(name)] if name in SEQUENCES else []
        axes = [*range(rank - array.ndim + len(last_axis), rank), *last_axis]
        operands += [dask.asanyarray(array), axes]
    lazy = dask.blockwise(
        partial(_evaluate_block, evaluation, list(arrays)),
        [*range(rank), -1][: rank + evaluation.grad],
        *operands,
        new_axes={-1: 1 + derivative_count(arrays)} if evaluation.grad else None,
        concatenate=True,
        meta=np.empty((0,) * (rank + evaluation.grad)),
        token=evaluation.statistic,
    )
    return (lazy[..., 0], lazy[..., 1:]) if evaluation.grad else lazy


def _with_masks(evaluation: Evaluation, arguments: Mapping[str, Any], own: dict[str, Any]) -> Any:
    _refuse_out(evaluation, "masked")
    plain, masks = dict(arguments), []
    for name, value in own.items():
        # What lies under a mask may be invalid, so it must not be looked at.
        mask = np.ma.getmaskarray(value)
        plain[name] = np.where(mask, 1 if name == "n" else np.nan, as_real(name, value.filled(1)))
        masks.append(mask.any(axis=-1) if name in SEQUENCES and mask.ndim else mask)
    result = evaluate_any(evaluation, plain)
    value = result[0] if evaluation.grad else result
    mask = reduce(np.logical_or, masks, np.zeros(np.shape(value), bool))
    masked = np.ma.MaskedArray(value, mask)[()]
    if evaluation.grad:
        return masked, np.ma.MaskedArray(result[1], np.stack([mask] * result[1].shape[-1], axis=-1))
    return masked


_LIBRARIES: tuple[tuple[str, tuple[str, ...], Callable[..., Any]], ...] = (
    ("xarray", ("DataArray", "Dataset", "Variable"), _with_xarray),
    ("pandas", ("Series", "DataFrame", "Index"), _with_pandas),
    ("dask.array", ("Array",), _with_dask),
    ("numpy.ma", ("MaskedArray",), _with_masks),
)


def evaluate_any(evaluation: Evaluation, arguments: Mapping[str, Any]) -> Any:
    """Evaluate on arguments from any mix of libraries, the outermost wrapper first."""
    arguments = {name: unwrap(name, value) for name, value in arguments.items()}
    for module, classes, evaluate in _LIBRARIES:
        if own := {name: x for name, x in arguments.items() if is_from(x, module, *classes)}:
            return evaluate(evaluation, arguments, own)
    e = evaluation
    return evaluate_arrays(e.statistic, e.start, e.grad, e.threads, e.out, arguments)
