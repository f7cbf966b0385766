"""The step that evaluates tabulated interval functions, and the labels that it works with."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .._derive._series import Index
from .._graphs._graph import Term
from .._graphs._program import Label
from .._tabulate._functions import Catalogue, Family, Function
from .._tabulate._tables import GROUP_ROWS, Table
from ._frame import Frame, power


class Entry(NamedTuple):
    """A function, or its derivative in ``rho``, which comes from the same table."""

    function: Function
    by_rho: bool = False

    @property
    def name(self) -> str:
        """The name of its value."""
        return self.function.name + ("_by_rho" if self.by_rho else "")

    @property
    def weights(self) -> str:
        """The name of the powers of ``rho``, or of their derivatives, that fold its table."""
        return "rho_slope" if self.by_rho else "rho"


def basis_name(p: int, r: int) -> str:
    """Name ``x**p * exp(-r * x)``."""
    return f"x{p}_e{r}"


@dataclass(frozen=True, eq=False)
class Library:
    """The interval functions up to an order, with their tables."""

    order: int
    catalogue: Catalogue
    tables: Mapping[Function, Table]

    @cached_property
    def entries(self) -> dict[str, Entry]:
        """Everything that can be looked up, by name."""
        entries = []
        for function in dict.fromkeys(function for _, function in self.catalogue.values()):
            entries += [Entry(function), Entry(function.by_d()), Entry(function, by_rho=True)]
        return {entry.name: entry for entry in entries}

    def coefficient(self, frame: Frame, family: Family, index: Index, interval: int) -> Term:
        """Load a coefficient of ``alpha``, ``beta`` or ``gamma``, with its derivatives."""
        exponent, function = self.catalogue[family, index]
        partials = {"d": frame.load(function.by_d().name, interval)}
        if any(m for m, _, _ in function.formula):
            partials["rho"] = frame.load(Entry(function, by_rho=True).name, interval)
        return power(frame.a, exponent) * frame.known(
            frame.load(function.name, interval), **partials
        )

    def needs(self, entry: Entry) -> tuple[set[str], set[str]]:
        """Name what the evaluation of an entry loads: per point, and per interval."""
        table, dimension = self.tables[entry.function], entry.function.dimension
        groups = [group for piece in table.pieces.values() for group in piece.groups]
        top = max(group.first + len(group.columns) for group in groups)
        basis = {member for group in table.closed.groups for member in group.basis}
        basis |= {(1, 0), (GROUP_ROWS, 0), (0, table.positive.shift), (0, table.negative.shift)}
        return (
            {"d", f"per_d_{dimension}", *(f"{entry.weights}_{m}" for m in range(top))},
            {f"s_{dimension}", *(basis_name(p, r) for p, r in basis)},
        )


@dataclass(frozen=True)
class Lookup:
    """Evaluate entries of a library, each on the interval that its label names."""

    library: Library
    stores: frozenset[Label]

    @cached_property
    def loads(self) -> frozenset[Label]:
        """What the evaluation needs."""
        labels: set[Label] = set()
        for name, interval in self.stores:
            per_point, per_interval = self.library.needs(self.library.entries[name])
            labels |= {Label(x) for x in per_point} | {Label(x, interval) for x in per_interval}
        return frozenset(labels)

    def restricted(self, wanted: frozenset[Label]) -> Lookup:
        """Return the lookup of some labels only."""
        return Lookup(self.library, wanted)

    def requests(self) -> dict[tuple[int, tuple[int, ...]], list[Entry]]:
        """Gather the entries that have the same order and are wanted on the same intervals."""
        requests: dict[tuple[int, tuple[int, ...]], list[Entry]] = {}
        for name, entry in self.library.entries.items():
            every = range(self.library.order + 1)
            if intervals := tuple(i for i in every if Label(name, i) in self.stores):
                requests.setdefault((entry.function.order, intervals), []).append(entry)
        return requests
