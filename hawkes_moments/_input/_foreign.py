"""Keep what `numpy.asarray` would drop in silence from other libraries' objects.

A library that the user has not imported cannot have made an argument, so none is ever imported
for the asking.
"""

from __future__ import annotations

import sys
from contextlib import suppress
from typing import Any

import numpy as np

_BARE = frozenset((float, int, bool, str, np.float64, np.int64, np.ndarray))


def is_from(value: Any, module: str, *classes: str) -> bool:
    """Tell whether a value is of one of a module's classes."""
    found = sys.modules.get(module)
    return found is not None and isinstance(value, tuple(getattr(found, c, ()) for c in classes))


def is_masked_array(value: Any) -> bool:
    """Tell whether a value is one of NumPy's masked arrays."""
    return is_from(value, "numpy.ma", "MaskedArray")


def _carriers(value: Any) -> list[Any]:
    """List the objects that would hold a value's unit. Labelled ones answer to any attribute."""
    if is_from(value, "pandas", "DataFrame"):
        return list(value.dtypes)
    if is_from(value, "pandas", "Series", "Index"):
        return [value.dtype]
    if is_from(value, "xarray", "DataArray", "Variable"):
        return _carriers(value.data)
    if is_from(value, "xarray", "Dataset"):
        return []
    return [value._meta] if is_from(value, "dask.array", "Array") else [value]


def _refuse_units(name: str, value: Any) -> None:
    """Refuse the quantities of pint, astropy, unyt and quantities, unless they are pure numbers."""
    for carrier in _carriers(value):
        unit = getattr(carrier, "units", None)
        unit = getattr(carrier, "unit", None) if unit is None else unit
        if unit is None or isinstance(unit, str):
            continue
        if str(unit) not in ("", "dimensionless", "1.0 dimensionless"):
            raise TypeError(
                f"{name} has the unit {unit}, which would be ignored. Pass plain numbers, with "
                'all times and rates in one unit, as from .m_as("s") in pint or .to_value("s") '
                "in astropy"
            )


def _refuse_tangent(name: str, value: Any) -> None:
    """Refuse a tensor in PyTorch's forward mode. It guards those in reverse mode itself."""
    if not is_from(value, "torch", "Tensor"):
        return
    with suppress(RuntimeError):  # under `vmap`, where reading the tensor will fail as well
        if sys.modules["torch"].autograd.forward_ad.unpack_dual(value).tangent is not None:
            raise TypeError(f"{name} must be a constant, but PyTorch is differentiating in it")


def _decoded(column: Any) -> Any:
    """Undo Arrow's encodings, through which NumPy loses nulls and time zones."""
    import pyarrow.compute

    if pyarrow.types.is_run_end_encoded(column.type):
        return _decoded(pyarrow.compute.run_end_decode(column))
    if pyarrow.types.is_dictionary(column.type):
        return _decoded(column.cast(column.type.value_type))
    return column


def _unwrap_members(name: str, members: list[Any] | tuple[Any, ...]) -> Any:
    if _BARE.issuperset(map(type, members)):
        return members
    members = [unwrap(name, member) for member in members]
    if any(map(is_masked_array, members)) and len(set(map(np.shape, members))) == 1:
        return np.ma.stack(members)
    return members


def unwrap(name: str, value: Any) -> Any:
    """Return a value without a unit, with any mask as NumPy's and any labels as pandas'."""
    if type(value) in _BARE:
        return value
    if isinstance(value, list | tuple):
        return _unwrap_members(name, value)
    if type(value).__module__.startswith("narwhals") and hasattr(value, "to_native"):
        return unwrap(name, value.to_native())
    if is_from(value, "pyarrow", "Array", "ChunkedArray"):
        return _decoded(value)
    if is_from(value, "pyarrow", "Table", "RecordBatch"):
        return sys.modules["pyarrow"].table(list(map(_decoded, value.columns)), value.column_names)
    if is_from(value, "dask.dataframe", "Series", "DataFrame", "Index"):
        value = value.compute()
    _refuse_units(name, value)
    _refuse_tangent(name, value)
    if is_from(value, "pint", "Quantity"):
        return unwrap(name, value.magnitude)
    if is_from(value, "astropy.utils.masked", "Masked"):
        return np.ma.MaskedArray(np.asarray(value.unmasked), value.mask)
    if is_from(value, "pandas.api.extensions", "ExtensionArray"):
        return sys.modules["pandas"].Index(value)
    return value


def pandas_values(value: Any) -> Any:
    """Return what a pandas object holds, with NaN for a missing number."""
    dtypes = list(value.dtypes) if value.ndim == 2 else [value.dtype]
    if all(isinstance(dtype, np.dtype) for dtype in dtypes):
        return value.to_numpy()
    if not all(dtype.kind in "biuf" for dtype in dtypes):
        return value.to_numpy()
    if value.ndim == 1 and not value.hasnans:
        return np.asarray(value.to_numpy(getattr(value.dtype, "numpy_dtype", None)))
    return value.to_numpy(dtype=float, na_value=np.nan)
