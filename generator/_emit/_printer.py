"""Print a stage as C statements. Nothing here knows the Hawkes process."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from .._graphs._graph import Node, Term
from .._graphs._program import Label, Stage

_NESTED_WIDTH = 56

# Vector instructions in an operation, where it is not one.
_COST = {"load": 0, "decay": 18, "where_less": 2}


def operation_count(stage: Stage) -> int:
    """Count a stage's arithmetic instructions; an FMA is one."""
    return sum(_COST.get(node.operation, 1) for node in stage.nodes)


def statements(stage: Stage, slot: Callable[[Label], int]) -> list[str]:
    """Load inputs where they are first used and store outputs as soon as they are known.

    A value that is used once is written where it is used, as far as the line stays short.
    """
    computed = [node for node in stage.nodes if node.operation != "load"]
    uses = Counter([*(x for node in computed for x in node.arguments), *stage.outputs.values()])
    stored: dict[Term, list[Label]] = {}
    for label, term in stage.outputs.items():
        stored.setdefault(term, []).append(label)
    text: dict[Node, str] = {}
    lines: list[str] = []
    temporaries = 0

    def expression(term: Term) -> str:
        if not isinstance(term, Node):
            return f"splat({float(term)!r})"
        if term not in text:
            label = term.arguments[0]
            text[term] = (
                label.name if label.interval is None else f"{label.name}_on_{label.interval}"
            )
            lines.append(f"IN({text[term]}, {slot(label)});")
        return text[term]

    def store(term: Term) -> None:
        for label in stored.pop(term, []):
            value = expression(term)
            lines.append(f"OUT({label.name}, {slot(label)}, {value});")

    for node in computed:
        text[node] = f"{node.operation}({', '.join(map(expression, node.arguments))})"
        if uses[node] > 1 or (len(text[node]) > _NESTED_WIDTH and node not in stored):
            lines.append(f"const real t{temporaries} = {text[node]};")
            text[node] = f"t{temporaries}"
            temporaries += 1
        store(node)
    for term in list(stored):
        store(term)
    return lines
