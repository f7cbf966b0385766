"""Each family's recipe: the intervals of a point, and the stages that chain them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from .._graphs._program import Stage
from .._statistics import Family, Kind, Start
from .._tabulate._functions import Family as FunctionFamily
from . import _geometry as geometry
from . import _marked_stages as marked
from . import _stages as chain
from ._lookup import Library
from ._stages import Shape


@dataclass(frozen=True)
class Request:
    """What a kernel is to compute. With marks it has no ``library``."""

    library: Library | None
    order: int
    kind: Kind
    start: Start

    @property
    def marked(self) -> bool:
        """Whether the events have marks."""
        return self.library is None

    @property
    def degree(self) -> int:
        """The degree of the start's log generating function."""
        return {"empty": 0, "given": 1, "stationary": self.order}[self.start]

    @property
    def source_family(self) -> FunctionFamily:
        """The functions that give the immigrants' share: see `_stages`."""
        return "gamma" if self.start == "given" else "alpha"

    @property
    def later(self) -> range:
        """The intervals after the first point."""
        return range(self.order - 1, 0, -1)

    def start_stage(self) -> Stage:
        """Return the stage that describes the state at time 0."""
        build = marked.start_at if self.marked else chain.start_at
        return build(self.order, self.start)

    def interval(self, index: int, shape: Shape) -> list[Stage]:
        """Return the stages that describe an interval. Pruning drops those not needed.

        An interval's index is the number of points still to pass, which is the order that its
        series need. Index 0 is the lead-in, which needs the full order. With marks, the functions
        of an interval that is counted are an input of the chain.
        """
        order = index or self.order
        family = self.source_family
        if self.marked:
            quiet = [marked.quiet_interval(index, order, family)] if shape == "quiet" else []
            return [*quiet, marked.source(index, order, shape), chain.arrivals(index, shape)]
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
class Recipe:
    """A stage that makes intervals, those that a point spans, and the chain over them."""

    geometry: Stage
    spanned: tuple[int, ...]
    chain: list[Stage]
    has_quiet_intervals: bool = False

    def fades(self, request: Request) -> bool:
        """Tell whether the chain leaves the decay over its quiet intervals to the end."""
        return self.has_quiet_intervals and request.kind == "cumulant" and request.order > 1

    def linked(self, family: Family, request: Request) -> int | None:
        """Return the argument of that name for `_stages.store_judged`."""
        if not self.fades(request):
            return None
        return request.order if family.takes_width else 0


def _one_time(r: Request) -> Recipe:
    stages = [
        *r.interval(r.order, "count"),
        chain.opening(r.order, "count", r.degree),
        chain.only_count(r.order, r.kind),
    ]
    return Recipe(geometry.one_time(r.order), (r.order,), stages)


def _joint(r: Request) -> Recipe:
    stages = r.interval(r.order, "both")
    if r.start == "stationary":
        stages += [*r.lead_in(), chain.flow_powers(r.order), chain.opening_after_lead_in(r.order)]
    else:
        stages.append(chain.opening(r.order, "both", r.degree))
    stages.append(chain.first_point(r.order, r.kind, "both"))
    for m in r.later:
        stages += [*r.interval(m, "both"), chain.next_count(m, r.kind)]
    return Recipe(geometry.times(r.order), (r.order, *r.later), stages)


def _intensity(r: Request) -> Recipe:
    stages = [*r.lead_in(), chain.first_point(r.order, r.kind, "quiet")]
    for m in r.later:
        stages += [*r.interval(m, "quiet"), chain.next_intensity(r.library, m, r.kind)]
    return Recipe(geometry.times(r.order), (0, *r.later), stages, has_quiet_intervals=True)


def _bin(r: Request) -> Recipe:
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
    return Recipe(geometry.bins(r.order), spanned, stages, has_quiet_intervals=True)


_RECIPES: dict[str, Callable[[Request], Recipe]] = {
    "one_time": _one_time,
    "joint": _joint,
    "intensity": _intensity,
    "bin": _bin,
}


def recipe_for(family: Family, request: Request) -> Recipe:
    """Return a family's recipe, with a chain that begins at the start."""
    recipe = _RECIPES[family.name](request)
    links = recipe.chain
    if (request.order, request.start) == (1, "stationary") and family.name != "intensity":
        links = [chain.steady_mean()]
    return replace(recipe, chain=[request.start_stage(), *links])
