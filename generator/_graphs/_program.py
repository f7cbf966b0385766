"""Programs: sequences of steps that pass labelled values through a workspace.

A stage is a graph from the labels it loads to the labels it stores. Stages are shared
between programs, and `prune` cuts each down to what a program's results need.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple, Protocol, Self, TypeVar

from ._graph import Node, Term, schedule


class Label(NamedTuple):
    """The name of a value. ``interval`` is `None` for one that belongs to no interval."""

    name: str
    interval: int | None = None


class Step(Protocol):
    """Anything that stores labels after loading others."""

    @property
    def loads(self) -> frozenset[Label]:
        """What the step needs."""

    @property
    def stores(self) -> frozenset[Label]:
        """What the step provides."""

    def restricted(self, wanted: frozenset[Label]) -> Self:
        """Return the part of the step that provides some of its labels."""


@dataclass(frozen=True, eq=False)
class Stage:
    """Straight-line code, with what `differentiate` needs to know of its inputs.

    ``varying`` holds the loads whose derivatives are an earlier stage's business, and
    ``partials`` the nodes whose derivatives in the parameters are known outright. A
    ``whole`` stage is never cut down: one copy of it costs less than several nearly equal.
    The outputs of a stage with a ``guard`` matter only where its first term is below its second.
    A stage that ``runs_ahead`` ends a long chain of dependent operations: see `_passes`.
    """

    name: str
    outputs: dict[Label, Term]
    varying: frozenset[Node] = frozenset()
    partials: dict[Node, dict[str, Term]] = field(default_factory=dict)
    whole: bool = False
    guard: tuple[Term, ...] = ()
    is_worth_skipping: bool = False
    runs_ahead: bool = False

    @cached_property
    def nodes(self) -> list[Node]:
        """The nodes in the sequence of evaluation."""
        return schedule([*self.outputs.values(), *self.guard])

    @cached_property
    def loads(self) -> frozenset[Label]:
        """What the stage needs."""
        return frozenset(node.arguments[0] for node in self.nodes if node.operation == "load")

    @cached_property
    def stores(self) -> frozenset[Label]:
        """What the stage provides."""
        return frozenset(self.outputs)

    def restricted(self, wanted: frozenset[Label]) -> Stage:
        """Return the part of the stage that provides some of its labels."""
        return self if self.whole else _restricted(self, wanted)


@cache
def _restricted(stage: Stage, wanted: frozenset[Label]) -> Stage:
    return replace(stage, outputs={k: term for k, term in stage.outputs.items() if k in wanted})


AnyStep = TypeVar("AnyStep", bound=Step)


def fully_pruned(stages: Sequence[Stage], results: Iterable[Label]) -> list[Stage]:
    """Prune stages that will not be shared, the whole ones too."""
    return prune([replace(stage, whole=False) for stage in stages], results)[0]


def prune(steps: Sequence[AnyStep], results: Iterable[Label]) -> tuple[list[AnyStep], set[Label]]:
    """Drop what the results do not need. Return the steps and the inputs that they load."""
    live = set(results)
    kept = []
    for step in reversed(steps):
        if wanted := step.stores & live:
            part = step.restricted(wanted)
            live = (live - part.stores) | part.loads
            kept.append(part)
    return kept[::-1], live
