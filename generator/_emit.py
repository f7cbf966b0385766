"""Fill the templates: from kernels and tables to the text of every generated file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from ._approximation import exponential_fit
from ._geometry import nudge_bits
from ._kernels import FAMILIES, STARTS, Kernel
from ._layout import Layout
from ._lookup import Library, Lookup, basis_name
from ._output import BANNER
from ._printer import operation_count, statements
from ._program import Stage
from ._tables import GROUP_ROWS

_TEMPLATES = Path(__file__).with_name("templates")
_TARGETS = {"portable": None, "avx2": "avx2,fma", "avx512": "avx512f,avx512dq,avx2,fma"}


@dataclass(frozen=True)
class _Routine:
    """A stage as a C function."""

    name: str
    operations: int
    body: tuple[str, ...]
    family: str


def _routines(kernels: Sequence[Kernel], layout: Layout) -> dict[Stage, _Routine]:
    """Print each stage. Stages that come out the same become one function."""
    by_body: dict[tuple[str, ...], _Routine] = {}
    routines: dict[Stage, _Routine] = {}
    variants: Counter[str] = Counter()
    for kernel in sorted(kernels, key=lambda kernel: kernel.gradient):
        for step in (kernel.rates, *kernel.steps):
            if not isinstance(step, Stage) or step in routines:
                continue
            body = tuple(statements(step, layout.slot))
            if body not in by_body:
                name = step.name
                variants[name] += 1
                name += f"_v{variants[name]}" * (variants[name] > 1)
                by_body[body] = _Routine(name, operation_count(step), body, kernel.family)
            routines[step] = by_body[body]
    return routines


def _lookup_operations(lookup: Lookup, piece_name: str) -> tuple[int, int]:
    """Count the operations that fold one piece of each table, and those that apply it."""
    fold = apply = 0
    for (_, intervals), entries in lookup.requests().items():
        for entry in entries:
            piece = lookup.library.tables[entry.function].pieces[piece_name]
            fold += piece.coefficients
            apply += len(intervals) * (GROUP_ROWS * len(piece.groups) + 2)
    return fold, apply


def _folded_rows(lookup: Lookup) -> int:
    entries = [entry for members in lookup.requests().values() for entry in members]
    tables = [lookup.library.tables[entry.function] for entry in entries]
    return GROUP_ROWS * sum(
        len(t.closed.groups) + max(len(t.positive.groups), len(t.negative.groups)) for t in tables
    )


def _describe(
    kernel: Kernel, routines: dict[Stage, _Routine], plans: dict[Lookup, str]
) -> dict[str, Any]:
    stages = [step for step in (kernel.rates, *kernel.steps) if isinstance(step, Stage)]
    lookup = next((step for step in kernel.steps if isinstance(step, Lookup)), None)
    return {
        "kernel": kernel,
        "rates": kernel.rates and routines[kernel.rates].name,
        "calls": [routines[s].name if isinstance(s, Stage) else None for s in kernel.steps],
        "plan": lookup and plans[lookup],
        "operations": sum(routines[stage].operations for stage in stages),
        "near": lookup and _lookup_operations(lookup, "positive"),
        "far": lookup and _lookup_operations(lookup, "closed"),
    }


def emit(
    library: Library, kernels: Sequence[Kernel], layout: Layout, runtime: str
) -> dict[str, str]:
    """Return each generated file's text by name."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    routines = _routines(kernels, layout)
    plans: dict[Lookup, str] = {}
    for kernel in kernels:
        for step in kernel.steps:
            if isinstance(step, Lookup):
                plans.setdefault(step, f"hawkes_plan_{kernel.name}")
    used = {label.name for lookup in plans for label in lookup.stores}
    entries = [entry for name, entry in library.entries.items() if name in used]
    statistics = {kernel.statistic: kernel.family for kernel in kernels}
    context = {
        "max_order": library.order,
        "layout": layout,
        "entries": entries,
        "reaches": {f.order: float(table.reach[0]) for f, table in library.tables.items()}.values(),
        "plans": plans,
        "folded_rows": max(map(_folded_rows, plans)),
        "tables": library.tables,
        "basis_offset": lambda p, r: layout.offsets[basis_name(p, r)],
        "group_rows": GROUP_ROWS,
        "nudge_bits": nudge_bits(library.order),
        "exponential": exponential_fit(),
        "families": FAMILIES,
        "statistics": statistics,
        "starts": STARTS,
        "kernels": kernels,
        "runtime": runtime,
    }

    def render(template: str, **more: Any) -> str:
        banner = f"{BANNER} from {template}. Do not edit."
        comment = f"/* {banner} */" if template.endswith((".c.j2", ".h.j2")) else f"# {banner}"
        return f"{comment}\n{environment.get_template(template).render(context | more)}"

    files = {path.stem: render(path.name) for path in sorted(_TEMPLATES.glob("hawkes*.j2"))}
    for target, features in _TARGETS.items():
        files[f"hawkes_{target}.c"] = render("target.c.j2", target=target, features=features)
    for family in FAMILIES:
        files[f"hawkes_{family}_kernels.h"] = render(
            "family.h.j2",
            family=family,
            routines=[r for r in dict.fromkeys(routines.values()) if r.family == family],
            members=[_describe(k, routines, plans) for k in kernels if k.family == family],
        )
    return files
