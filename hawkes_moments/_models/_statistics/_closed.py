"""Hand a statistic to the closed kernels, if the model and the factors are theirs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from ..._evaluating import _evaluators
from ..._input._marks._moments import are_plainly_possible
from ..._input._numbers import Array
from .._factors import Kind, Term
from .._parameters import Parameters
from ._jacobian import Jacobian
from ._queries import Query

Call = tuple[str, tuple[Any, ...]]


def _side_by_side(columns: Sequence[Array]) -> Array:
    """Make a last axis. Each column stays in one piece, which the kernels read fastest."""
    table = np.empty((len(columns), *np.broadcast_shapes(*(x.shape for x in columns))))
    for i, column in enumerate(columns):
        table[i] = column
    return np.moveaxis(table, 0, -1)


def _as_bins(terms: Sequence[Term], stationary: bool) -> Call | None:
    """Recognise windows of one width on a grid, up to the rounding of their ends."""
    width = terms[0].end - terms[0].begin
    origin = reduce(np.minimum, (term.begin for term in terms)) if stationary else 0
    slack, bins = 1e-13 * width, []
    with np.errstate(all="ignore"):
        for term in terms:
            offset = term.begin - origin
            bins.append(np.rint(offset / width))
            if not (abs(bins[-1] * width - offset) <= slack).all() or (bins[-1] > 2**52).any():
                return None
            if term is not terms[0] and not (abs(term.end - term.begin - width) <= slack).all():
                return None
    return "bin_", (_side_by_side(bins), width)


def _as_call(terms: Sequence[Term], repeats: Sequence[int], stationary: bool) -> Call | None:
    """Return the family of evaluators, and its arguments before the rates."""
    every = [term for term, count in zip(terms, repeats, strict=True) for _ in range(count)]
    kinds = {Kind.COUNT if term.kind == Kind.MARKED_COUNT else term.kind for term in terms}
    if len(kinds) > 1 or any(term.decay.any() for term in terms):
        return None
    begin, intensity = terms[0].begin, kinds == {Kind.INTENSITY}
    if intensity:
        times = _side_by_side([term.end for term in every])
        if stationary and (times < 0).any():
            times -= np.fmin.reduce(times, axis=-1, keepdims=True)
        return "intensity_", (times,)
    together = all(np.all(term.begin == begin) for term in terms[1:])
    if not together or not (stationary or not begin.any()):
        return _as_bins(every, stationary)
    ends = [term.end - begin if begin.any() else term.end for term in every]
    return ("", (len(every), ends[0])) if len(terms) == 1 else ("joint_", (_side_by_side(ends),))


def closed_call(p: Parameters, query: Query) -> Call | None:
    """Return an evaluator's name and its arguments before the rates, if one applies."""
    if p.a.size > 1 or p.edges.size or p.inhibition:
        return None
    if any(len(factor) > 1 for factor in query.factors):
        return None
    terms = [factor[0] for factor in query.factors]
    if p.laws and any(term.kind == Kind.MARKED_COUNT for term in terms):
        return None
    # Moments that were computed may have underflowed, which only the solver accepts.
    if p.laws and not are_plainly_possible(p.laws[0].moments(query.order)):
        return None
    call = _as_call(terms, query.repeats, query.start == "stationary")
    return call and (call[0] + query.kind, call[1])


def weighted(query: Query, result: Any) -> Any:
    """Multiply an evaluator's result by the factors' weights."""
    for (term,), count in zip(query.factors, query.repeats, strict=True):
        if term.weight.shape or term.weight != 1:
            with np.errstate(all="ignore"):
                result = result * term.weight**count
    return result


def by_closed_kernels(
    p: Parameters, query: Query, grad: bool, threads: int
) -> tuple[Array, Jacobian | None] | None:
    """Return the values and any derivatives by point, or `None` if the kernels do not apply.

    They take the whole intensity at time 0, and have no derivative in it. A cumulant is linear in
    that and ``nu`` together, so the missing one is its value at ``nu = 0`` and an intensity of 1.
    """
    is_given = query.excitation is not None
    call = None if grad and is_given and query.kind == "moment" else closed_call(p, query)
    if call is None:
        return None
    name, arguments = call
    evaluator = partial(
        getattr(_evaluators, name),
        *arguments,
        a=p.a.item(),
        b=p.b.item(),
        marks=p.laws[0].moments(query.order) if p.laws else None,
        workers=threads if threads > 1 else None,
    )

    def by_point(result: Any) -> Array:
        result = np.asarray(weighted(query, result))
        if result.shape != query.shape:  # the types, all 0, have axes of their own
            result = np.broadcast_to(result, query.shape).copy()
        return result.reshape(-1)  # type: ignore[no-any-return]

    nu = p.nu.item()
    start = query.start if query.excitation is None else nu + query.excitation[..., 0]
    if not grad:
        return by_point(evaluator(nu=nu, start=start)), None
    value, gradient = evaluator(nu=nu, start=start, grad=True)
    by_nu, by_a, by_b, *by_moments = (by_point(gradient[..., i]) for i in range(gradient.shape[-1]))
    by_marks = np.array(by_moments).T[:, None] if by_moments else None
    by_start = None
    if is_given:
        by_start = np.where(np.isnan(by_nu), np.nan, by_point(evaluator(nu=0.0, start=1.0)))
        by_nu = by_nu + by_start
    return by_point(value), Jacobian(by_nu, by_a, by_b, by_marks, by_start)
