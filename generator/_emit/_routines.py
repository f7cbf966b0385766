"""Decide which C functions the kernels become, and count their operations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from .._chain._kernels import MARGIN, VALUE_RESULTS, Kernel
from .._chain._lookup import Lookup
from .._graphs._graph import Node
from .._graphs._program import Label, Stage, fully_pruned
from .._tabulate._tables import GROUP_ROWS
from ._layout import Layout
from ._printer import fused_statements, operation_count, statements

_LONGEST_FUSED, _SHORT = 1800, 150
"""Operations at most in a fused kernel: with the usual start, and with another."""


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
    stages = _stages(kernel)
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


def _stages(kernel: Kernel) -> list[Stage]:
    return [step for step in (kernel.rates, *kernel.steps) if isinstance(step, Stage)]


def is_fused(kernel: Kernel) -> bool:
    """Fuse only the short kernels: shared stages take less room, and cost a long one little."""
    if not kernel.unrolled or kernel.gradient:
        return False
    if kernel.marked:  # a longer branch would not fit the processor's cache of instructions
        return max(_by_branch(_stages(kernel))) <= _LONGEST_FUSED
    usual = kernel.start == kernel.statistic.family.start
    return sum(map(operation_count, _stages(kernel))) <= (_LONGEST_FUSED if usual else _SHORT)


def is_staged(kernel: Kernel) -> bool:
    """Tell whether a kernel has stages. Fused bins have too, for a scalar a, b and width."""
    saves_by_sharing = kernel.statistic.family.takes_width and kernel.order > 1
    return not is_fused(kernel) or (saves_by_sharing and not kernel.marked)


def _by_branch(stages: Sequence[Stage]) -> list[int]:
    """Count the operations of a vector whose ``x`` are all small, and of one whose are large."""
    counts = [0, 0]
    for stage in stages:
        far = bool(stage.guard) and not isinstance(stage.guard[0], Node)
        for branch in (far,) if stage.is_worth_skipping else (False, True):
            counts[branch] += operation_count(stage)
    return counts


def _first_seam(stages: Sequence[Stage]) -> Fraction:
    """Return the least ``x`` at which a stage's polynomials give way to closed forms."""
    limits = (stage.guard[1] for stage in stages if stage.guard)
    return min(Fraction(limit) for limit in limits if not isinstance(limit, Node))


def _same_for_all_bins(kernel: Kernel) -> list[Stage]:
    """List the stages of a kernel of bins that depend on ``a``, ``b`` and the width alone."""
    if not kernel.statistic.family.takes_width:
        return []
    stages = _stages(kernel)
    writers = Counter(label for stage in stages for label in stage.stores)
    shared = {Label("a"), Label("b"), Label("s_1", kernel.order)}
    kept = []
    for stage in stages:
        if stage.loads <= shared and all(writers[label] == 1 for label in stage.stores):
            kept.append(stage)
            shared |= stage.stores
    return kept


def describe_unrolled(
    kernels: Sequence[Kernel], routines: dict[Stage, Routine], layout: Layout
) -> list[dict[str, Any]]:
    """Give each kernel any calls, and any fused function: its name, and its body if it is new."""
    members, fused = [], dict[tuple[str, ...], str]()
    for kernel in kernels:
        stages = _stages(kernel)
        member: dict[str, Any] = {"kernel": kernel, "calls": None, "fused": None, "body": None}
        if is_staged(kernel):
            kept = _same_for_all_bins(kernel)
            member["staged"] = f"{kernel.name}_in_stages" if is_fused(kernel) else kernel.name
            member["calls"] = [
                ("ONCE({})" if stage in kept else "{}(k)").format(routines[stage].name)
                for stage in stages
            ]
        if is_fused(kernel):
            stages = fully_pruned(stages, [MARGIN, *map(Label, VALUE_RESULTS)])
            if kernel.statistic.family.points == "times":  # their intervals vary too much to guess
                stages = [replace(stage, is_worth_skipping=False) for stage in stages]
            body = (*fused_statements(stages, layout.slot), "RESULT(value, margin, judged, floor);")
            code = tuple(line for line in body if not line.startswith("/*"))
            member["fused"] = fused.setdefault(code, kernel.name)
            member["body"] = body if member["fused"] == kernel.name else None
        skips = kernel.statistic.family.takes_order and any(s.is_worth_skipping for s in stages)
        member["seam"] = _first_seam(stages) if skips else 0
        members.append(member | {"operations": _by_branch(stages), "skips": skips})
    return members
