"""Replace a distribution of marks by its moments."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._input._foreign import is_from, is_masked_array, unwrap
from .._input._marks._moments import is_distribution
from .._input._numbers import as_real
from ._domain import check_argument, check_sequence


def _highest_order(arguments: Mapping[str, Any]) -> int:
    """Read the order from an evaluator's first argument, in any container."""
    name, value = next(iter(arguments.items()))
    value = unwrap(name, value)
    if name != "n":
        shape = tuple(value.shape if hasattr(value, "shape") else as_real(name, value).shape)
        check_sequence(name, shape)
        return int(shape[-1])
    if is_from(value, "xarray", "Dataset"):
        value = value.to_array()
    orders = as_real(name, value.filled(1) if is_masked_array(value) else value)
    check_argument(name, orders)
    return int(np.max(orders, initial=1))


def moments_for(law: Any, arguments: Mapping[str, Any]) -> tuple[float, ...]:
    """Return the moments that an evaluator's other arguments call for."""
    from .._input._marks._law_moments import law_moments  # most programs never need it

    return law_moments(law, _highest_order(arguments))


def as_moments(marks: Any, arguments: Mapping[str, Any]) -> Any:
    """Return the moments of a distribution, and other marks as they are."""
    if is_distribution(marks):
        return moments_for(marks, arguments)
    if isinstance(marks, list | tuple) and marks and is_distribution(marks[0]):
        raise TypeError(
            "marks must be one distribution, not a list of them. For several laws, give a row of "
            "raw moments for each"
        )
    return marks
