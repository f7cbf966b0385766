"""What a stage is written with: labelled inputs and outputs, and their derivatives."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cache, wraps
from typing import Any

from sympy.polys.rings import PolyElement

from .._derive._integrals import as_fraction
from .._derive._series import Index, Series
from .._graphs._graph import Graph, Node, Term
from .._graphs._program import Label, Stage

PARAMETERS = ("nu", "a", "rho", "d")
"""What derivatives are taken in: ``nu``, ``a`` and ``d = b - a``, each with the other two
fixed. The interval functions are monotone in these, so the terms of a derivative do not
cancel. The tables give their derivative in ``a`` as one in ``rho = a / d``."""


class Frame:
    """A stage under construction."""

    def __init__(self) -> None:
        self.apply = Graph().apply
        self.outputs: dict[Label, Term] = {}
        self.varying: set[Node] = set()
        self.partials: dict[Node, dict[str, Term]] = {}
        self.whole = False
        self.guard: tuple[Term, ...] = ()
        self.is_worth_skipping = False
        self.runs_ahead = False

    def load(self, name: str, interval: int | None = None) -> Node:
        """Load a value. It counts as a constant unless passed to `known`."""
        return self.apply("load", Label(name, interval))

    def store(self, name: str, value: Term, interval: int | None = None) -> None:
        """Store a value."""
        self.outputs[Label(name, interval)] = value

    def known(self, node: Node, **partials: Term) -> Node:
        """State a node's derivatives in the `PARAMETERS`."""
        self.partials[node] = partials
        return node

    @property
    def nu(self) -> Node:
        """The background rate."""
        return self.known(self.load("nu"), nu=1)

    @property
    def a(self) -> Node:
        """The jump of the intensity at an event."""
        return self.known(self.load("a"), a=1)

    @property
    def b(self) -> Node:
        """The decay rate of the intensity."""
        return self.known(self.load("b"), a=1, d=1)

    def load_series(
        self, name: str, wanted: Iterable[Index], interval: int | None = None
    ) -> dict[Index, Any]:
        """Load coefficients that an earlier stage computed from the parameters."""
        series = {(j, k): self.load(f"{name}_{j}_{k}", interval) for j, k in wanted}
        self.varying.update(series.values())
        return series

    def store_series(self, name: str, series: Series, interval: int | None = None) -> None:
        """Store the coefficients of a series."""
        for (j, k), coefficient in series.items():
            self.store(f"{name}_{j}_{k}", coefficient, interval)


def power(base: Term, exponent: int) -> Term:
    """Raise to a whole power by squaring, which keeps chains of dependent products short."""
    if exponent < 2:
        return base if exponent else 1
    return power(base, exponent // 2) * power(base, exponent - exponent // 2)


def horner(parts: Mapping[int, Term], variable: Term) -> Term:
    """Evaluate a polynomial whose coefficients are given by their powers."""
    total: Term = 0
    for m in range(max(parts, default=0), -1, -1):
        total = total * variable + parts.get(m, 0)
    return total


def polynomial(f: PolyElement, rho: Term) -> Term:
    """Evaluate a polynomial in ``rho`` by Horner's rule."""
    total: Term = 0
    for m in range(f.degree(), -1, -1):
        total = total * rho + as_fraction(f.get((m, 0, 0), 0))
    return total


def stage(build: Callable[..., None]) -> Callable[..., Stage]:
    """Turn ``build(frame, *arguments)`` into a function from the arguments to a shared stage.

    The stage is named after the function and those arguments that are numbers or words.
    """

    @cache
    @wraps(build)
    def built(*arguments: Hashable) -> Stage:
        frame = Frame()
        build(frame, *arguments)
        words = [str(x) for x in arguments if type(x) in (int, str)]
        name = "_".join([build.__name__, *words])
        varying = frozenset(frame.varying)
        return Stage(
            name,
            frame.outputs,
            varying,
            frame.partials,
            frame.whole,
            frame.guard,
            frame.is_worth_skipping,
            frame.runs_ahead,
        )

    return built
