"""Evaluate the joint cumulant or moment of some factors, at every point of their arguments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from .._input._numbers import Array, as_flag, refuse, thread_count
from .._kernels import MAX_ORDER, STARTS
from ._closed import by_closed_kernels
from ._factors import Factor, Kind, Term, check_labels, terms_of
from ._parameters import Parameters, check_result_size

_LARGEST_CHUNK = 2**20
"""Numbers at most that are copied for one chunk of points."""


class Gradient(NamedTuple):
    """Derivatives, each with the value's shape followed by that of its parameter."""

    nu: Any
    a: Any
    b: Any


def _distinct(factors: Sequence[Any]) -> tuple[list[tuple[Term, ...]], list[int]]:
    """Return the different factors' terms, and how often each factor comes."""
    if not 1 <= len(factors) <= MAX_ORDER:
        raise ValueError(f"factors must number 1 to {MAX_ORDER}, got {len(factors)}")
    found: list[tuple[Term, ...]] = []
    repeats: list[int] = []
    for factor in factors:
        if not isinstance(factor, Factor):
            advice = "; unpack it with *" * isinstance(factor, list | tuple)
            raise TypeError(
                f"factors must be made of Count and Intensity, got {type(factor).__name__}{advice}"
            )
        terms = terms_of(factor)
        for i, other in enumerate(found):
            if len(terms) == len(other) and all(map(Term.equals, terms, other)):
                repeats[i] += 1
                break
        else:
            found.append(terms)
            repeats.append(1)
    return found, repeats


def _check_terms(terms: list[Term], types: int, stationary: bool) -> None:
    check_labels("the factors' arguments", [axes for term in terms for axes in term.labels])
    for term in terms:
        if term.last_type >= types:
            raise ValueError(
                f"type must be one of the model's types, from 0 to {types - 1}, "
                f"got {term.last_type:g}"
            )
        if not stationary and term.earliest < 0:
            name = "t" if term.kind == Kind.INTENSITY else "begin"
            refuse(name, term.begin, lambda t: t < 0, '0 or more, unless start="stationary"')


def _batch_shape(terms: list[Term], excitation: Array | None) -> tuple[int, ...]:
    shapes = {(), *(shape for term in terms for shape in term.shapes)}
    shapes |= set() if excitation is None else {excitation.shape[:-1]}
    try:
        return np.broadcast_shapes(*shapes) if len(shapes) > 1 else shapes.pop()
    except ValueError:
        listed = ", ".join(str(shape) for shape in sorted(shapes) if shape)
        raise ValueError(
            f"the shapes of the factors' arguments and of start do not broadcast: {listed}"
        ) from None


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


def _solved(
    p: Parameters,
    kind: str,
    factors: Sequence[Sequence[Term]],
    repeats: Sequence[int],
    start: tuple[str, Array | None],
    shape: tuple[int, ...],
    grad: bool,
    threads: int,
) -> list[Array]:
    """Return the value and perhaps its three derivatives, with one axis of points."""
    size, system, (name, excitation) = prod(shape), p.system(sum(repeats)), start
    outputs = [np.empty((size, *x)) for x in ((), p.nu.shape, p.a.shape, p.b.shape)[: 1 + 3 * grad]]
    numbered = [(i, term) for i, factor in enumerate(factors) for term in factor]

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
        system.evaluate(kind == "moment", STARTS.index(name), repeats, terms, given, own, stop)
        if grad:
            sizes = (1,) * (p.a.ndim - p.b.ndim) + p.b.shape
            shared = tuple(axis for axis, length in enumerate(sizes, 1) if length == 1)
            with np.errstate(all="ignore"):
                outputs[3][chunk] = own[3].sum(shared).reshape(-1, *p.b.shape)

    copied = 5 * len(numbered) + p.a.size * (grad + (excitation is not None))
    _run_in_chunks(run, size, _LARGEST_CHUNK // copied, threads)
    return outputs


def value_shape(given: Sequence[Any], start_shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape of a statistic of some factors, from a start with some leading axes."""
    terms = [term for factor in _distinct(given)[0] for term in factor]
    return _batch_shape(terms, np.empty((*start_shape, 0)))


def evaluate(
    p: Parameters, kind: str, given: Sequence[Any], start: Any, grad: Any, workers: Any
) -> Any:
    """Return the value, or the value and its gradient."""
    factors, repeats = _distinct(given)
    grad, threads = as_flag("grad", grad), thread_count(workers)
    name, excitation = p.read_start(start)
    terms = [term for factor in factors for term in factor]
    _check_terms(terms, p.types, name == "stationary")
    shape = _batch_shape(terms, excitation)
    ends = [(), *([x.shape for x in (p.nu, p.a, p.b)] if grad else [])]
    check_result_size("the factors", prod(shape) * sum(map(prod, ends)))
    state = name if excitation is None else excitation
    results = by_closed_kernels(p, kind, factors, repeats, state, grad, threads)
    if results is None:
        results = _solved(p, kind, factors, repeats, (name, excitation), shape, grad, threads)
    elif results[0].shape != shape:  # the types, all 0, have axes of their own
        results = [np.broadcast_to(x, shape).copy() for x in results]
    value, *slopes = (x.reshape(shape + end)[()] for x, end in zip(results, ends, strict=True))
    return (value, Gradient(*slopes)) if grad else value
