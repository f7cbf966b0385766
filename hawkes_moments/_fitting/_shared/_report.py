"""What the results of the fits print and store alike."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..._input._numbers import Array, as_level

TEST_LEVEL = 0.05


def quantile(level: Any) -> float:
    """Return how many standard errors an interval reaches to each side."""
    return float(ndtri((1 + as_level(level)) / 2))


def interval(value: Any, error: Any, reach: float, kind: str) -> Array:
    """Return two bounds on a last axis: ``"plain"``, ``"clipped"`` at 0 or ``"logarithmic"``."""
    centre, spread = np.asarray(value)[..., None], np.multiply.outer(error, [-reach, reach])
    if kind == "logarithmic":
        with np.errstate(over="ignore"):
            return np.asarray(centre * np.exp(spread / centre))
    return np.asarray(np.maximum(centre + spread, 0 if kind == "clipped" else -np.inf))


def estimate_line(
    name: str, room: int, value: float, errors: Iterable[float], bounds: Iterable[float]
) -> str:
    """Return one row of a summary's table."""
    numbers = f"{value:>11.4g}" + "".join(f"{error:>11.2g}" for error in errors)
    return f"{name:<{room}}{numbers}   " + " to ".join(f"{bound:.4g}" for bound in bounds)


def test_line(name: str, statistic: float, degrees: float, pvalue: float) -> str:
    """Report a test of fit."""
    return f"{name}: {statistic:.1f} on {degrees:.0f} degrees of freedom, p = {pvalue:.2g}"


def rejection_lines(pvalue: float) -> list[str]:
    """Say so if a test rejects a `Model`."""
    if pvalue < TEST_LEVEL:
        return ["The test rejects the model at the 5% level: it is an approximation."]
    return []


def joined(*messages: str) -> str:
    """Make one warning of several."""
    return ". Also, ".join(filter(None, messages))


def warning_lines(message: str) -> list[str]:
    """Return the end of a summary."""
    return textwrap.wrap(f"Warning: {message}.", 80) if message else []


def plain(value: Any) -> Any:
    """Return an array in Python's own types: NumPy 1 cannot read all that NumPy 2 pickles."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
