"""A model's statistic as a function of ``nu``, ``a`` and ``b`` alone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input._numbers import Array, as_real
from .._kernels import STATISTICS
from .._models import Model
from .._models._queries import value_shape

RATES = "nu", "a", "b"


def operand_names(statistic: str, start: str) -> tuple[str, ...]:
    """Name a closed kernel's operands. A given start is the last of them."""
    return STATISTICS[statistic] + ("start",) * (start == "given")


def no_derivative(name: str) -> NotImplementedError:
    """Return the error for a derivative in an argument other than the rates."""
    return NotImplementedError(
        f"hawkes_moments has derivatives in nu, a and b alone, and none in {name}; "
        "make it a constant"
    )


def no_second_derivative() -> NotImplementedError:
    """Return the error for a derivative of a gradient."""
    return NotImplementedError("hawkes_moments has no second derivatives")


@dataclass(frozen=True, eq=False)
class Statistic:
    """All of a call but the rates."""

    kind: str
    factors: tuple[Any, ...]
    start: Any
    options: dict[str, Any]

    def __call__(self, grad: bool, *rates: Any) -> tuple[Array, ...]:
        """Return the value, then perhaps its three derivatives."""
        statistic = getattr(Model(*map(np.asarray, rates), **self.options), self.kind)
        found = statistic(*self.factors, start=self.start, grad=grad)
        return tuple(map(np.asarray, (found[0], *found[1]) if grad else (found,)))

    def shape(self, *shapes: tuple[int, ...]) -> tuple[int, ...]:
        """Return the value's shape for rates of some shapes, and refuse what suits no rates."""
        nu, a, b = map(np.ones, shapes)
        given = not isinstance(self.start, str)
        leading = as_real("start", self.start).shape if given else ()
        shape = value_shape(self.factors, leading[: max(len(leading) - a.ndim, 0)])
        nowhere = [factor * np.empty((0,) + (1,) * len(shape)) for factor in self.factors]
        Model(nu, 0 * a, b, **self.options).cumulant(*nowhere, start=self.start)
        return shape
