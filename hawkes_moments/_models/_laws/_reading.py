"""Check the arguments of `Model.distribution`, and cut each count into pieces of time."""

from __future__ import annotations

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from ..._input._numbers import Array, refuse
from .._factors import Factor, Kind, Term
from .._parameters import Parameters
from .._statistics._queries import Query, read_query
from .._statistics._solving import evaluate
from ._distribution import Distribution, Part, by_part
from ._generating import Pieces, Starts
from ._inversion import Inversion

_HEAVIEST = 10**6
_MOST_COUNTS = 10**5


def obstacle(p: Parameters) -> str:
    """Say why a model's counts have no law here, or nothing if they have."""
    if p.a.min() < 0:
        return (
            "a has negative jumps, and under inhibition the recursion gives no law: the "
            "intensity is clipped at zero. Use simulate"
        )
    if any(law.given is not None and not law.is_distribution for law in p.laws or ()):
        return (
            "marks are given by their moments, which do not fix a law. Give a scipy.stats "
            "distribution, or use cumulant and moment"
        )
    return ""


def _check_terms(terms: tuple[Term, ...]) -> None:
    for term in terms:
        if term.kind != Kind.COUNT or term.decay.any():
            raise ValueError(
                "count must be a sum of plain Counts, as only those are whole numbers: without an "
                "Intensity, a constant, decay or marked=True. For those, use cumulant or simulate"
            )
        wanted = (
            f"whole numbers up to {_HEAVIEST:,}, so that it is one too; for others, use cumulant"
        )
        refuse(
            "count's weights",
            term.weight,
            lambda w: (w > np.floor(w)) | (abs(w) > _HEAVIEST),
            wanted,
        )


def _pieces(p: Parameters, terms: Array, start: str) -> tuple[Pieces, Array, int]:
    """Return one count's pieces, their baselines and its weights' divisor.

    ``terms`` has a row for each: its weight, begin, end and type.
    """
    weight, begin, end, kind = terms.T
    origin = -np.inf if start == "stationary" else 0
    times = np.unique([origin, *begin, *end, *p.edges[p.edges < end.max()]])[::-1]
    counted = (begin <= times[1:, None]) & (times[:-1, None] <= end)
    weights = (counted * weight @ (kind[:, None] == np.arange(p.types))).astype(np.int64)
    step = max(int(np.gcd.reduce(weights, axis=None)), 1)
    baselines = p.baseline[np.searchsorted(p.edges, times[1:], "right")]
    ends = np.arange(len(weights))[-1:] if start == "given" else np.arange(0)
    return Pieces(times[:-1] - times[1:], weights // step, ends), baselines.reshape(1, -1), step


def _variances(p: Parameters, query: Query) -> Array:
    if any(law.has_infinite_moment(2) for law in p.laws or ()) and p.a.any():
        return np.full(query.shape, np.inf)
    return np.asarray(evaluate(p, replace(query, repeats=[2])))


def distribution(p: Parameters, count: Any, start: Any) -> Distribution:
    """Return the law of a count, at each point of its arguments and its start."""
    if not isinstance(count, Factor):
        raise TypeError(f"count must be a Count or a sum of them, got {type(count).__name__}")
    query = read_query(p, "cumulant", [count], start)
    (terms,) = query.factors
    _check_terms(terms)
    if reason := obstacle(p):
        raise ValueError(reason)
    arrays = np.broadcast_arrays(*(array for term in terms for array in term.arrays[:4]))
    if arrays[0].size > _MOST_COUNTS:
        raise ValueError(
            f"count has {arrays[0].size:,} points, more than the limit of {_MOST_COUNTS:,}"
        )
    table = np.stack(arrays, axis=-1).reshape(-1, len(terms), 4)
    which = np.broadcast_to(np.arange(len(table)).reshape(arrays[0].shape), query.shape).flatten()
    excitations = np.empty((len(which), 0))
    if query.excitation is not None:
        if (query.excitation < 0).any():
            raise ValueError(
                "start must be an excitation that is not negative, for a count to have a law"
            )
        by_mode = query.excitation @ p.solver_modes.T
        excitations = np.broadcast_to(by_mode, query.shape + by_mode.shape[-1:]).reshape(
            len(which), -1
        )
    means = np.asarray(evaluate(p, query)).ravel()
    which[np.isnan(means)] = -1
    parts, rows = dict[int, Part](), np.zeros(prod(query.shape), np.intp)
    for own in by_part(which):
        number = int(which[own[0]])
        pieces, baselines, step = _pieces(p, table[number], query.start)
        starts = Starts(baselines, excitations[own][:, : len(pieces.ends) * len(p.solver_modes)])
        parts[number] = Part(Inversion(p, pieces, starts, means[own] / step), step)
        rows[own] = np.arange(len(own))
    shape = query.shape
    return Distribution(
        parts,
        which.reshape(shape),
        rows.reshape(shape),
        means.reshape(shape),
        lambda: _variances(p, query),
    )
