"""The kernels with marks. They follow the same recipes, and so share the chain's stages.

A *tabulated* kernel takes a counted interval's functions from the sheets, and serves every point.
Its *unrolled* twin computes them in straight-line code, which is faster but needs ``d >= 0``.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from .._graphs._adjoint import differentiate
from .._graphs._program import Label, Stage, prune
from .._statistics import STARTS, STATISTICS, Statistic
from .._tabulate._functions import Family
from .._tabulate._sheets import Sheet, sheets_of
from . import _bounds as bounds
from . import _marked_stages as marked
from ._branches import exponent
from ._kernels import RESULTS, UNROLLED_VALUE_LABELS, VALUE_RESULTS, Kernel, underflow_degree
from ._marked_unrolled import counted_interval
from ._recipes import Request, recipe_for
from ._sheet_lookup import SheetLookup, output_name
from ._stages import END_OF_CHAIN, indices_of

_UNROLLED_ORDERS = {"one_time": 6, "joint": 3, "intensity": 6, "bin": 4}
"""The highest order with an unrolled twin, which gives the value from the family's usual start."""


def _families(request: Request) -> tuple[Family, Family]:
    return "beta", request.source_family


def _sheets(request: Request, interval: int) -> tuple[Sheet, ...]:
    return tuple(sheet for family in _families(request) for sheet in sheets_of(family, interval))


def _ending(statistic: Statistic, request: Request, gradient: bool) -> list[Stage]:
    recipe = recipe_for(statistic.family, request)
    linked = recipe.linked(statistic.family, request)
    judge = marked.marked_judge(gradient, request.start == "given", linked)
    return [judge, marked.marked_finish(request.order, recipe.fades(request))]


def _check_inputs(inputs: set[Label]) -> None:
    computed = [label for label in inputs if label.interval is not None]
    assert not computed, f"no step provides {computed}"


def _tabulated(statistic: Statistic, request: Request, gradient: bool, max_order: int) -> Kernel:
    order = request.order
    recipe = recipe_for(statistic.family, request)
    lookups = [SheetLookup(max_order, i, _sheets(request, i)) for i in range(order, 0, -1)]
    # Pruning drops the lookups of the quiet intervals, whose own stages come later.
    links: list[Stage | SheetLookup] = [marked.weights(order), *lookups, *recipe.chain]
    links, _ = prune(links, [END_OF_CHAIN])
    results = list(VALUE_RESULTS)
    if gradient:
        links += differentiate(links, END_OF_CHAIN, marked.parameters(order))
        results = [*RESULTS, *(f"gradient_mark_{k}" for k in range(1, order + 1))]
    steps: list[Stage | SheetLookup] = [
        marked.marked_rates(order),
        recipe.geometry,
        *map(marked.any_exponent, range(order + 1)),
        *map(marked.relaxation, range(order + 1)),
        bounds.marked_floor(order, request.start, recipe.spanned),
        *links,
        *_ending(statistic, request, gradient),
    ]
    steps, inputs = prune(steps, map(Label, results))
    _check_inputs(inputs)
    return Kernel(statistic, order, request.start, gradient, None, tuple(steps), marked=True)


def _unrolled(statistic: Statistic, request: Request) -> Kernel:
    family = statistic.family
    order = request.order
    recipe = recipe_for(family, request)
    links, inputs = prune([replace(link, whole=False) for link in recipe.chain], [END_OF_CHAIN])
    points = 1 if family.takes_order else order
    degree = underflow_degree(family, order)
    stages = [
        marked.marked_rates(order),
        recipe.geometry,
        bounds.domain(request.start, points, family.takes_width, degree, order),
        marked.weights(order),
    ]
    for interval in range(order, -1, -1):
        stages.append(exponent(interval))
        every = product(_families(request), indices_of(interval, "both"))
        if wanted := tuple(key for key in every if Label(output_name(*key), interval) in inputs):
            stages += counted_interval(interval, wanted, family.takes_order)
    stages += [*links, *_ending(statistic, request, False)]
    stages, inputs = prune(stages, UNROLLED_VALUE_LABELS)
    _check_inputs(inputs)
    return Kernel(
        statistic, order, request.start, False, None, tuple(stages), unrolled=True, marked=True
    )


def build_marked_kernels(max_order: int) -> Iterator[Kernel]:
    """Yield every kernel with marks, up to an order."""
    for statistic, order in product(STATISTICS, range(1, max_order + 1)):
        family = statistic.family
        if family.name == "borel":
            steps = (marked.marked_borel(order, statistic.kind),)
            yield Kernel(statistic, order, "empty", False, None, steps, marked=True)
            continue
        for start in STARTS:
            request = Request(None, order, statistic.kind, start)
            for gradient in (False, True):
                yield _tabulated(statistic, request, gradient, max_order)
            if start == family.start and order <= _UNROLLED_ORDERS[family.name]:
                yield _unrolled(statistic, request)
