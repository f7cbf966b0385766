"""Call the kernels at one point, from code that Numba compiles."""

from __future__ import annotations

from collections.abc import Callable
from ctypes import CFUNCTYPE, c_double, c_int, c_void_p
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from .. import _kernels

_MAX_ORDER = _kernels.MAX_ORDER
_MOST_DERIVATIVES = 3 + _MAX_ORDER
_EMPTY, _STATIONARY, _GIVEN = map(_kernels.STARTS.index, ("empty", "stationary", "given"))

_POINTER = types.CPointer(types.float64)
_LEADING = types.intc, types.intc, _POINTER, *[types.float64] * 4
_TRAILING = types.intc, types.float64, _POINTER


def _linked(name: str, *arguments: Any) -> tuple[int, Any]:
    """Return the address of a function of the kernels, and the function as Numba calls it.

    Linking by name, rather than by address, lets Numba cache the callers.
    """
    symbol = f"hawkes_moments_{name}"
    address = numba.extending.get_cython_function_address(_kernels.__name__, name)
    binding.add_symbol(symbol, address)
    return address, types.ExternalFunction(symbol, types.float64(*arguments))


_ADDRESS, _evaluate_point = _linked("evaluate_point", *_LEADING, *_TRAILING)
_MARKED_ADDRESS, _evaluate_marked_point = _linked(
    "evaluate_marked_point", *_LEADING, _POINTER, types.intc, *_TRAILING
)


@intrinsic
def _on_stack(_: Any, size: Any) -> Any:
    """Allocate a constant number of doubles, or give a null pointer for none."""
    if not isinstance(size, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        if not size.literal_value:
            return context.get_constant_null(_POINTER)
        return cgutils.alloca_once(
            builder, context.get_value_type(types.float64), size.literal_value
        )

    return _POINTER(size), generate


def read_start(start: Any) -> tuple[int, float]:
    """Return the code of a start and its intensity."""
    if isinstance(start, str):
        return {"empty": _EMPTY, "stationary": _STATIONARY}.get(start, -1), 0.0
    return _GIVEN, start


@overload(read_start, strict=False, prefer_literal=True)
def _read_start_by_type(start: Any) -> Callable[[Any], tuple[int, float]]:
    if isinstance(start, types.StringLiteral):  # comparing text would cost a third of a call
        known = read_start(start.literal_value)
        return lambda start: known
    if isinstance(start, types.Number):
        return lambda start: (_GIVEN, float(start))
    return lambda start: (
        _EMPTY if start == "empty" else _STATIONARY if start == "stationary" else -1,
        0.0,
    )


def _call_interpreted(
    statistic: int, n: Any, points: Any, rates: Any, start: Any, gradient: Any, marks: Any
) -> float:
    """Do what `_call_compiled` does, for ``NUMBA_DISABLE_JIT=1``."""
    count = 0 if marks is None else len(marks)
    if gradient is not None and len(gradient) != 3 + count:
        return np.nan
    order = int(n) if n in range(1, _MAX_ORDER + 1) else 0
    copied = (c_double * _MAX_ORDER)(*points[:_MAX_ORDER])
    derivatives = None if gradient is None else (c_double * (3 + count))()
    leading = c_int, c_int, c_void_p, *[c_double] * 4
    trailing = c_int, c_double, c_void_p
    if marks is None:
        function = CFUNCTYPE(c_double, *leading, *trailing)(_ADDRESS)
        value: float = function(statistic, order, copied, *rates, *start, derivatives)
    else:
        function = CFUNCTYPE(c_double, *leading, c_void_p, c_int, *trailing)(_MARKED_ADDRESS)
        moments = (c_double * count)(*marks)
        value = function(statistic, order, copied, *rates, moments, count, *start, derivatives)
    if gradient is not None:
        gradient[:] = derivatives
    return value


@numba.njit(nogil=True)
def _call_compiled(
    statistic: int, n: Any, points: Any, rates: Any, start: Any, gradient: Any, marks: Any
) -> float:
    order = int(n) if 1 <= n <= _MAX_ORDER and n == int(n) else 0
    copied, derivatives = _on_stack(_MAX_ORDER), _on_stack(0)
    for i in range(min(len(points), _MAX_ORDER)):
        copied[i] = points[i]
    count = 0
    if marks is not None:
        count = len(marks)
    if gradient is not None:
        if len(gradient) != 3 + count:
            return np.nan
        derivatives = _on_stack(_MOST_DERIVATIVES)
    code, intensity = start
    width, nu, a, b = rates
    read = min(count, _MAX_ORDER)  # no statistic depends on a later moment
    if marks is None:
        value: float = _evaluate_point(
            statistic, order, copied, width, nu, a, b, code, intensity, derivatives
        )
    else:
        moments = _on_stack(_MAX_ORDER)
        for i in range(read):
            moments[i] = marks[i]
        value = _evaluate_marked_point(
            statistic, order, copied, width, nu, a, b, moments, read, code, intensity, derivatives
        )
    if gradient is not None:
        for i in range(3 + read):
            gradient[i] = derivatives[i]
        for i in range(3 + read, 3 + count):
            gradient[i] = np.nan if np.isnan(value) else 0.0
    return value


call: Callable[..., float] = _call_interpreted if numba.config.DISABLE_JIT else _call_compiled
