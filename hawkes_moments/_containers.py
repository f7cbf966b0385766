"""Carry labels, masks and laziness through an evaluation.

Each function here unwraps one library's objects, evaluates on what they hold, and wraps the
result again. A library that the user has not imported cannot have made an argument, so none
is ever imported for the asking.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from ._arguments import SEQUENCES, as_real, batch_shape, check_sequence, check_values
from ._arrays import evaluate_arrays

_PARAMETER_NAMES = ["nu", "a", "b"]


@dataclass(frozen=True)
class Evaluation:
    """All of a call but its array arguments."""

    statistic: str
    start: str
    grad: bool
    threads: int
    out: Any


def _instances(arguments: Mapping[str, Any], module: str, *classes: str) -> dict[str, Any]:
    kinds = tuple(getattr(sys.modules.get(module), name, ()) for name in classes)
    return {name: value for name, value in arguments.items() if isinstance(value, kinds)}


def _refuse_out(evaluation: Evaluation, what: str) -> None:
    if evaluation.out is not None:
        raise TypeError(f"out cannot be used with {what} arguments")


def _evaluate_positional(evaluation: Evaluation, names: list[str], *values: Any) -> Any:
    return evaluate_any(evaluation, dict(zip(names, values, strict=True)))


def _with_xarray(evaluation: Evaluation, arguments: Mapping[str, Any], own: dict[str, Any]) -> Any:
    xarray = sys.modules["xarray"]
    core_dims = []
    for name, value in arguments.items():
        if name in SEQUENCES and name in own:
            if not hasattr(value, "shape"):
                raise TypeError(f"{name} must be a DataArray, to have a last axis; got a Dataset")
            check_sequence(name, value.shape)
        core_dims.append(value.dims[-1:] if name in SEQUENCES and name in own else ())
    result = xarray.apply_ufunc(
        partial(_evaluate_positional, evaluation, list(arguments)),
        *arguments.values(),
        input_core_dims=core_dims,
        output_core_dims=[(), ("parameter",)][: 1 + evaluation.grad],
        join=xarray.get_options()["arithmetic_join"],
        dask="allowed",
        keep_attrs=False,
    )
    if evaluation.grad and hasattr(result[1], "assign_coords"):
        return result[0], result[1].assign_coords(parameter=_PARAMETER_NAMES)
    return result


def pandas_values(name: str, value: Any) -> Any:
    """Return what a pandas object holds, with NaN for a missing number."""
    dtypes = list(value.dtypes) if value.ndim == 2 else [value.dtype]
    if all(isinstance(dtype, np.dtype) for dtype in dtypes) or name == "n":
        return value.to_numpy()
    if all(dtype.kind in "biuf" for dtype in dtypes):
        return value.to_numpy(dtype=float, na_value=np.nan)
    return value.to_numpy()


def _with_pandas(evaluation: Evaluation, arguments: Mapping[str, Any], own: dict[str, Any]) -> Any:
    """Align as pandas' arithmetic does: by label, from the last axis, keeping every label."""
    pandas = sys.modules["pandas"]
    labels = {
        name: value.axes[: value.ndim - (name in SEQUENCES)]
        for name, value in own.items()
        if not isinstance(value, pandas.Index)
    }
    axes = []
    for axis in range(-max(map(len, labels.values()), default=0), 0):
        indexes = [each[axis] for each in labels.values() if len(each) >= -axis]
        axes.append(reduce(lambda x, y: x if x.equals(y) else x.union(y), indexes))
    plain = dict(arguments)
    for name, value in own.items():
        for axis, index in enumerate(labels.get(name, ())):
            common = axes[axis - len(labels[name])]
            if not index.equals(common):
                if not index.is_unique:
                    raise ValueError(f"{name} has repeated labels, and others than its neighbours")
                value = value.reindex(**{("index", "columns")[axis]: common})
        plain[name] = pandas_values(name, value)
    result = evaluate_any(evaluation, plain)
    if not axes:
        return result
    value, gradient = result if evaluation.grad else (result, None)
    if value.shape != tuple(map(len, axes)):
        raise ValueError(
            f"the result has shape {value.shape}, which the labels of {', '.join(labels)} do "
            "not fit; pass plain arrays, or use xarray"
        )
    labelled = (pandas.Series if len(axes) == 1 else pandas.DataFrame)(value, *axes, copy=False)
    if gradient is None:
        return labelled
    columns = pandas.Index(_PARAMETER_NAMES, name="parameter")
    if len(axes) == 2:
        columns = pandas.MultiIndex.from_product([axes[1].to_flat_index(), columns])
    table = gradient.reshape(len(axes[0]), len(columns))
    return labelled, pandas.DataFrame(table, axes[0], columns, copy=False)


def _evaluate_block(evaluation: Evaluation, names: list[str], *values: Any) -> Any:
    """Evaluate a Dask block. The value goes before the gradient on one last axis."""
    result = _evaluate_positional(evaluation, names, *values)
    if not evaluation.grad:
        return np.asanyarray(result)
    library = np.ma if hasattr(result[1], "mask") else np
    return library.concatenate([np.asanyarray(result[0])[..., None], result[1]], axis=-1)


def _with_dask(evaluation: Evaluation, arguments: Mapping[str, Any], own: dict[str, Any]) -> Any:
    _refuse_out(evaluation, "Dask")
    dask = sys.modules["dask.array"]
    arrays = dict(arguments)
    for name, value in arguments.items():
        if name in own:
            as_real(name, np.empty(0, value.dtype))
        elif not hasattr(value, "mask"):
            arrays[name] = as_real(name, value)
            check_values({name: arrays[name]})
    if all(size == size for array in own.values() for size in array.shape):  # NaN if unknown
        batch_shape(arrays)
    rank = max(array.ndim - (name in SEQUENCES) for name, array in arrays.items())
    operands = []
    for name, array in arrays.items():
        axes = list(range(rank - array.ndim + (name in SEQUENCES), rank + (name in SEQUENCES)))
        operands += [dask.asanyarray(array), axes]
    lazy = dask.blockwise(
        partial(_evaluate_block, evaluation, list(arrays)),
        [*range(rank), -1][: rank + evaluation.grad],
        *operands,
        new_axes={-1: 4} if evaluation.grad else None,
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
        return masked, np.ma.MaskedArray(result[1], np.stack([mask] * 3, axis=-1))
    return masked


_LIBRARIES: tuple[tuple[str, tuple[str, ...], Callable[..., Any]], ...] = (
    ("xarray", ("DataArray", "Dataset", "Variable"), _with_xarray),
    ("dask.array", ("Array",), _with_dask),
    ("pandas", ("Series", "DataFrame", "Index"), _with_pandas),
    ("numpy.ma", ("MaskedArray",), _with_masks),
)


def evaluate_any(evaluation: Evaluation, arguments: Mapping[str, Any]) -> Any:
    """Evaluate on arguments from any mix of libraries, the outermost wrapper first."""
    for module, classes, evaluate in _LIBRARIES:
        if module in sys.modules and (own := _instances(arguments, module, *classes)):
            return evaluate(evaluation, arguments, own)
    e = evaluation
    return evaluate_arrays(e.statistic, e.start, e.grad, e.threads, e.out, arguments)
