"""The textbook formulas of the intensity and of bins, compiled by Numba.

Nobody has printed them past order two, so the peer gets the kernels' own chain over the intervals,
which is far shorter than its expansion. Each interval's functions are their closed forms, by
Horner's rule in ``a / d``. There are no checks and no polynomials.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from peers import as_ufunc
from timing import Floats, Workload

from hawkes_generator._chain import _marked_stages, _stages
from hawkes_generator._chain._lookup import Library
from hawkes_generator._chain._recipes import Request, recipe_for
from hawkes_generator._chain._sheet_lookup import output_name
from hawkes_generator._emit._printer import variable
from hawkes_generator._graphs._graph import Node, Term
from hawkes_generator._graphs._program import Label, Stage, prune
from hawkes_generator._statistics import FAMILIES, Family
from hawkes_generator._tabulate._functions import Function, catalogue
from hawkes_generator._tabulate._marked_functions import Parts, marked_catalogue

LIBRARY = Library(6, catalogue(6), {})
OPERATIONS = {
    "add": "{} + {}",
    "sub": "{} - {}",
    "mul": "{} * {}",
    "mad": "{} * {} + {}",
    "lesser": "min({}, {})",
    "greater": "max({}, {})",
    "less_product": "{} - {} * {}",
    "quotient": "{} / {}",
    "decay": "math.exp(-{})",
    "where_less": "{2} if {0} < {1} else {3}",
}


def statements(stage: Stage) -> Iterator[str]:
    """Print a stage in Python."""

    def text(term: Term) -> str:
        if not isinstance(term, Node):
            return repr(float(term))
        return variable(term.arguments[0]) if term.operation == "load" else f"t{term.serial}"

    for node in stage.nodes:
        if node.operation != "load":
            yield f"{text(node)} = {OPERATIONS[node.operation].format(*map(text, node.arguments))}"
    yield from (f"{variable(label)} = {text(term)}" for label, term in stage.outputs.items())


def _exponentials(inputs: Iterable[Label]) -> Iterator[str]:
    for i in sorted({label.interval for label in inputs} - {None}):
        yield f"x_{i} = d * s_1_on_{i}"
        yield f"x0_e1_on_{i} = math.exp(-x_{i})"


def _closed_form(function: Function, interval: int) -> str:
    rows: dict[tuple[int, int], dict[int, float]] = {}
    for (m, p, r), c in function.formula.items():
        rows.setdefault((p, r), {})[m] = float(c)
    terms = []
    for (p, r), row in rows.items():
        horner = "0.0"
        for m in range(max(row), min(row) - 1, -1):
            horner = f"({horner} * rho + {row.get(m, 0.0)})"
        terms.append(f"{horner} * rho**{min(row)} * x_{interval}**{p} * x0_e1_on_{interval}**{r}")
    return f"({' + '.join(terms)}) * per_d_1**{function.dimension}"


def _plain_body(family: Family, request: Request) -> list[str]:
    recipe = recipe_for(family, request)
    ending = _stages.finish(recipe.fades(request), False)
    stages, inputs = prune([*recipe.chain, ending], [Label("value")])
    lines = ["d = b - a", "per_d_1 = 1 / d", "rho = a * per_d_1"]
    lines += statements(recipe.geometry)
    lines += _exponentials(inputs)
    for label in inputs:
        if entry := LIBRARY.entries.get(label.name):
            lines.append(f"{variable(label)} = {_closed_form(entry.function, label.interval)}")
    return lines + [line for stage in stages for line in statements(stage)]


def _marked_basis(order: int) -> Iterator[str]:
    """Name each power once. Numba takes minutes to compile thousands of ``**``."""
    yield "basis_0_0 = pole_0 = 1.0"
    for pole in range(1, 2 * order + 2):
        yield f"pole_{pole} = pole_{pole - 1} * per_d_1"
    for r in range(order + 1):
        if r:
            yield f"basis_0_{r} = basis_0_{r - 1} * x0_e1_on_{order}"
        for p in range(1, order + 2):
            yield f"basis_{p}_{r} = basis_{p - 1}_{r} * x_{order}"


def _marked_closed_form(parts: Parts) -> str:
    terms = []
    for weight, g in parts.items():
        numerator = " + ".join(f"{float(c)} * basis_{p}_{r}" for p, r, c in g.terms)
        factors = [f"({numerator})", f"pole_{g.pole}", *(f"jump_{k}" for k in weight)]
        terms.append(" * ".join(factors))
    return " + ".join(terms)


def _marked_body(family: Family, request: Request) -> list[str]:
    order, recipe = request.order, recipe_for(family, request)
    ending = _marked_stages.marked_finish(order, recipe.fades(request))
    stages, inputs = prune([_marked_stages.weights(order), *recipe.chain, ending], [Label("value")])
    lines = [*statements(_marked_stages.marked_rates(order)), *statements(recipe.geometry)]
    lines += _exponentials(inputs)
    for label in inputs:
        if label.name == "relaxation":
            lines.append(f"{variable(label)} = (1 - x0_e1_on_{label.interval}) * per_d_1")
    if any(label.interval == order for label in inputs):
        lines += _marked_basis(order)
    for (name, index), parts in marked_catalogue(order).items():
        label = Label(output_name(name, index), order)
        if name != "gamma" and label in inputs:
            lines.append(f"{variable(label)} = {_marked_closed_form(parts)}")
    return lines + [line for stage in stages for line in statements(stage)]


def source(statistic: str, order: int, marked: bool) -> str:
    """Return a Python function of the points, the rates and any moments, with bins of width 1."""
    name, kind = statistic.split("_")
    family = next(family for family in FAMILIES if family.name == name)
    arguments = [*(f"point_{i}" for i in range(order)), "nu", "a", "b"]
    if marked:
        arguments += [f"mark_{k}" for k in range(1, order + 1)]
        body = _marked_body(family, Request(None, order, kind, family.start))
    else:
        body = _plain_body(family, Request(LIBRARY, order, kind, family.start))
    head = f"def formula({', '.join(arguments)}):"
    return "\n    ".join([head, "width = 1.0", *body, "return value"])


def scalar_formula(statistic: str, work: Workload) -> Callable[..., float]:
    """Return the function that `source` prints."""
    names: dict[str, Any] = {"math": math}
    exec(source(statistic, work.times.shape[1], bool(work.moments)), names)
    return names["formula"]


def with_numba(statistic: str, work: Workload) -> Callable[[], Floats]:
    """Compile to a Numba ufunc, with fast-math."""
    return as_ufunc(scalar_formula(statistic, work), work)
