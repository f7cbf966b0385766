"""Read the parameters that `fit_events` is to hold at given values."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._input._foreign import is_from
from ..._input._numbers import Array, as_real, refuse
from ._events import Events
from ._options import POWER_RANGE

Fixed = dict[str, Array]
"""Values by name, with axes of types. An entry that is NaN is free; all-NaN values are dropped."""

_NAMES = "nu", "a", "exponent", "c", "p"


def _in_order_of_types(name: str, value: Any, names: Sequence[Any] | None) -> Any:
    """Sort a pandas series or frame by the types' labels. Those that it lacks are free."""
    if not names or not is_from(value, "pandas", "Series", "DataFrame"):
        return value
    unknown = [label for axis in value.axes for label in axis if label not in names]
    if unknown:
        raise ValueError(
            f"{name} has the label {unknown[0]!r}, which is none of the types {list(names)}"
        )
    by_row = value.reindex(list(names))
    return by_row if value.ndim == 1 else by_row.reindex(columns=list(names))


def _read_entries(key: str, value: Any, names: Sequence[Any] | None) -> Array:
    """Return a value in its full shape. One number stands for every entry."""
    name = f"fixed[{key!r}]"
    types = len(names) if names else 1
    shape = {"nu": (types,), "a": (types, types)}.get(key, ())
    entries = as_real(name, _in_order_of_types(name, value, names)).astype(float)
    if entries.shape not in ((), shape):
        wanted = f"one number, or of shape {shape}" if shape else "one number"
        raise ValueError(f"{name} must be {wanted}; got shape {entries.shape}")
    return np.full(shape, entries)


def read_fixed(fixed: Any, names: Sequence[Any] | None) -> Fixed:
    """Return the values by name, for types of some ``names``."""
    if fixed is None:
        return {}
    if not isinstance(fixed, Mapping):
        raise TypeError(
            f"fixed must be a dict of values by name, such as {{'nu': 0}}; "
            f"got {reprlib.repr(fixed)}"
        )
    for key in fixed:
        if key not in _NAMES:
            advice = "; for the decays, pass decays" if key == "b" else ""
            raise ValueError(f"fixed can hold {', '.join(_NAMES)}, but got {key!r}{advice}")
    values = {key: _read_entries(key, value, names) for key, value in fixed.items()}
    return {key: value for key, value in values.items() if not np.isnan(value).all()}


def has_no_immigrants(fixed: Fixed) -> bool:
    """Tell whether every type's baseline is held at 0."""
    return "nu" in fixed and not fixed["nu"].any()


def _check_range(fixed: Fixed, key: str, least: float, greatest: float) -> None:
    wanted = f"from {least:.3g} to {greatest:.3g}"
    refuse(f"fixed[{key!r}]", fixed[key], lambda x: (x < least) | (x > greatest), wanted)


def check_fixed(fixed: Fixed, events: Events, kernel: str, is_baseline_constant: bool) -> None:
    """Refuse values that are out of range, or that the fit does not have."""
    for key in "c", "p":
        if key in fixed and kernel != "power law":
            raise ValueError(f'fixed has {key!r}, which is for kernel="power law"')
    if "c" in fixed:
        span = events.span * events.unit
        _check_range(fixed, "c", 1e-15 * span, 1e6 * span)
    if "p" in fixed:
        _check_range(fixed, "p", *POWER_RANGE)
    if "exponent" in fixed:
        if events.log_marks is None:
            raise ValueError(
                "fixed has 'exponent', which is that of the marks, so marks must be given"
            )
        largest = events.log_marks.largest_exponent / events.log_marks.deviation
        _check_range(fixed, "exponent", -largest, largest)
    if "a" in fixed:
        refuse(
            "fixed['a']", fixed["a"], lambda a: abs(a) > 0, "0 for no excitation, or NaN for free"
        )
    if "nu" in fixed:
        largest = 1e100 / events.unit
        refuse("fixed['nu']", fixed["nu"], lambda x: (x < 0) | (x > largest), "finite, from 0 up")
        if not is_baseline_constant:
            raise ValueError("fixed['nu'] is a constant baseline, so leave out period and trend")
