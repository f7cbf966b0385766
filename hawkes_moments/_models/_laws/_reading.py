"""Check the arguments of `Model.distribution`, and cut each count into pieces of time."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._input._numbers import Array, refuse
from .._factors import Count, Factor, Kind, Term
from .._parameters import Parameters
from .._statistics._queries import Query, read_query
from .._statistics._solving import evaluate
from ._generating import ListedStarts, Pieces, without_impossible
from ._inverting._inversion import Inversion
from ._moments import variances_or_infinity
from ._parts import Laws, Part, entries_by_part
from ._storing import Stored, restored_array, restored_parameters, stored_array, stored_parameters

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
    """Return one count's pieces, their baselines by type, and its weights' common divisor.

    ``terms`` has a row for each: its weight, begin, end and type.
    """
    weight, begin, end, kind = terms.T
    origin = -np.inf if start == "stationary" else 0
    times = np.unique([origin, *begin, *end, *p.edges[p.edges < end.max()]])[::-1]
    late_ends = times[:-1]
    early_ends = times[1:]
    is_counted = (begin <= early_ends[:, None]) & (late_ends[:, None] <= end)
    is_of_type = kind[:, None] == np.arange(p.types)
    weights = (is_counted * weight @ is_of_type).astype(np.int64)
    divisor = max(int(np.gcd.reduce(weights, axis=None)), 1)
    baselines = p.baseline[np.searchsorted(p.edges, early_ends, "right")]
    ends = np.arange(len(weights))[-1:] if start == "given" else np.arange(0)
    return Pieces(late_ends - early_ends, weights // divisor, ends), baselines, divisor


def _distinct_counts(query: Query) -> tuple[Array, Array]:
    """Return the table of terms at each point of the count's arguments, and each law's point."""
    (terms,) = query.factors
    arrays = np.broadcast_arrays(*(array for term in terms for array in term.arrays[:4]))
    if arrays[0].size > _MOST_COUNTS:
        raise ValueError(
            f"count has {arrays[0].size:,} points, more than the limit of {_MOST_COUNTS:,}"
        )
    tables = np.stack(arrays, axis=-1).reshape(-1, len(terms), 4)
    points = np.arange(len(tables)).reshape(arrays[0].shape)
    return tables, np.broadcast_to(points, query.shape).flatten()


def _excitations(p: Parameters, query: Query) -> Array:
    """Return each law's excitation by mode, which is 0 unless one was given."""
    modes = len(p.solver_modes)
    by_mode = np.zeros(modes)
    if query.excitation is not None:
        if (query.excitation < 0).any():
            raise ValueError(
                "start must be an excitation that is not negative, for a count to have a law"
            )
        by_mode = query.excitation @ p.solver_modes.T
    return np.broadcast_to(by_mode, (*query.shape, modes)).reshape(-1, modes)


def _part(p: Parameters, terms: Array, start: str, excitations: Array, means: Array) -> Part:
    """Return one count under some excitations."""
    pieces, baselines, divisor = _pieces(p, terms, start)
    possible = without_impossible(p, baselines, excitations)
    at_ends = excitations if len(pieces.ends) else excitations[:, :0]
    starts = ListedStarts(baselines.reshape(1, -1), at_ends)
    return Part(Inversion(possible, pieces, starts, means / divisor), divisor)


def _laws_of(p: Parameters, query: Query) -> Laws:
    """Return the laws of a query that has been checked."""
    tables, part_numbers = _distinct_counts(query)
    excitations = _excitations(p, query)
    means = np.asarray(evaluate(p, query)).ravel()
    part_numbers[np.isnan(means)] = -1
    parts = {}
    rows = np.zeros(len(means), np.intp)
    for entries in entries_by_part(part_numbers):
        number = int(part_numbers[entries[0]])
        parts[number] = _part(p, tables[number], query.start, excitations[entries], means[entries])
        rows[entries] = np.arange(len(entries))

    def variances() -> Array:
        twice = replace(query, repeats=[2])
        return variances_or_infinity(p, lambda finite: np.asarray(evaluate(finite, twice)))

    return Laws(
        parts,
        part_numbers.reshape(query.shape),
        rows.reshape(query.shape),
        means.reshape(query.shape),
        variances,
        lambda: _stored(p, query),
    )


def read_laws(p: Parameters, count: Any, start: Any) -> Laws:
    """Return the law of a count, at each point of its arguments and its start."""
    if not isinstance(count, Factor):
        raise TypeError(f"count must be a Count or a sum of them, got {type(count).__name__}")
    query = read_query(p, "cumulant", [count], start, allows_endless=True)
    _check_terms(query.factors[0])
    if reason := obstacle(p):
        raise ValueError(reason)
    return _laws_of(p, query)


def _stored(p: Parameters, query: Query) -> Stored:
    """Return the arguments of `read_laws` as plain data."""
    terms = [
        [stored_array(array) for array in (term.weight, term.begin, term.end, term.type)]
        for term in query.factors[0]
    ]
    start: str | Stored = query.start
    if query.excitation is not None:
        start = stored_array(query.excitation.reshape(query.excitation.shape[:-1] + p.a.shape))
    return {"kind": "count", "model": stored_parameters(p), "terms": terms, "start": start}


def restored_laws(stored: Stored) -> Laws:
    """Undo `_stored`."""
    counts = []
    for term in stored["terms"]:
        weight, begin, end, kind = map(restored_array, term)
        counts.append(Count(begin, end, kind) * weight)
    start = stored["start"] if isinstance(stored["start"], str) else restored_array(stored["start"])
    return read_laws(restored_parameters(stored["model"]), sum(counts), start)
