"""The kernels: for each statistic, the sequence of stages that computes it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from .._graphs._adjoint import differentiate
from .._graphs._program import Label, Stage, prune
from .._statistics import STARTS, STATISTICS, Family, Start, Statistic
from . import _bounds as bounds
from . import _geometry as geometry
from . import _stages as chain
from ._frame import PARAMETERS
from ._lookup import Library, Lookup
from ._recipes import Request, recipe_for
from ._sheet_lookup import SheetLookup
from ._unrolled import unrolled

MARGIN = Label("margin")
VALUE_RESULTS = ("floor", "judged", "value")
RESULTS = (*VALUE_RESULTS, "gradient_nu", "gradient_a", "gradient_b")
UNROLLED_VALUE_LABELS = (MARGIN, *map(Label, VALUE_RESULTS))
"""What an unrolled kernel without a gradient hands over."""


@dataclass(frozen=True)
class Kernel:
    """A program for one statistic. ``rates`` depends on ``a`` and ``b`` alone.

    An ``unrolled`` kernel uses no tables. It serves ordinary points with ``a <= b``, and
    leaves the others to its tabulated twin.
    """

    statistic: Statistic
    order: int
    start: Start
    gradient: bool
    rates: Stage | None
    steps: tuple[Stage | Lookup | SheetLookup, ...]
    unrolled: bool = False
    marked: bool = False

    @property
    def name(self) -> str:
        """A name that no other kernel has."""
        endings = (
            "_marked" * self.marked + "_gradient" * self.gradient + "_unrolled" * self.unrolled
        )
        return f"{self.statistic.name}_{self.order}_{self.start}{endings}"


def _has_unrolled_twin(statistic: Statistic, order: int, start: Start) -> bool:
    """Unrolled code grows quickly with the order, unless it counts over one interval at most."""
    if start != statistic.family.start:
        return order <= 2
    return order <= (4 if statistic.family.name == "joint" else 6)


def underflow_degree(family: Family, order: int) -> int:
    """Return the degree in the arguments of what can multiply an underflow in an unrolled kernel.

    An order brings ``nu * (a * t)`` or ``a * (a * t)`` to the intensity, and `floor`'s factors to a
    count. Above order four the kernels of one time have a function for each cumulant, and what
    multiplies those is a lower moment, which the result exceeds.
    """
    if family.name == "intensity":
        return 3 * order
    return 5 * (min(order, 4) if family.takes_order else order)


def _hawkes_kernels(
    library: Library, statistic: Statistic, order: int, start: Start, gradient: bool
) -> Iterator[Kernel]:
    family = statistic.family
    request = Request(library, order, statistic.kind, start)
    recipe = recipe_for(family, request)
    links, _ = prune(recipe.chain, [chain.END_OF_CHAIN])
    links += differentiate(links, chain.END_OF_CHAIN, PARAMETERS)
    fades = recipe.fades(request)
    linked = recipe.linked(family, request)
    results = [Label(name) for name in (RESULTS if gradient else VALUE_RESULTS)]

    def ending(tabulated: bool) -> list[Stage]:
        judge = chain.judge(gradient, tabulated, start == "given", linked)
        return [*links, judge, chain.finish(fades, tabulated)]

    intervals = range(order + 1)
    steps: list[Stage | Lookup] = [
        recipe.geometry,
        *(geometry.basis(i, i or order) for i in intervals),
        bounds.floor(order, start, recipe.spanned, geometry.nudge_bits(library.order)),
        Lookup(library, frozenset(Label(name, i) for name in library.entries for i in intervals)),
        *ending(True),
    ]
    steps, inputs = prune(steps, results)
    (rates,), _ = prune([geometry.rates(order)], inputs)
    yield Kernel(statistic, order, start, gradient, rates, tuple(steps))
    if _has_unrolled_twin(statistic, order, start):
        wanted = frozenset().union(*(step.stores for step in steps if isinstance(step, Lookup)))
        points = 1 if family.takes_order else order
        stages = [
            geometry.plain_rates(),
            recipe.geometry,
            bounds.domain(start, points, family.takes_width, underflow_degree(family, order)),
            *unrolled(library, wanted),
            *ending(False),
        ]
        stages, _ = prune(stages, [MARGIN, *results])
        yield Kernel(statistic, order, start, gradient, None, tuple(stages), True)


def build_kernels(library: Library) -> Iterator[Kernel]:
    """Yield every kernel without marks, up to the library's order."""
    for statistic, order in product(STATISTICS, range(1, library.order + 1)):
        if statistic.family.name == "borel":
            steps = (chain.borel(order, statistic.kind),)
            yield Kernel(statistic, order, "empty", False, None, steps)
            continue
        for start, gradient in product(STARTS, (False, True)):
            yield from _hawkes_kernels(library, statistic, order, start, gradient)
