"""Fill the templates: from kernels and tables to the text of every generated file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jinja2

from .._chain._geometry import nudge_bits
from .._chain._kernels import MARGIN, RESULTS, Kernel
from .._chain._lookup import Library, Lookup, basis_name
from .._chain._partitions import PartitionSum
from .._graphs._graph import Node
from .._graphs._program import Label, Stage, fully_pruned
from .._statistics import FAMILIES, STARTS, STATISTICS
from .._tabulate._approximation import exponential_fit
from .._tabulate._collocation import Collocation
from .._tabulate._tables import GROUP_ROWS
from ._bundle import runtime_sources
from ._layout import Layout
from ._output import BANNER
from ._printer import cell_statements, fused_statements, literal, operation_count, statements

_HERE = Path(__file__).parent
_LONGEST_FUSED, _SHORT = 1800, 150
"""Operations at most in a fused kernel: with the usual start, and with another."""

_KERNEL_TEMPLATES = (
    "hawkes.h",
    "hawkes_constants.h",
    "hawkes_functions.c",
    "hawkes_fused.h",
    "hawkes_kernels.h",
    "hawkes_partitions.h",
    "hawkes_statistics.pxi",
    "hawkes_tables.c",
)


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
    for kernel in sorted(kernels, key=lambda kernel: (kernel.unrolled, kernel.gradient)):
        for step in (kernel.rates, *kernel.steps):
            if not isinstance(step, Stage) or step in routines:
                continue
            body = tuple(statements(step, layout.slot))
            if body not in by_body:
                name = step.name
                variants[name] += 1
                name += f"_v{variants[name]}" * (variants[name] > 1)
                family = "unrolled" if kernel.unrolled else kernel.statistic.family.name
                by_body[body] = _Routine(name, operation_count(step), body, family)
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
    stages = _stages(kernel)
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


def _stages(kernel: Kernel) -> list[Stage]:
    return [step for step in (kernel.rates, *kernel.steps) if isinstance(step, Stage)]


def _is_fused(kernel: Kernel) -> bool:
    """Shared stages take less room, and a long kernel loses little by them."""
    if not kernel.unrolled or kernel.gradient:
        return False
    usual = kernel.start == kernel.statistic.family.start
    return sum(map(operation_count, _stages(kernel))) <= (_LONGEST_FUSED if usual else _SHORT)


def _by_branch(stages: Sequence[Stage]) -> list[int]:
    """Count the operations of a vector whose ``x`` are all small, and of one whose are large."""
    counts = [0, 0]
    for stage in stages:
        far = bool(stage.guard) and not isinstance(stage.guard[0], Node)
        for branch in (far,) if stage.is_worth_skipping else (False, True):
            counts[branch] += operation_count(stage)
    return counts


def _describe_unrolled(
    kernels: Sequence[Kernel], routines: dict[Stage, _Routine], layout: Layout
) -> list[dict[str, Any]]:
    """Give each kernel its calls, or the name of a fused function and, if it is new, its body."""
    members, fused = [], dict[tuple[str, ...], str]()
    for kernel in kernels:
        stages = _stages(kernel)
        member: dict[str, Any] = {"kernel": kernel, "calls": None, "fused": None, "body": None}
        if _is_fused(kernel):
            stages = fully_pruned(stages, [MARGIN, *map(Label, RESULTS[:3])])
            if kernel.statistic.family.points == "times":  # their intervals vary too much to guess
                stages = [replace(stage, is_worth_skipping=False) for stage in stages]
            body = (*fused_statements(stages, layout.slot), "RESULT(value, margin, judged, floor);")
            code = tuple(line for line in body if not line.startswith("/*"))
            member["fused"] = fused.setdefault(code, kernel.name)
            member["body"] = body if member["fused"] == kernel.name else None
        else:
            member["calls"] = [routines[stage].name for stage in stages]
        skips = kernel.statistic.family.takes_order and any(s.is_worth_skipping for s in stages)
        members.append(member | {"operations": _by_branch(stages), "skips": skips})
    return members


def _stamped(origin: str, text: str) -> str:
    banner = f"{BANNER} from {origin}. Do not edit."
    in_c = origin.removesuffix(".j2").endswith((".c", ".h"))
    return (f"/* {banner} */\n" if in_c else f"# {banner}\n") + text


def _filled(template: str, **context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(repr=repr, literal=literal)
    environment.filters["transposed"] = lambda rows: list(zip(*rows, strict=True))
    environment.globals.update(families=FAMILIES, statistics=STATISTICS, starts=STARTS)
    return _stamped(f"{template}.j2", environment.get_template(f"{template}.j2").render(context))


def emit_module() -> dict[str, str]:
    """Return the Cython module that stands alone."""
    return {"hawkes_kernels.pyx": _filled("hawkes_kernels.pyx", sources=runtime_sources())}


def emit_callers() -> dict[str, str]:
    """Return the runtime's modules for Cython, Numba, JAX and PyTorch."""
    files = {name: _filled(name) for name in ("cython_api.pxd", "cython_api.pyx", "numba_api.py")}
    for library, title in ("jax", "JAX"), ("torch", "PyTorch"):
        files[f"{library}_api.py"] = _filled("autodiff_api.py", library=library, title=title)
    return files


def emit_model(method: Collocation, sums: Iterable[PartitionSum]) -> dict[str, str]:
    """Return what the general models' hand-written solver computes with."""
    described = [
        {
            "name": "".join(f"{repeats:x}" for repeats in each.shape),
            "operations": operation_count(each.forward),
            "forward": cell_statements(each.forward, each.places),
            "backward": cell_statements(each.backward, each.places),
        }
        for each in sums
    ]
    return {
        "hawkes_radau.h": _filled("hawkes_radau.h", radau=method),
        "hawkes_sums.h": _filled("hawkes_sums.h", sums=described),
    }


def emit_kernels(library: Library, kernels: Sequence[Kernel], layout: Layout) -> dict[str, str]:
    """Return the C files and their binding to NumPy."""
    routines = _routines([k for k in kernels if not _is_fused(k)], layout)
    unrolled = _describe_unrolled([k for k in kernels if k.unrolled], routines, layout)
    kernels = [kernel for kernel in kernels if not kernel.unrolled]
    plans: dict[Lookup, str] = {}
    for kernel in kernels:
        for step in kernel.steps:
            if isinstance(step, Lookup):
                plans.setdefault(step, f"hawkes_plan_{kernel.name}")
    used = {label.name for lookup in plans for label in lookup.stores}
    entries = [entry for name, entry in library.entries.items() if name in used]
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
        "members": unrolled,
    }
    native = sorted((_HERE / "native").glob("hawkes*"))
    files = {path.name: _stamped(path.name, path.read_text("utf-8")) for path in native}
    files |= {name: _filled(name, **context) for name in _KERNEL_TEMPLATES}
    own = [r for r in dict.fromkeys(routines.values()) if r.family == "unrolled"]
    files["hawkes_unrolled.h"] = _filled("hawkes_unrolled.h", routines=own, members=unrolled)
    for family in FAMILIES:
        files[f"hawkes_{family.name}_kernels.h"] = _filled(
            "family.h",
            family=family.name,
            routines=[r for r in dict.fromkeys(routines.values()) if r.family == family.name],
            members=[
                _describe(k, routines, plans) for k in kernels if k.statistic.family == family
            ],
        )
    return files
