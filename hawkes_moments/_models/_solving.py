"""Evaluate a query at every point, by the closed kernels or else the generated solver."""

from __future__ import annotations

from collections.abc import Callable
from math import prod
from typing import Any, NamedTuple

import numpy as np

from .._input._numbers import Array, as_flag, thread_count
from .._kernels import STARTS
from ._closed import by_closed_kernels
from ._parameters import Parameters, check_result_size
from ._queries import Query

_LARGEST_CHUNK = 2**20
"""Numbers at most that are copied for one chunk of points."""


class Gradient(NamedTuple):
    """Derivatives, each with the value's shape followed by that of its parameter."""

    nu: Any
    a: Any
    b: Any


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


def _solved(p: Parameters, query: Query, grad: bool, threads: int) -> list[Array]:
    """Return the value and perhaps its three derivatives, with one axis of points."""
    shape, excitation, numbered = query.shape, query.excitation, query.numbered_terms
    size, system = prod(shape), p.system(sum(query.repeats))
    codes = query.kind == "moment", STARTS.index(query.start)
    outputs = [np.empty((size, *x)) for x in ((), p.nu.shape, p.a.shape, p.b.shape)[: 1 + 3 * grad]]

    def run(chunk: slice, stop: list[BaseException]) -> None:
        def part(array: Array, *core: int) -> Array:
            if array.ndim == len(core):
                return array
            places = np.unravel_index(np.arange(chunk.start, chunk.stop), shape)
            return np.ascontiguousarray(np.broadcast_to(array, shape + core)[places])

        own = [output[chunk] for output in outputs]
        if grad:
            own[3] = np.empty(own[2].shape)
        terms = [
            (i, term.kind, list(map(part, term.arrays)) if term.shapes else term.arrays)
            for i, term in numbered
        ]
        given = None if excitation is None else part(excitation, p.a.size)
        system.evaluate(*codes, query.repeats, terms, given, own, stop)
        if grad:
            sizes = (1,) * (p.a.ndim - p.b.ndim) + p.b.shape
            shared = tuple(axis for axis, length in enumerate(sizes, 1) if length == 1)
            with np.errstate(all="ignore"):
                outputs[3][chunk] = own[3].sum(shared).reshape(-1, *p.b.shape)

    copied = 5 * len(numbered) + p.a.size * (grad + (excitation is not None))
    _run_in_chunks(run, size, _LARGEST_CHUNK // copied, threads)
    return outputs


def evaluate(p: Parameters, query: Query, grad: Any = False, workers: Any = None) -> Any:
    """Return the value, or the value and its gradient."""
    grad, threads, shape = as_flag("grad", grad), thread_count(workers), query.shape
    ends = [(), *([x.shape for x in (p.nu, p.a, p.b)] if grad else [])]
    check_result_size("the factors", prod(shape) * sum(map(prod, ends)))
    results = by_closed_kernels(p, query, grad, threads)
    if results is None:
        results = _solved(p, query, grad, threads)
    elif results[0].shape != shape:  # the types, all 0, have axes of their own
        results = [np.broadcast_to(x, shape).copy() for x in results]
    value, *slopes = (x.reshape(shape + end)[()] for x, end in zip(results, ends, strict=True))
    return (value, Gradient(*slopes)) if grad else value
