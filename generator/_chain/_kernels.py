"""The kernels: for each statistic, the sequence of stages that computes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

from .._graphs._adjoint import differentiate
from .._graphs._program import Label, Stage, prune
from .._statistics import STARTS, STATISTICS, Kind, Start, Statistic
from . import _bounds as bounds
from . import _geometry as geometry
from . import _stages as chain
from ._frame import PARAMETERS
from ._lookup import Library, Lookup
from ._stages import Shape
from ._unrolled import unrolled

MARGIN = Label("margin")
RESULTS = ("floor", "judged", "value", "gradient_nu", "gradient_a", "gradient_b")


@dataclass(frozen=True)
class _Request:
    """What a kernel is to compute."""

    library: Library
    order: int
    kind: Kind
    start: Start

    @property
    def degree(self) -> int:
        """The degree of the start's log generating function."""
        return {"empty": 0, "given": 1, "stationary": self.order}[self.start]

    @property
    def later(self) -> range:
        """The intervals after the first point."""
        return range(self.order - 1, 0, -1)

    def interval(self, index: int, shape: Shape) -> list[Stage]:
        """Return the stages that describe an interval. Pruning drops those not needed."""
        order = index or self.order
        family = "gamma" if self.start == "given" else "alpha"
        return [
            chain.flow(self.library, index, order, shape),
            chain.source(self.library, index, order, shape, family),
            chain.arrivals(index, shape),
        ]

    def lead_in(self) -> list[Stage]:
        """Return the stages that reach the first point without counting."""
        if self.start == "stationary":
            return [chain.no_lead_in(self.order)]
        return [*self.interval(0, "quiet"), chain.lead_in(self.order, self.degree)]


@dataclass(frozen=True)
class _Recipe:
    """A stage that makes intervals, those that a point spans, and the chain over them."""

    geometry: Stage
    spanned: tuple[int, ...]
    chain: list[Stage]
    has_quiet_intervals: bool = False


def _one_time(r: _Request) -> _Recipe:
    stages = [
        *r.interval(r.order, "count"),
        chain.opening(r.order, "count", r.degree),
        chain.only_count(r.order, r.kind),
    ]
    return _Recipe(geometry.one_time(r.order), (r.order,), stages)


def _joint(r: _Request) -> _Recipe:
    stages = r.interval(r.order, "both")
    if r.start == "stationary":
        stages += [*r.lead_in(), chain.flow_powers(r.order), chain.opening_after_lead_in(r.order)]
    else:
        stages.append(chain.opening(r.order, "both", r.degree))
    stages.append(chain.first_point(r.order, r.kind, "both"))
    for m in r.later:
        stages += [*r.interval(m, "both"), chain.next_count(m, r.kind)]
    return _Recipe(geometry.times(r.order), (r.order, *r.later), stages)


def _intensity(r: _Request) -> _Recipe:
    stages = [*r.lead_in(), chain.first_point(r.order, r.kind, "quiet")]
    for m in r.later:
        stages += [*r.interval(m, "quiet"), chain.next_intensity(r.library, m, r.kind)]
    return _Recipe(geometry.times(r.order), (0, *r.later), stages, has_quiet_intervals=True)


def _bin(r: _Request) -> _Recipe:
    stages = [
        *r.lead_in(),
        *r.interval(r.order, "both"),
        chain.flow_powers(r.order),
        chain.opening_after_lead_in(r.order),
        chain.first_point(r.order, r.kind, "both"),
        chain.bin_arrivals(r.order),
    ]
    for m in r.later:
        stages += [*r.interval(m, "quiet"), chain.next_bin(r.library, m, r.kind)]
    spanned = (0, *[r.order] * r.order, *r.later)
    return _Recipe(geometry.bins(r.order), spanned, stages, has_quiet_intervals=True)


_RECIPES: dict[str, Callable[[_Request], _Recipe]] = {
    "one_time": _one_time,
    "joint": _joint,
    "intensity": _intensity,
    "bin": _bin,
}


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
    steps: tuple[Stage | Lookup, ...]
    unrolled: bool = False

    @property
    def name(self) -> str:
        """A name that no other kernel has."""
        endings = ("_gradient" if self.gradient else "") + ("_unrolled" if self.unrolled else "")
        return f"{self.statistic.name}_{self.order}_{self.start}{endings}"


def _has_unrolled_twin(statistic: Statistic, order: int, start: Start) -> bool:
    """Unrolled code grows quickly with the order, unless it has one interval or no count."""
    if start != statistic.family.start:
        return order <= 2
    return order <= (4 if statistic.family.name in ("joint", "bin") else 6)


def _hawkes_kernels(statistic: Statistic, request: _Request, gradient: bool) -> Iterator[Kernel]:
    library, order, start = request.library, request.order, request.start
    family = statistic.family
    recipe = _RECIPES[family.name](request)
    if (order, start) == (1, "stationary") and family.name != "intensity":
        recipe = replace(recipe, chain=[chain.steady_mean()])
    links, _ = prune([chain.start_at(order, start), *recipe.chain], [chain.END_OF_CHAIN])
    links += differentiate(links, chain.END_OF_CHAIN, PARAMETERS)
    fades = recipe.has_quiet_intervals and request.kind == "cumulant" and order > 1
    linked = order * family.takes_width if fades else None
    results = [Label(name) for name in (RESULTS if gradient else RESULTS[:3])]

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
        # An order brings nu * (a * t) or a * (a * t) to the intensity, and `floor`'s factors to a
        # count. Above order four the count's kernels have a function for each cumulant, and what
        # multiplies those is a lower moment, which the result exceeds.
        degree = 3 * order if family.name == "intensity" else 5 * min(order, 4)
        stages = [
            geometry.plain_rates(),
            recipe.geometry,
            bounds.domain(start, points, family.takes_width, degree),
            *unrolled(library, wanted),
            *ending(False),
        ]
        stages, _ = prune(stages, [MARGIN, *results])
        yield Kernel(statistic, order, start, gradient, None, tuple(stages), True)


def build_kernels(library: Library) -> Iterator[Kernel]:
    """Yield every kernel up to the library's order."""
    for statistic, order in product(STATISTICS, range(1, library.order + 1)):
        if statistic.family.name == "borel":
            steps = (chain.borel(order, statistic.kind),)
            yield Kernel(statistic, order, "empty", False, None, steps)
            continue
        for start, gradient in product(STARTS, (False, True)):
            request = _Request(library, order, statistic.kind, start)
            yield from _hawkes_kernels(statistic, request, gradient)
