"""Which operands have derivatives, and what to say of the others."""

from __future__ import annotations

from typing import Any

from .._evaluating._domain import start_kind
from .._kernels import STATISTICS

RATES = "nu", "a", "b"


def operand_names(statistic: str, start: str, marked: bool) -> tuple[str, ...]:
    """Name a closed kernel's operands. Any given start and any marks are the last of them."""
    return STATISTICS[statistic] + ("start",) * (start == "given") + ("marks",) * marked


def named_operands(
    statistic: str, operands: tuple[Any, ...], start: Any, marks: Any
) -> dict[str, Any]:
    """Collect an evaluator's arguments in the sequence of `operand_names`."""
    names = operand_names(statistic, start_kind(start), marks is not None)
    every = dict(zip(STATISTICS[statistic], operands, strict=True), start=start, marks=marks)
    return {name: every[name] for name in names}


def no_derivative(name: str) -> NotImplementedError:
    """Return the error for a derivative that the kernels do not have."""
    return NotImplementedError(
        "hawkes_moments has derivatives in nu, a, b, a rectangular array of the marks' moments and "
        f"a model's start, and none in {name}; make it a constant"
    )


def no_second_derivative() -> NotImplementedError:
    """Return the error for a derivative of a gradient."""
    return NotImplementedError("hawkes_moments has no second derivatives")
