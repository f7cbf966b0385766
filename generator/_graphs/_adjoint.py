"""Reverse-mode differentiation of a program. Nothing here knows the Hawkes process or C.

Each stage gets a twin that turns the sensitivities of its outputs into those of its inputs.
The twins run backwards after the program, on the values that it left in the workspace, so
a gradient shares all the work of the value and costs the same for any number of parameters.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Protocol, Self, TypeVar

from ._graph import Graph, Node, Term
from ._program import Label, Stage, Step


class Primitive(Step, Protocol):
    """A step that is not a graph, and so brings its own twin."""

    @property
    def varying(self) -> frozenset[Label]:
        """The inputs that depend on the parameters."""

    def twin(self) -> Self:
        """Return the step that adds to the sensitivities of those and of the parameters."""


AnyPrimitive = TypeVar("AnyPrimitive", bound=Primitive)


def sensitivity(label: Label) -> Label:
    """Name the derivative of a program's result in a labelled value or a parameter."""
    return Label(f"by_{label.name}", label.interval)


def _copy_values(stage: Stage, graph: Graph) -> dict[Term, Term]:
    """Rebuild a stage's nodes in a graph, loading those that the stage stored."""
    stored = {term: label for label, term in stage.outputs.items()}
    copies: dict[Term, Term] = {}

    def copy(term: Term) -> Term:
        if isinstance(term, Node) and term not in copies:
            if term.operation == "load":
                copies[term] = graph.apply("load", *term.arguments)
            elif term in stored:
                copies[term] = graph.apply("load", stored[term])
            else:
                copies[term] = graph.apply(term.operation, *map(copy, term.arguments))
        return copies.setdefault(term, term)

    for node in stage.nodes:
        for term in (node, *stage.partials.get(node, {}).values()):
            copy(term)
        if node.operation != "load":
            for argument in node.arguments:
                copy(argument)
    return copies


def _pull_back(node: Node, bar: Term, values: dict[Term, Term], graph: Graph) -> list[Term]:
    """Return what a node's sensitivity adds to that of each argument."""
    x, y, *_ = (values[argument] for argument in node.arguments)
    match node.operation:
        case "add":
            return [bar, bar]
        case "mul":
            return [bar * y, bar * x]
        case "mad":
            return [bar * y, bar * x, bar]
        case "where_less":
            return [
                0,
                0,
                *(graph.apply("where_less", x, y, *arms) for arms in ((bar, 0), (0, bar))),
            ]
    raise NotImplementedError(f"no derivative is defined for {node.operation}")


@cache
def _twin(stage: Stage, begun: frozenset[Label], seeded: Label | None) -> Stage:
    """Differentiate a stage. It adds to the sensitivities of ``begun`` and sets the others."""
    graph = Graph()
    values = _copy_values(stage, graph)
    active: set[Term] = set()
    for node in stage.nodes:
        inherits = node.operation != "load" and not active.isdisjoint(node.arguments)
        if inherits or node in stage.varying or node in stage.partials:
            active.add(node)

    def so_far(label: Label) -> Term:
        return graph.apply("load", sensitivity(label)) if label in begun else 0

    bars: dict[Term, Term] = {n: so_far(n.arguments[0]) for n in stage.nodes if n in stage.varying}
    for label, term in stage.outputs.items():
        bar = 1 if label == seeded else graph.apply("load", sensitivity(label))
        bars[term] = bars.get(term, 0) + bar
    outputs: dict[Label, Term] = {}
    for node in (node for node in reversed(stage.nodes) if node in active):
        if node in stage.varying:
            outputs[sensitivity(node.arguments[0])] = bars[node]
        elif node in stage.partials:
            for name, partial in stage.partials[node].items():
                total = outputs.get(sensitivity(Label(name)), so_far(Label(name)))
                outputs[sensitivity(Label(name))] = total + bars.get(node, 0) * values[partial]
        else:
            shares = _pull_back(node, bars.get(node, 0), values, graph)
            for argument, share in zip(node.arguments, shares, strict=True):
                if argument in active:
                    bars[argument] = bars.get(argument, 0) + share
    return Stage(f"back_{stage.name}", outputs)


def pulled_back(stage: Stage) -> Stage:
    """Return the twin of one stage, which stores what it adds to its inputs' sensitivities."""
    return _twin(stage, frozenset(), None)


def _zeros(name: str, labels: Iterable[Label]) -> list[Stage]:
    outputs: dict[Label, Term] = {sensitivity(label): 0 for label in labels}
    return [Stage(name, outputs)] if outputs else []


def differentiate(
    steps: Sequence[Stage | AnyPrimitive], result: Label, parameters: Sequence[str]
) -> list[Stage | AnyPrimitive]:
    """Return the steps that, run after a pruned program, give its result's sensitivities.

    The program must store each label once, and its last stage must store the result alone.
    """
    begun = {Label(name) for name in parameters}
    twins: list[Stage | AnyPrimitive] = [*_zeros("begin_gradient", map(Label, parameters))]
    for step in reversed(steps):
        name = step.name if isinstance(step, Stage) else "outputs"
        twins += _zeros(f"unused_{name}", sorted(step.stores - begun - {result}))
        if isinstance(step, Stage):
            inputs = frozenset(node.arguments[0] for node in step.nodes if node in step.varying)
            direct = {Label(name) for partials in step.partials.values() for name in partials}
            seeded = result if result in step.stores else None
            twins.append(_twin(step, (inputs | direct) & begun, seeded))
        else:
            inputs = step.varying
            twins += [*_zeros("begin_inputs", sorted(inputs - begun)), step.twin()]
        begun |= inputs
    return twins
