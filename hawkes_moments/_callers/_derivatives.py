"""Which operands have derivatives, and what to say of the others."""

from __future__ import annotations

from .._kernels import STATISTICS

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
