"""The step that sums the tabulated functions of a counted interval with marks, and its adjoint."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

from .._derive._series import Index
from .._graphs._adjoint import sensitivity
from .._graphs._program import Label
from .._tabulate._functions import Family
from .._tabulate._marked_functions import Weight, all_weights
from .._tabulate._sheets import Sheet, order_tables
from .._tabulate._tables import GROUP_ROWS
from ._lookup import basis_name


def weight_name(weight: Weight) -> str:
    """Name a product of jump moments."""
    return "_".join(["weight", *map(str, weight)])


def output_name(family: Family, index: Index) -> str:
    """Name a coefficient. A kernel needs ``alpha`` or ``gamma``, so those share their names."""
    return f"{'flow' if family == 'beta' else 'integral'}_{index[0]}_{index[1]}"


def _outputs(sheet: Sheet) -> frozenset[Label]:
    return frozenset(Label(output_name(sheet.family, i), sheet.order) for i in sheet.members)


@dataclass(frozen=True)
class SheetLookup:
    """Sum some sheets on the interval of their order. ``backward``, it is the adjoint of that."""

    max_order: int
    interval: int
    sheets: tuple[Sheet, ...]
    backward: bool = False

    @property
    def name(self) -> str:
        """The name of its plan."""
        words = []
        for family, sheets in groupby(self.sheets, lambda sheet: sheet.family):
            words += [family, *(sheet.part for sheet in sheets)]
        return "_".join([f"hawkes_sheets_{self.interval}", *words])

    @cached_property
    def varying(self) -> frozenset[Label]:
        """The weights."""
        return frozenset(Label(weight_name(weight)) for weight in all_weights(self.interval))

    @cached_property
    def stores(self) -> frozenset[Label]:
        """The functions, or the sensitivities of the weights and of ``d``."""
        if self.backward:
            return frozenset(map(sensitivity, self.varying | {Label("d")}))
        return frozenset().union(*map(_outputs, self.sheets))

    @cached_property
    def loads(self) -> frozenset[Label]:
        """What the evaluation needs."""
        s, x, decay = "s_1", basis_name(1, 0), basis_name(0, 1)
        labels = self.varying | {Label(name, self.interval) for name in (s, x, decay)}
        labels |= {Label("per_d_1")}
        if self.backward:
            return labels | self.stores | set(map(sensitivity, self.forward.stores))
        return labels

    @property
    def forward(self) -> SheetLookup:
        """The step that computes the functions."""
        return replace(self, backward=False)

    def twin(self) -> SheetLookup:
        """Return the adjoint."""
        return replace(self, backward=True)

    def restricted(self, wanted: frozenset[Label]) -> SheetLookup:
        """Return the lookup of the sheets that have some labels."""
        if self.backward:
            return self
        sheets = tuple(sheet for sheet in self.sheets if _outputs(sheet) & wanted)
        return replace(self, sheets=sheets)

    @property
    def operations(self) -> int:
        """The number of vector instructions where ``x`` is small and not negative."""
        total = 0
        for slopes in (False, True) if self.backward else (False,):
            tables = order_tables(self.interval, self.max_order, slopes)
            side = tables.sides[0]
            groups = [group for sheet in self.sheets for group in tables.sheets[sheet]]
            seeds = GROUP_ROWS * sum(map(len, side.pieces[0].polynomials))
            windows = len(side.rates) * (len(side.rates) + 1) // 2
            rows = sum(GROUP_ROWS * len(group.columns) + 2 * len(group.rows) for group in groups)
            total += seeds + windows + rows
        return total
