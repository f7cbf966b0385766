"""Print a fused kernel as *passes*, which are loops over a strip of points.

The words that they are written in are those of ``hawkes_passes.h``.

A short kernel is one long chain of operations that wait for each other, and a processor overlaps
only a few vectors of such a chain. Cut into passes, it keeps the processor busy. A pass leaves
values for later ones in numbered *columns*, and computes again the cheap ones that it needs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from .._chain._branches import is_near, near_guard
from .._chain._kernels import UNROLLED_VALUE_LABELS
from .._graphs._program import Label, Stage, prune
from ._layout import Layout
from ._printer import fused_statements, literal, operation_count, variable

_HAND_OVER = "RESULT(value, margin, judged, floor);"

_SHORT_PASS = 60
"""Operations at most in a loop that the compiler is asked to unroll."""

Columns = dict[Label, int]


@dataclass(frozen=True)
class Body:
    """The statements of a fused kernel, and how many columns they use."""

    lines: list[str]
    columns: int


def _numbered(labels: Iterable[Label], first: int = 0) -> Columns:
    return {label: column for column, label in enumerate(labels, first)}


def _moves(word: str, columns: Columns) -> list[str]:
    return [f"{word}({variable(label)}, {column});" for label, column in columns.items()]


def _opening(stages: Sequence[Stage]) -> str:
    is_short = sum(map(operation_count, stages)) <= _SHORT_PASS
    return "SHORT_PASS {" if is_short else "PASS {"


def _kept_ahead(stages: Sequence[Stage], wanted: set[Label]) -> list[Label]:
    """List the wanted labels that stages which run ahead store."""
    ahead = (label for stage in stages if stage.runs_ahead for label in stage.outputs)
    return [label for label in ahead if label in wanted]


def in_one_pass(stages: Sequence[Stage], layout: Layout) -> Body:
    """Print all the stages in one loop."""
    return Body([_opening(stages), *fused_statements(stages, layout.slot), _HAND_OVER, "}"], 0)


def in_two_passes(stages: Sequence[Stage], layout: Layout) -> Body:
    """Print the stages that run ahead in one loop, and the others in the next."""
    last, inputs = prune([stage for stage in stages if not stage.runs_ahead], UNROLLED_VALUE_LABELS)
    kept = _numbered(_kept_ahead(stages, inputs))
    if not kept:
        return in_one_pass(stages, layout)
    first, _ = prune(stages, kept)
    lines = [_opening(first), *fused_statements(first, layout.slot), *_moves("KEEP", kept), "}"]
    lines += [_opening(last), *_moves("KEPT", kept), *fused_statements(last, layout.slot, kept)]
    return Body([*lines, _HAND_OVER, "}"], len(kept))


def with_packed_pass(stages: Sequence[Stage], layout: Layout) -> Body:
    """Print two passes, and between them one over just the points that need the polynomials.

    The stages must have one pair of branches.
    """
    (near,) = filter(is_near, stages)
    x, reach = near_guard(near)
    pick = f"PICK_LESS({variable(x)}, K({literal(reach)}));"
    others = [stage for stage in stages if stage is not near and not stage.runs_ahead]
    last, inputs = prune(others, UNROLLED_VALUE_LABELS)
    kept = _numbered(_kept_ahead(stages, inputs))
    packed = _numbered(sorted(near.loads, key=layout.slot), len(kept))
    unpacked = _numbered(near.outputs, len(kept) + len(packed))
    first, _ = prune(stages, [*kept, *packed])

    lines = ["PASS {", *fused_statements(first, layout.slot)]
    lines += [*_moves("KEEP", kept), pick, *_moves("PACK", packed), "}"]
    lines += ["PACKED_PASS {", *_moves("KEPT", packed)]
    lines += fused_statements([replace(near, is_worth_skipping=False)], layout.slot, packed)
    lines += [*_moves("KEEP", unpacked), "}"]
    lines += ["PASS {", *_moves("KEPT", kept), pick, *_moves("UNPACK", unpacked)]
    lines += fused_statements(last, layout.slot, [*kept, *unpacked])
    return Body([*lines, _HAND_OVER, "}"], len(kept) + len(packed) + len(unpacked))
