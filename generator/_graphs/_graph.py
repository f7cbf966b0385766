"""Expression graphs that eliminate common subexpressions as they are built.

Nothing here knows the Hawkes process or C. Products are fused into the sums that use them;
no other rewriting takes place, so a graph subtracts only where its author did.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

Number = int | Fraction


@dataclass(frozen=True, eq=False)
class Node:
    """One operation. A ``load`` has a label as its only argument, the others have terms."""

    graph: Graph
    operation: str
    arguments: tuple[Any, ...]
    serial: int

    def __add__(self, other: Term) -> Term:
        if not isinstance(other, Node | Number):
            return NotImplemented
        if other == 0:
            return self
        # The newer product is fused, which lets a running sum become a chain of FMAs.
        older, newer = sorted((self, other), key=_age)
        for factors, addend in ((newer, older), (older, newer)):
            if isinstance(factors, Node) and factors.operation == "mul":
                return self.graph.apply("mad", *factors.arguments, addend)
        return self.graph.apply("add", older, newer)

    def __mul__(self, other: Term) -> Term:
        if not isinstance(other, Node | Number):
            return NotImplemented
        if other == 0:
            return 0
        if other == 1:
            return self
        return self.graph.apply("mul", *sorted((self, other), key=_age))

    def __sub__(self, other: Term) -> Term:
        return self if other == 0 else self.graph.apply("sub", self, other)

    def __rsub__(self, other: Number) -> Term:
        return self.graph.apply("sub", other, self)

    __radd__ = __add__
    __rmul__ = __mul__


Term = Node | Number


def _age(term: Term) -> int:
    return term.serial if isinstance(term, Node) else -1


class Graph:
    """A set of nodes in which equal operations on equal arguments are one node."""

    def __init__(self) -> None:
        self._nodes: dict[tuple[str, tuple[Hashable, ...]], Node] = {}

    def apply(self, operation: str, *arguments: Hashable) -> Node:
        """Return the node for an operation, making it if it is new."""
        key = operation, arguments
        if key not in self._nodes:
            self._nodes[key] = Node(self, operation, arguments, len(self._nodes))
        return self._nodes[key]


def schedule(outputs: Iterable[Term]) -> list[Node]:
    """List the nodes that the outputs need, each after its arguments."""
    needed: set[Node] = set()
    pending = list(outputs)
    while pending:
        term = pending.pop()
        if isinstance(term, Node) and term not in needed:
            needed.add(term)
            if term.operation != "load":
                pending += term.arguments
    return sorted(needed, key=_age)
