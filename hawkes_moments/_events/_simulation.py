"""Simulate the process."""

from __future__ import annotations

import sys
from math import inf
from typing import Any

import numpy as np

from .._evaluating._domain import check_values, start_kind
from .._input._numbers import Array, as_generator, as_number
from ._paths import sample_path, stationary_work


def simulate(
    t: float,
    nu: float,
    a: float,
    b: float,
    *,
    start: str | float = "empty",
    rng: Any = None,
    max_events: int = 50_000_000,
) -> Array:
    """Draw one exact sample path.

    Parameters
    ----------
    t : float
        The end of the path.
    nu, a, b : float
        The intensity is ``nu + a * sum(exp(-b * (t - t_i)))``. All are finite and not negative.
    start : {"empty", "stationary"} or float, optional
        The state at time 0: no past, the stationary process, or the intensity.
    rng : numpy.random.Generator or seed, optional
        Anything that `numpy.random.default_rng` takes.
    max_events : int, optional
        The most events that a path may have. Each takes 8 bytes.

    Returns
    -------
    ndarray
        The event times in ``(0, t]``, sorted.

    Raises
    ------
    RuntimeError
        If the path, or the past of a stationary start, has more than `max_events` events.

    Examples
    --------
    >>> events = simulate(1e5, 1.0, 0.5, 1.0, rng=0)
    >>> round(len(events) / 1e5, 1)
    2.0
    """
    t, nu, a, b = as_number("t", t), as_number("nu", nu), as_number("a", a), as_number("b", b)
    limit = max_events if max_events == inf else as_number("max_events", max_events)
    kind = start_kind(start)
    intensity = (
        None if kind == "stationary" else nu if kind == "empty" else as_number("start", start)
    )
    if intensity is None:
        if a >= b:
            check_values({"a": np.array(a), "b": np.array(b)}, stationary=True)
        if (work := stationary_work(nu, a, b)) > max(limit, 1e6):
            raise RuntimeError(
                f"a stationary start takes about {work:.2g} past events at nu={nu!r}, a={a!r}, "
                f"b={b!r}, more than max_events={max_events}; raise it, or give the start intensity"
            )
    bit_generator = as_generator(rng).bit_generator
    events = sample_path(bit_generator, t, nu, a, b, intensity, int(min(limit + 1, sys.maxsize)))
    if len(events) > limit:
        cause = ", as a >= b makes the process explosive" if a >= b and a > 0 else ""
        raise RuntimeError(
            f"the path passed the limit of max_events={max_events} at time {events[-1]:.6g} of "
            f"{t:.6g}{cause}; shorten t or raise max_events"
        )
    return events
