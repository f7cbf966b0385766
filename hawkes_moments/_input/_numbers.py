"""Turn what the user passed into arrays, and say what is wrong with it."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Callable
from numbers import Complex, Number, Real
from operator import index as as_integer
from typing import Any

import numpy as np

from ._foreign import is_from, is_masked_array, pandas_values, unwrap

Array = np.ndarray[Any, Any]

_EXACT_INTEGERS = 2**53


def _is_real(item: object) -> bool:
    """A `Decimal` is a number, but registered as neither real nor complex."""
    return isinstance(item, Real) or (isinstance(item, Number) and not isinstance(item, Complex))


def _from_objects(name: str, array: Array) -> Array:
    """Convert fractions, decimals and large integers."""
    converted = np.empty(array.shape)
    for position, item in np.ndenumerate(array):
        if not _is_real(item):
            raise TypeError(f"{name} must hold real numbers, got {reprlib.repr(item)}")
        try:
            converted[position] = item
        except OverflowError:
            raise ValueError(f"{name} must be finite, got {reprlib.repr(item)}") from None
    return converted


def as_real(name: str, value: Any) -> Array:
    """Return an array of real numbers, copying nothing that is one already."""
    value = unwrap(name, value)
    if is_masked_array(value) and np.ma.is_masked(value):
        raise ValueError(f"{name} must not be masked")
    labelled = is_from(value, "pandas", "Series", "DataFrame", "Index")
    try:
        array = np.asarray(pandas_values(value) if labelled else value)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, got {reprlib.repr(value)}") from None
    except (TypeError, RuntimeError) as error:  # a tensor that is traced, or on another device
        raise TypeError(f"{name} must be readable as an array of constants") from error
    real = _from_objects(name, array) if array.dtype.kind == "O" else array
    if real.dtype.kind not in ("iuf" if name in ("n", "start") else "biuf"):
        raise TypeError(f"{name} must hold real numbers, got {reprlib.repr(value)}")
    if (
        name == "bins"
        and array.dtype.kind in "iuO"
        and array.size
        and array.max() > _EXACT_INTEGERS
    ):
        raise ValueError(f"bins must be at most 2**53 to be told apart, got {array.max()}")
    return real


def frozen(values: Any) -> Array:
    """Return a copy in doubles that nobody can change."""
    with np.errstate(over="ignore"):
        array = np.array(values, np.float64, order="C")
    array.flags.writeable = False
    return array


def first_where(is_bad: Callable[..., Array], *arrays: Array) -> list[float]:
    """Return the first elements that a test picks out, or none. Memory use is constant."""
    blocks = np.nditer(
        arrays,
        ["external_loop", "buffered", "zerosize_ok"],
        op_dtypes=[np.float64] * len(arrays),
        casting="same_kind",
    )
    with np.errstate(all="ignore"):
        for block in blocks:
            columns = block if len(arrays) > 1 else (block,)
            if (bad := is_bad(*columns)).any():
                return [float(column[bad][0]) for column in columns]
    return []


def refuse(name: str, array: Array, is_bad: Callable[[Array], Array], wanted: str) -> None:
    """Raise an error for the first element that a test picks out."""
    for value in first_where(is_bad, array):
        shown = int(value) if array.dtype.kind in "iu" else value
        raise ValueError(f"{name} must be {wanted}, got {shown!r}")


def check_size(name: str, array: Array, what: str = "") -> None:
    """Refuse negative and infinite elements. NaN passes."""
    if array.size and not 0 <= float(array.min()) <= float(array.max()) < np.inf:
        refuse(name, array, lambda x: (x < 0) | (x == np.inf), f"{what}finite and not negative")


def as_number(name: str, value: Any) -> float:
    """Return one finite number that is not negative."""
    if type(value) in (float, int) and 0 <= value < 1e308:
        return float(value)
    array = as_real(name, value)
    if array.shape or np.isnan(array):
        raise ValueError(f"{name} must be a single number, got {reprlib.repr(value)}")
    check_size(name, array, "an intensity that is " if name == "start" else "")
    return float(array)


def as_level(level: Any) -> float:
    """Return the chance that an interval is to have."""
    if not 0 < (chance := as_number("level", level)) < 1:
        raise ValueError(f"level must be between 0 and 1, got {level!r}")
    return chance


def as_flag(name: str, value: Any) -> bool:
    """Return a truth value that was meant as one."""
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def as_generator(rng: Any) -> np.random.Generator:
    """Read ``rng`` as `numpy.random.default_rng` does."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a numpy.random.Generator or a seed, got {rng!r}") from None


def thread_count(workers: Any) -> int:
    """Read ``workers`` as `scipy.fft` does: a negative count wraps around from all processors."""
    if workers is None:
        return 1
    try:
        count = as_integer(workers)
    except TypeError:
        raise TypeError(f"workers must be an integer, got {workers!r}") from None
    processors = os.cpu_count() or 1
    if count == 0 or count < -processors:
        raise ValueError(f"workers must be positive, or from {-processors} to -1, got {count}")
    return count if count > 0 else processors + 1 + count
