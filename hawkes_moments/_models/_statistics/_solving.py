"""Evaluate a query at every point, by the closed kernels or else the generated solver."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from ..._input._numbers import Array, as_flag, thread_count
from ..._kernels import STARTS
from .._factors import Factor
from .._parameters import Parameters, check_result_size, read_weights
from ._closed import by_closed_kernels
from ._jacobian import Jacobian, as_gradient, sum_by_start, weighted_sum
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


def _room(p: Parameters, query: Query, rows: int, decays: int) -> Jacobian:
    """Return arrays for derivatives, with some number of them in ``b``."""
    by_nu, by_a, by_b = (np.empty((rows, size)) for size in (p.nu.size, p.a.size, decays))
    by_start = None if query.excitation is None else np.empty((rows, p.a.size))
    return Jacobian(by_nu, by_a, by_b, p.room_for_marks(rows, query.order), by_start)


def _has_many_starts(query: Query) -> bool:
    return query.excitation is not None and query.excitation.ndim > 1


def _summed(query: Query, weights: Array, jacobian: Jacobian) -> Jacobian:
    """Return the derivatives of a weighted sum. Those in many starts stay by point."""
    by_start = jacobian.start
    if by_start is not None and not _has_many_starts(query):
        by_start = weighted_sum(weights, by_start)
    by_nu, by_a, by_b = (weighted_sum(weights, x) for x in (jacobian.nu, jacobian.a, jacobian.b))
    by_marks = None if jacobian.marks is None else weighted_sum(weights, jacobian.marks)
    return Jacobian(by_nu, by_a, by_b, by_marks, by_start)


def _total(query: Query, parts: Sequence[Jacobian]) -> Jacobian:
    """Add up what `_summed` gave for each chunk."""
    if len(parts) == 1:
        return parts[0]
    fields: dict[str, Array] = {}
    for name, arrays in zip(Jacobian._fields, zip(*parts, strict=True), strict=True):
        if arrays[0] is None:
            continue
        if name == "start" and _has_many_starts(query):
            fields[name] = np.concatenate(arrays)
        else:
            with np.errstate(all="ignore"):
                fields[name] = np.sum(arrays, axis=0)
    return Jacobian(**fields)


def _solved(
    p: Parameters, query: Query, grad: bool, weights: Array | None, threads: int
) -> tuple[Array, Jacobian | None]:
    """Return the values and any derivatives: by point, or else of the weighted sum."""
    shape, excitation, numbered = query.shape, query.excitation, query.numbered_terms
    size, system = prod(shape), p.system(query.order)
    codes = query.kind == "moment", STARTS.index(query.start)
    values = np.empty(size)
    keeps_rows = grad and weights is None
    rows = _room(p, query, size, p.b.size) if keeps_rows else None
    sums: dict[int, Jacobian] = {}

    def keep(chunk: slice, jacobian: Jacobian) -> None:
        if weights is not None:
            sums[chunk.start] = _summed(query, weights.ravel()[chunk], jacobian)
        elif rows:
            by_b = p.gradient((len(jacobian.b),), *jacobian[:3]).b
            for output, part in zip(rows, jacobian._replace(b=by_b), strict=True):
                if output is not None and part is not None:
                    output[chunk] = part.reshape(output[chunk].shape)

    def run(chunk: slice, stop: list[BaseException]) -> None:
        def part(array: Array, *core: int) -> Array:
            if array.ndim == len(core):
                return array
            places = np.unravel_index(np.arange(chunk.start, chunk.stop), shape)
            return np.ascontiguousarray(np.broadcast_to(array, shape + core)[places])

        jacobian = _room(p, query, chunk.stop - chunk.start, p.a.size) if grad else None
        terms = [
            (i, term.kind, list(map(part, term.arrays)) if term.shapes else term.arrays)
            for i, term in numbered
        ]
        given = None if excitation is None else part(excitation, p.a.size)
        system.evaluate(
            *codes, query.repeats, terms, given, [values[chunk], *(jacobian or ())], stop
        )
        if jacobian:
            keep(chunk, jacobian)

    copied = 5 * len(numbered) + p.a.size * (grad + (excitation is not None))
    _run_in_chunks(run, size, _LARGEST_CHUNK // copied, threads)
    if weights is None:
        return values, rows
    if not size:
        keep(slice(0, 0), _room(p, query, 0, p.a.size))
    return values, _total(query, [sums[begin] for begin in sorted(sums)])


def result_size(p: Parameters, query: Query, grad: bool, is_weighted: bool) -> int:
    """Count the numbers that are kept for all the points."""
    each = 1
    if grad and not is_weighted:
        each += p.derivative_count(query.order)
    if grad and query.excitation is not None and (_has_many_starts(query) or not is_weighted):
        each += p.a.size
    return prod(query.shape) * each


def evaluate(
    p: Parameters, query: Query, grad: Any = False, workers: Any = None, weights: Any = None
) -> Any:
    """Return the value, or the value and its gradient."""
    grad, threads, shape = as_flag("grad", grad), thread_count(workers), query.shape
    weights = read_weights(weights, grad, shape)
    if grad and query.starts_at_zero:
        query = replace(query, start="given", excitation=np.zeros(p.a.size))
    check_result_size("the factors", result_size(p, query, grad, weights is not None))
    closed = by_closed_kernels(p, query, grad, threads)
    values, jacobian = closed or _solved(p, query, grad, weights, threads)
    value = values.reshape(shape)[()]
    if jacobian is None:
        return value
    if weights is None:
        return value, as_gradient(p, jacobian, shape, shape)
    if closed:
        jacobian = _summed(query, weights.ravel(), jacobian)
    starts = () if query.excitation is None else query.excitation.shape[:-1]
    if starts and jacobian.start is not None:
        jacobian = jacobian._replace(start=sum_by_start(weights, jacobian.start, starts))
    return value, as_gradient(p, jacobian, (), starts)


def cumulant(p: Parameters, factors: Sequence[Factor], start: Any, grad: bool = False) -> Any:
    """Check and evaluate a joint cumulant."""
    return evaluate(p, read_query(p, "cumulant", factors, start), grad)
