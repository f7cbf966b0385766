"""Evaluate a query at every point, by the closed kernels or else the generated solver."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np

from ..._input._numbers import Array, as_flag, thread_count
from ..._kernels import STARTS
from .._factors import Factor
from .._parameters import Parameters, check_result_size, read_weights
from ._closed import by_closed_kernels
from ._queries import Query, read_query

_LARGEST_CHUNK = 2**20
"""Numbers at most that are copied for one chunk of points."""


def _run_in_chunks(
    run: Callable[[slice, list[BaseException]], None], size: int, limit: int, threads: int
) -> None:
    """Points differ much in cost, so each thread gets several chunks."""
    step = max(1, min(limit, size if threads == 1 else -(-size // (4 * threads))))
    chunks = [slice(begin, min(begin + step, size)) for begin in range(0, size, step)]
    stop: list[BaseException] = []
    if threads == 1 or len(chunks) < 2:
        for chunk in chunks:
            run(chunk, stop)
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        try:
            list(pool.map(lambda chunk: run(chunk, stop), chunks))
        except BaseException as error:
            stop.append(error)
            raise


def _weighted_sum(weights: Array, rows: Array) -> Array:
    """Add rows up. One without weight counts for nothing, even if it is NaN."""
    used = weights != 0
    with np.errstate(all="ignore"):
        return np.asarray(weights[used] @ rows.reshape(len(weights), -1)[used])


def _solved(
    p: Parameters, query: Query, grad: bool, weights: Array | None, threads: int
) -> tuple[Array, list[Array]]:
    """Return the values and any derivatives, each with one axis of points or of partial sums."""
    shape, excitation, numbered = query.shape, query.excitation, query.numbered_terms
    size, system = prod(shape), p.system(sum(query.repeats))
    codes = query.kind == "moment", STARTS.index(query.start)
    values = np.empty(size)
    keeps_rows = grad and weights is None
    slopes: list[Array] = [np.empty((size, x.size)) for x in (p.nu, p.a, p.b) if keeps_rows]
    sums: dict[int, list[Array]] = {}

    def run(chunk: slice, stop: list[BaseException]) -> None:
        def part(array: Array, *core: int) -> Array:
            if array.ndim == len(core):
                return array
            places = np.unravel_index(np.arange(chunk.start, chunk.stop), shape)
            return np.ascontiguousarray(np.broadcast_to(array, shape + core)[places])

        count = chunk.stop - chunk.start
        own = [np.empty((count, x.size)) for x in (p.nu, p.a, p.a) if grad]
        terms = [
            (i, term.kind, list(map(part, term.arrays)) if term.shapes else term.arrays)
            for i, term in numbered
        ]
        given = None if excitation is None else part(excitation, p.a.size)
        system.evaluate(*codes, query.repeats, terms, given, [values[chunk], *own], stop)
        if weights is not None:
            sums[chunk.start] = [_weighted_sum(weights.ravel()[chunk], x) for x in own]
        elif grad:
            for output, found in zip(slopes, p.gradient((count,), *own), strict=True):
                output[chunk] = found.reshape(count, -1)

    copied = 5 * len(numbered) + p.a.size * (grad + (excitation is not None))
    _run_in_chunks(run, size, _LARGEST_CHUNK // copied, threads)
    if weights is not None:
        slopes = [np.zeros(x.size) for x in (p.nu, p.a, p.a)]
        for begin in sorted(sums):
            for total, part in zip(slopes, sums[begin], strict=True):
                total += part
    return values, slopes


def evaluate(
    p: Parameters, query: Query, grad: Any = False, workers: Any = None, weights: Any = None
) -> Any:
    """Return the value, or the value and its gradient."""
    grad, threads, shape = as_flag("grad", grad), thread_count(workers), query.shape
    weights = read_weights(weights, grad, shape)
    each = 1 + p.rate_count if grad and weights is None else 1
    check_result_size("the factors", prod(shape) * each)
    closed = by_closed_kernels(p, query, grad, threads)
    if closed is None:
        values, slopes = _solved(p, query, grad, weights, threads)
    else:
        if closed[0].shape != shape:  # the types, all 0, have axes of their own
            closed = [np.broadcast_to(x, shape).copy() for x in closed]
        values, *slopes = closed
        if weights is not None:
            slopes = [_weighted_sum(weights.ravel(), x) if x.size else np.zeros(1) for x in slopes]
    value = values.reshape(shape)[()]
    return (value, p.gradient(shape if weights is None else (), *slopes)) if grad else value


def cumulant(p: Parameters, factors: Sequence[Factor], start: Any, grad: bool = False) -> Any:
    """Check and evaluate a joint cumulant."""
    return evaluate(p, read_query(p, "cumulant", factors, start), grad)
