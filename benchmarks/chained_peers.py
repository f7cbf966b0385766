"""The textbook formulas of the intensity and of bins, compiled by Numba.

Nobody has printed them past order two, so the peer gets the kernels' own chain over the intervals,
which is far shorter than its expansion. Each interval's functions are their closed forms, by
Horner's rule in ``a / d``. There are no checks and no polynomials.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numba
import numpy as np
from timing import Floats, Workload

from hawkes_generator._chain import _recipes, _stages
from hawkes_generator._chain._lookup import Library
from hawkes_generator._graphs._graph import Node, Term
from hawkes_generator._graphs._program import Label, Stage, prune
from hawkes_generator._tabulate._functions import Function, catalogue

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


def variable(label: Label) -> str:
    """Name a labelled value."""
    return label.name if label.interval is None else f"{label.name}_on_{label.interval}"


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


def source(statistic: str, order: int) -> str:
    """Return a Python function of the points, ``nu``, ``a`` and ``b``, with bins of width 1."""
    family, kind = statistic.split("_")
    start = "stationary" if family == "bin" else "empty"
    recipe = _recipes._RECIPES[family](_recipes.Request(LIBRARY, order, kind, start))
    ending = _stages.finish(kind == "cumulant" and order > 1, False)
    stages, inputs = prune(
        [_stages.start_at(order, start), *recipe.chain, ending], [Label("value")]
    )
    lines = ["width, d = 1.0, b - a", "per_d_1 = 1 / d", "rho = a * per_d_1"]
    lines += statements(recipe.geometry)
    for i in sorted({label.interval for label in inputs} - {None}):
        lines += [f"x_{i} = d * s_1_on_{i}", f"x0_e1_on_{i} = math.exp(-x_{i})"]
    for label in inputs:
        if entry := LIBRARY.entries.get(label.name):
            lines.append(f"{variable(label)} = {_closed_form(entry.function, label.interval)}")
    lines += [line for stage in stages for line in statements(stage)]
    points = ", ".join(f"point_{i}" for i in range(order))
    return "\n    ".join([f"def formula({points}, nu, a, b):", *lines, "return value"])


def with_numba(statistic: str, work: Workload) -> Callable[[], Floats]:
    """Compile to a Numba ufunc, with fast-math."""
    order, names = work.times.shape[1], {"math": math}
    exec(source(statistic, order), names)
    signature = numba.float64(*[numba.float64] * (order + 3))
    function = numba.vectorize([signature], fastmath=True)(names["formula"])
    columns = np.ascontiguousarray(work.times.T)
    return lambda: function(*columns, *work.rates)
