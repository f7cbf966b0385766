"""Check the arguments of the fits and their results that are not data."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._events._durations import is_duration
from ..._input._numbers import Array, as_number, as_real, refuse

MOST_TERMS = 6
MOST_JUMPS = 2500
POWER_RANGE = 0.05, 20.0
"""Of a fitted power law's ``p``."""

_FEWEST_CYCLES = 3
_MOST_STEPS = 100_000


def is_whole(value: Any) -> bool:
    """Tell whether a value is an integer, and no truth value."""
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def read_order(order: Any) -> int:
    """Return the highest order of the statistics to match."""
    if not is_whole(order) or order not in (2, 3):
        raise ValueError(f"order must be 2 or 3, got {order!r}")
    return int(order)


def read_method(method: Any, order: int) -> str:
    """Return the name of the estimator of `fit_model`."""
    if not isinstance(method, str) or method not in ("spectrum", "likelihood"):
        raise ValueError(f'method must be "spectrum" or "likelihood", got {method!r}')
    if method == "likelihood" and order == 3:
        raise ValueError('order=3 is for method="spectrum"; leave it out')
    return method


def read_width(width: Any) -> float:
    """Return the width of a bin, whose unit becomes that of the rates."""
    if is_duration(width):
        raise TypeError(
            f"width must be a number, got {width!r}. Give it in the unit of time that the rates "
            "should be per: for bins of 15 minutes, 15 gives rates per minute and 0.25 per hour. "
            'For a timedelta, that is width / numpy.timedelta64(1, "h")'
        )
    if np.any(as_real("width", width) <= 0):
        raise ValueError(f"width must be positive, got {width!r}")
    return as_number("width", width)


def read_steps(steps: Any) -> int:
    """Return the number of bins to forecast."""
    if not is_whole(steps) or not 1 <= steps <= _MOST_STEPS:
        raise ValueError(
            f"steps must be a whole number of bins from 1 to {_MOST_STEPS:,}, got {steps!r}"
        )
    return int(steps)


def read_sequence_number(sequence: Any, sequences: int) -> int:
    """Return the number of one of the fitted sequences or series."""
    if not is_whole(sequence) or not 0 <= sequence < sequences:
        raise ValueError(f"sequence must be from 0 to {sequences - 1}, got {sequence!r}")
    return int(sequence)


def read_kernel(kernel: Any, terms: Any, decays: Any) -> str:
    """Return the name of the kernels' shape."""
    if not isinstance(kernel, str) or kernel not in ("exponentials", "power law"):
        raise ValueError(f'kernel must be "exponentials" or "power law", got {kernel!r}')
    if kernel != "exponentials" and (terms is not None or decays is not None):
        raise ValueError('terms and decays are for kernel="exponentials"; leave them out')
    return kernel


def read_terms(terms: Any, decays: Any, unit: float, per: str) -> tuple[int | None, Array | None]:
    """Return the number of terms, and the decays per ``unit`` of time, as far as they are given.

    ``per`` is what an error calls that unit.
    """
    if terms is not None and not (is_whole(terms) and 1 <= terms <= MOST_TERMS):
        raise ValueError(f"terms must be a whole number from 1 to {MOST_TERMS}, got {terms!r}")
    if decays is None:
        return terms, None
    rates = np.atleast_1d(as_real("decays", decays)).astype(float)
    wanted = f"rates from 1e-12 to 1e12 per {per}"
    refuse("decays", rates, lambda b: ~(b * unit >= 1e-12) | (b * unit > 1e12), wanted)
    are_distinct = rates.ndim == 1 and 0 < len(rates) == len(np.unique(rates))
    if not are_distinct or terms not in (None, len(rates)):
        raise ValueError(f"decays must be distinct numbers, one for each term, got {decays!r}")
    return len(rates), rates * unit


def check_jumps(name: str, types: int, terms: int | None, advice: str) -> None:
    """Refuse a fit with too many parameters."""
    if types**2 * (terms or 1) > MOST_JUMPS:
        raise ValueError(
            f"{name} has {types:,} types, which with {terms or 1} terms pass the limit of "
            f"{MOST_JUMPS:,} jumps; {advice}"
        )


def read_trend(trend: Any, series: int, most_parameters: int) -> int | None:
    """Return the degrees of freedom that each series' trend has beyond its level."""
    if trend is None:
        return None
    if not is_whole(trend) or trend < 0:
        raise ValueError(
            "trend must be a whole number of degrees of freedom: 0 for a level in each series, 1 "
            f"for a steady growth or decline, and more for a curve; got {trend!r}"
        )
    parameters = series * (int(trend) + 1)
    if parameters > most_parameters:
        raise ValueError(
            f"trend={trend} takes {parameters:,} parameters for {series:,} series, and these data "
            f"allow at most {most_parameters:,}"
        )
    return int(trend)


def check_cycles(name: str, period: Any, cycles: float) -> None:
    """Refuse a period that the data in some argument cover too few times."""
    if cycles < _FEWEST_CYCLES:
        raise ValueError(
            f"period={period!r} is too long: {name} must cover it at least {_FEWEST_CYCLES} times"
        )


def read_period_in_bins(period: Any) -> int:
    """Return the period of counts, or 0 for none."""
    if period is None:
        return 0
    bins = None if isinstance(period, str | bool) else as_real("period", period)
    if bins is None or bins.shape or not 1 <= bins < np.inf or bins % 1:
        raise ValueError(f"period must be a positive, whole number of bins, got {period!r}")
    return int(bins)


def read_period_in_time(period: Any, observed_time: float) -> float:
    """Return the period of exact times, or 0 for none."""
    if period is None:
        return 0.0
    if isinstance(period, bool) or (length := as_number("period", period)) < 1e-9 * observed_time:
        raise ValueError(f"period must be a positive length of time, got {period!r}")
    check_cycles("times", period, observed_time / length)
    return length
