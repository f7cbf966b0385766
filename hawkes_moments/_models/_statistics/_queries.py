"""Check what a statistic is asked of: its factors and its start, beside a model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._input._numbers import Array, refuse
from ..._kernels import MAX_ORDER
from .._factors import Factor, Kind, Term, check_labels, terms_of
from .._parameters import Parameters
from ._final_sizes import with_finite_ends


@dataclass(frozen=True)
class Query:
    """The ``kind`` of statistic, its distinct factors and how often each comes, at some points.

    If the ``start`` is ``"given"``, the ``excitation`` has the axes of ``a`` as one last axis.
    An ``"empty"`` one ``starts_at_zero`` if it was given as that number, and so has a derivative.
    """

    kind: str
    factors: list[tuple[Term, ...]]
    repeats: list[int]
    start: str
    excitation: Array | None
    shape: tuple[int, ...]
    starts_at_zero: bool = False

    @property
    def order(self) -> int:
        """The number of factors, with their repeats."""
        return sum(self.repeats)

    @property
    def numbered_terms(self) -> list[tuple[int, Term]]:
        """Every term, after the number of its factor."""
        return [(i, term) for i, factor in enumerate(self.factors) for term in factor]


def _distinct(factors: Sequence[Any]) -> tuple[list[tuple[Term, ...]], list[int]]:
    """Return the different factors' terms, and how often each factor comes."""
    if not 1 <= len(factors) <= MAX_ORDER:
        raise ValueError(f"factors must number 1 to {MAX_ORDER}, got {len(factors)}")
    found: list[tuple[Term, ...]] = []
    repeats: list[int] = []
    for factor in factors:
        if not isinstance(factor, Factor):
            advice = "; unpack it with *" if isinstance(factor, list | tuple) else ""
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


def read_query(
    p: Parameters, kind: str, given: Sequence[Any], start: Any, allows_endless: bool = False
) -> Query:
    """Check the arguments of `Model.cumulant` or `Model.moment`.

    A caller that ``allows_endless`` counts must evaluate the query at these very parameters.
    """
    factors, repeats = _distinct(given)
    name, excitation = p.read_start(start)
    terms = [term for factor in factors for term in factor]
    _check_terms(terms, p.types, name == "stationary")
    shape = _batch_shape(terms, excitation)
    if any(term.is_endless for term in terms):
        if not allows_endless:
            raise ValueError("end must be finite here; a Model's own methods give final sizes")
        factors = with_finite_ends(p, factors)
    starts_at_zero = name == "empty" and not isinstance(start, str)
    return Query(kind, factors, repeats, name, excitation, shape, starts_at_zero)
