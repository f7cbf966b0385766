"""Decide how each unrolled kernel runs: *fused* into one function, as calls to stages, or both."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from .._chain._branches import is_far, is_near, near_guard
from .._chain._kernels import UNROLLED_VALUE_LABELS, Kernel
from .._graphs._program import Label, Stage, fully_pruned
from ._layout import Layout
from ._passes import Body, in_one_pass, in_two_passes, with_packed_pass
from ._printer import operation_count
from ._routines import Routine, stages_of

_LONGEST_FUSED = 2250
"""Operations at most in a fused kernel: each is compiled anew, so this bounds the build's time."""

_LONGEST_WITH_MARKS = 1800
"""A longer branch would not fit the processor's cache of instructions."""

_LONGEST_WITH_OTHER_START = 150
"""A start that is not the function's default is rarer, and gets less of the build's time."""

_LONGEST_IN_PASSES = 650
"""A longer kernel has enough independent operations within one vector."""

_PACKED_ORDER = 3
"""At one time, the polynomials of this order are too many to run at every point, and too few to
repay grouping the points."""


def is_fused(kernel: Kernel) -> bool:
    """Fuse only the short kernels: shared stages take less room, and cost a long one little."""
    if not kernel.unrolled or kernel.gradient:
        return False
    if kernel.marked:
        return max(_operations_by_branch(stages_of(kernel))) <= _LONGEST_WITH_MARKS
    usual = kernel.start == kernel.statistic.family.start
    limit = _LONGEST_FUSED if usual else _LONGEST_WITH_OTHER_START
    return sum(map(operation_count, stages_of(kernel))) <= limit


def is_staged(kernel: Kernel) -> bool:
    """Tell whether a kernel has stages. Fused bins without marks have too, for a shared bin."""
    saves_by_sharing = kernel.statistic.family.takes_width and kernel.order > 1
    return not is_fused(kernel) or (saves_by_sharing and not kernel.marked)


def _operations_by_branch(stages: Sequence[Stage]) -> tuple[int, int]:
    """Count the operations of a vector whose ``x`` are all small, and of one whose are large."""
    total = sum(map(operation_count, stages))
    skipped = [stage for stage in stages if stage.is_worth_skipping]
    far = sum(map(operation_count, filter(is_far, skipped)))
    near = sum(map(operation_count, filter(is_near, skipped)))
    return total - far, total - near


def _least_reach(stages: Sequence[Stage]) -> Fraction:
    """Return the least ``x`` at which a stage's polynomials give way to closed forms."""
    return min(reach for _, reach in map(near_guard, filter(is_near, stages)))


def _same_for_all_bins(kernel: Kernel) -> list[Stage]:
    """List the stages of a kernel of bins that depend on ``a``, ``b`` and the width alone."""
    if not kernel.statistic.family.takes_width:
        return []
    stages = stages_of(kernel)
    writers = Counter(label for stage in stages for label in stage.stores)
    shared = {Label("a"), Label("b"), Label("s_1", kernel.order)}
    kept = []
    for stage in stages:
        if stage.loads <= shared and all(writers[label] == 1 for label in stage.stores):
            kept.append(stage)
            shared |= stage.stores
    return kept


def _fused_stages(kernel: Kernel) -> list[Stage]:
    """Prune a kernel's stages, and say anew which branches a vector tries to skip."""
    stages = fully_pruned(stages_of(kernel), UNROLLED_VALUE_LABELS)
    if kernel.statistic.family.points == "times":  # their intervals vary too much to guess
        return [replace(stage, is_worth_skipping=False) for stage in stages]
    if _is_packed(kernel):
        return [replace(stage, is_worth_skipping=bool(stage.guard)) for stage in stages]
    return stages


def _is_packed(kernel: Kernel) -> bool:
    at_one_time = kernel.statistic.family.takes_order
    return at_one_time and kernel.order == _PACKED_ORDER and is_fused(kernel)


def _fused_body(kernel: Kernel, stages: list[Stage], layout: Layout) -> Body:
    if _is_packed(kernel):
        return with_packed_pass(stages, layout)
    is_short = max(_operations_by_branch(stages)) <= _LONGEST_IN_PASSES
    if is_short and not any(stage.is_worth_skipping for stage in stages):
        return in_two_passes(stages, layout)
    return in_one_pass(stages, layout)


def _is_grouped(kernel: Kernel, stages: list[Stage]) -> bool:
    """Tell whether a batch's points are sorted by their branch, so that vectors skip the other."""
    skips = any(stage.is_worth_skipping for stage in stages)
    return skips and kernel.statistic.family.takes_order and not _is_packed(kernel)


def _calls(kernel: Kernel, routines: dict[Stage, Routine]) -> list[str]:
    shared = _same_for_all_bins(kernel)
    return [
        f"ONCE({routines[stage].name})" if stage in shared else f"{routines[stage].name}(k)"
        for stage in stages_of(kernel)
    ]


def describe_unrolled(
    kernels: Sequence[Kernel], routines: dict[Stage, Routine], layout: Layout
) -> list[dict[str, Any]]:
    """Return the templates' record of each kernel. Equal fused kernels share one body."""
    members = []
    names_by_code: dict[tuple[str, ...], str] = {}
    for kernel in kernels:
        stages = stages_of(kernel)
        member: dict[str, Any] = {"kernel": kernel, "calls": None, "fused": None, "body": None}
        if is_staged(kernel):
            member["staged"] = f"{kernel.name}_in_stages" if is_fused(kernel) else kernel.name
            member["calls"] = _calls(kernel, routines)
        if is_fused(kernel):
            stages = _fused_stages(kernel)
            body = _fused_body(kernel, stages, layout)
            code = tuple(line for line in body.lines if not line.startswith("/*"))
            member["fused"] = names_by_code.setdefault(code, kernel.name)
            member["body"] = body if member["fused"] == kernel.name else None
        member["grouped"] = _is_grouped(kernel, stages)
        member["reach"] = _least_reach(stages) if member["grouped"] else 0
        member["operations"] = _operations_by_branch(stages)
        members.append(member)
    return members
