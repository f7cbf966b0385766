"""Decide which C functions the kernels become, and count their operations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._chain._kernels import Kernel
from .._chain._lookup import Lookup
from .._graphs._program import Stage
from .._tabulate._tables import GROUP_ROWS
from ._layout import Layout
from ._printer import operation_count, statements


@dataclass(frozen=True)
class Routine:
    """A stage as a C function."""

    name: str
    operations: int
    body: tuple[str, ...]
    family: str


def print_routines(kernels: Sequence[Kernel], layout: Layout) -> dict[Stage, Routine]:
    """Print each stage. Stages that come out the same become one function."""
    by_body: dict[tuple[str, ...], Routine] = {}
    routines: dict[Stage, Routine] = {}
    variants: Counter[str] = Counter()
    for kernel in sorted(
        kernels, key=lambda kernel: (kernel.marked, kernel.unrolled, kernel.gradient)
    ):
        for step in (kernel.rates, *kernel.steps):
            if not isinstance(step, Stage) or step in routines:
                continue
            body = tuple(statements(step, layout.slot))
            if body not in by_body:
                name = step.name
                variants[name] += 1
                name += f"_v{variants[name]}" if variants[name] > 1 else ""
                family = "marked" if kernel.marked else kernel.statistic.family.name
                family = "unrolled" if kernel.unrolled else family
                by_body[body] = Routine(name, operation_count(step), body, family)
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


def folded_rows(lookup: Lookup) -> int:
    """Count the rows that a lookup keeps when ``a`` and ``b`` are the same for a batch."""
    entries = [entry for members in lookup.requests().values() for entry in members]
    tables = [lookup.library.tables[entry.function] for entry in entries]
    return GROUP_ROWS * sum(
        len(t.closed.groups) + max(len(t.positive.groups), len(t.negative.groups)) for t in tables
    )


def describe(
    kernel: Kernel, routines: dict[Stage, Routine], plans: dict[Lookup, str]
) -> dict[str, Any]:
    """Give a tabulated kernel its calls, its plan and its operation counts."""
    stages = stages_of(kernel)
    lookup = next((step for step in kernel.steps if isinstance(step, Lookup)), None)
    calls = []
    operations = sum(routines[stage].operations for stage in stages)
    for step in kernel.steps:
        if isinstance(step, Stage):
            calls.append(f"{routines[step].name}(k)")
        elif isinstance(step, Lookup):
            calls.append(f"look_up(k, {plans[step]})")
        else:
            calls.append(f"{'pull_back' if step.backward else 'sum'}_sheets(k, &{step.name})")
            operations += step.operations
    return {
        "kernel": kernel,
        "rates": kernel.rates and routines[kernel.rates].name,
        "calls": calls,
        "plan": lookup and plans[lookup],
        "operations": operations,
        "near": lookup and _lookup_operations(lookup, "positive"),
        "far": lookup and _lookup_operations(lookup, "closed"),
    }


def stages_of(kernel: Kernel) -> list[Stage]:
    """List the steps of a kernel that are straight-line code."""
    return [step for step in (kernel.rates, *kernel.steps) if isinstance(step, Stage)]
