"""Hand a statistic to the closed kernels, if the model and the factors are theirs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..._evaluating import _evaluators
from ..._input._numbers import Array
from .._factors import Kind, Term
from .._parameters import Parameters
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
    if p.a.size > 1 or p.edges.size or p.laws or p.inhibition:
        return None
    if any(len(factor) > 1 for factor in query.factors):
        return None
    terms = [factor[0] for factor in query.factors]
    call = _as_call(terms, query.repeats, query.start == "stationary")
    return call and (call[0] + query.kind, call[1])


def weighted(query: Query, result: Any) -> Any:
    """Multiply an evaluator's result by the factors' weights."""
    for (term,), count in zip(query.factors, query.repeats, strict=True):
        if term.weight.shape or term.weight != 1:
            with np.errstate(all="ignore"):
                result = result * term.weight**count
    return result


def by_closed_kernels(p: Parameters, query: Query, grad: bool, threads: int) -> list[Array] | None:
    """Return the value and perhaps its three derivatives, or `None` if the kernels do not apply.

    They hold a given intensity fixed, where a model holds the excitation.
    """
    call = None if grad and query.start == "given" else closed_call(p, query)
    if call is None:
        return None
    nu = p.nu.item()
    result = getattr(_evaluators, call[0])(
        *call[1],
        *(nu, p.a.item(), p.b.item()),
        start=query.start if query.excitation is None else nu + query.excitation[..., 0],
        grad=grad,
        workers=threads if threads > 1 else None,
    )
    results = [result[0], *np.moveaxis(result[1], -1, 0)] if grad else [result]
    return [weighted(query, x) for x in results]
