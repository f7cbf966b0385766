"""Simulate a general model."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array, as_generator, as_number
from .._parameters import Parameters
from ._thinning import Thinning

BURN_IN_ERROR = 1e-12
MOST_EVENTS = 50_000_000
_FIRST_ROOM, _LARGEST_ROOM = 2**8, 2**20
_STOCK = 2**10


class Path(NamedTuple):
    """Simulated events, in the order of their times. It unpacks into its three arrays.

    Attributes
    ----------
    times : ndarray
        When each event happened.
    types : ndarray of int
        Each event's type, numbered from 0.
    marks : ndarray
        Each event's mark, which is 1 in a model without marks.
    """

    times: Array
    types: Array
    marks: Array


def burn_in(p: Parameters) -> tuple[float, float]:
    """Return how long before 0 an empty start is as good as stationary, and its mean rate at most.

    The two differ after 0 only if an earlier immigrant has a descendant there. An immigrant's
    descendants, each weighed by ``exp(s * delay)``, are those of a model with decays ``b - s``,
    which bounds their expected number. Clipping passes on no more than ``abs(a)`` would.
    """
    modes, strengths = p.modes, abs(p.mean_jumps)
    acting = strengths.any(axis=1)
    if not acting.any() or not p.baseline[0].any():
        return 0.0, 0.0

    def weighed_rate(s: float) -> float:
        children = np.zeros((p.types, p.types))
        np.add.at(
            children, modes.types[acting], strengths[acting] / (modes.decays[acting, None] - s)
        )
        try:
            sizes = np.linalg.solve(np.eye(p.types) - children.T, np.ones(p.types))
        except np.linalg.LinAlgError:
            return inf
        return float(sizes @ p.baseline[0]) if (sizes > 0).all() else inf

    if weighed_rate(0) == inf:
        raise ValueError(
            'start="stationary" cannot be simulated with a known error, as abs(a) has a branching '
            "ratio of 1 or more; simulate from an empty start and drop the beginning"
        )
    s = 0.9 * float(modes.decays[acting].min())
    while weighed_rate(1.05 * s) == inf:
        s *= 0.7
    return max(float(np.log(weighed_rate(s) / s / BURN_IN_ERROR)), 0) / s, weighed_rate(0)


def _stretches(
    p: Parameters, state: Thinning, rng: np.random.Generator, piece: int, end: float
) -> Iterator[Path]:
    """Yield the events up to an end, some at a time, at one piece's baseline."""
    room, ended = _FIRST_ROOM, False
    while not ended:
        for kind in np.flatnonzero(state.used == _STOCK) if p.laws else ():
            state.marks[kind], state.used[kind] = (p.laws or ())[kind].draw(_STOCK, rng), 0
        part = Path(np.empty(room), np.empty(room, np.intp), np.empty(room))
        count, ended = state.advance(rng.bit_generator, p.baseline[piece], end, *part)
        yield part if count == room else Path(*(column[:count].copy() for column in part))
        room = min(max(4 * count, _FIRST_ROOM), _LARGEST_ROOM)


def simulate(p: Parameters, t: Any, start: Any, rng: Any, max_events: Any) -> Path:
    """Return the events in ``(0, t]``."""
    horizon, generator = as_number("t", t), as_generator(rng)
    limit = inf if max_events == inf else as_number("max_events", max_events)
    kind, given = p.read_start(start)
    modes = p.modes
    excitation: Array = np.zeros(len(modes.types))
    if given is not None:
        if given.ndim > 1 or np.isnan(given).any():
            raise ValueError(f"start must be one excitation without NaN, of shape {p.a.shape}")
        excitation = np.bincount(modes.of_terms.ravel(), given, len(excitation))
    past, rate = burn_in(p) if kind == "stationary" else (0.0, 0.0)
    if past * rate > max(limit, 1e6):
        raise RuntimeError(
            f"a stationary start takes about {past * rate:.2g} past events, more than "
            f"max_events={max_events}; raise it, or give the excitation at time 0"
        )
    stock = _STOCK if p.laws else 0
    state = Thinning(modes.types, modes.decays, modes.jumps.T, excitation, -past, stock)
    for _ in _stretches(p, state, generator, 0, 0.0) if past else ():
        pass
    parts, count = [], 0
    for piece, end in enumerate([*p.edges[p.edges < horizon], horizon]):
        for part in _stretches(p, state, generator, piece, end):
            parts.append(part)
            if (count := count + len(part.times)) > limit:
                ratio = p.branching_ratio
                cause = (
                    f", as the branching ratio {ratio:.3g} makes it explosive" if ratio >= 1 else ""
                )
                raise RuntimeError(
                    f"the path passed the limit of max_events={max_events} by time "
                    f"{state.time:.6g} of {horizon:.6g}{cause}; shorten t or raise max_events"
                )
    return Path(*map(np.concatenate, zip(*parts, strict=True)))
