"""Print stages as C statements. Nothing here knows the Hawkes process."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import count
from math import inf

from .._graphs._graph import Node, Number, Term
from .._graphs._program import Label, Stage

_NESTED_WIDTH, _INTERLEAVED_WIDTH = 80, 52
_IN_FLIGHT = 8
"""Operations that a processor starts while one is under way: two a cycle, for four cycles."""

_LOOKAHEAD = 200

EXPONENTIAL_OPERATIONS = 17

# Vector instructions in an operation, where it is not one. `fade` is exp(-x) and `rise` is
# 1 - exp(-x), both for x >= 0, and `decay` is exp(-x) for any x.
_COST = {
    "load": 0,
    "decay": EXPONENTIAL_OPERATIONS + 1,
    "fade": EXPONENTIAL_OPERATIONS,
    "rise": EXPONENTIAL_OPERATIONS,
    "where_less": 2,
}
_SHARED_BY_FADE_AND_RISE = 15


def operation_count(stage: Stage) -> int:
    """Count a stage's arithmetic instructions; an FMA is one."""
    operations = [node.operation for node in stage.nodes]
    shared = _SHARED_BY_FADE_AND_RISE if {"fade", "rise"} <= set(operations) else 0
    return sum(_COST.get(operation, 1) for operation in operations) - shared


def _interleaved(nodes: list[Node]) -> list[Node]:
    """Reorder operations so that none waits for the one before, as far as others are at hand.

    A processor looks ahead by only a few chains of Horner's rule. Taking the earliest operation
    that is ready keeps few values alive.
    """
    ready_at: dict[Term, int] = {}
    pending, ordered = list(nodes), list[Node]()
    members = set(nodes)

    def wait(node: Node) -> float:
        ends = (ready_at.get(x, inf) for x in node.arguments if x in members)
        return max(max(ends, default=0) - len(ordered), 0)

    while pending:
        node = min(pending[:_LOOKAHEAD], key=wait)
        pending.remove(node)
        ready_at[node] = len(ordered) + _IN_FLIGHT
        ordered.append(node)
    return ordered


def literal(number: Number | float) -> str:
    """Write a constant briefly. C divides two whole doubles to the nearest, as `float` does."""
    texts = [repr(float(number)).replace("e-0", "e-")]
    top, bottom = number.as_integer_ratio()
    if max(abs(top), bottom) < 2**31:
        texts.append(f"{top}./{bottom}" if bottom > 1 else str(top))
    return min(texts, key=len)


def variable(label: Label) -> str:
    """Name a labelled value."""
    return label.name if label.interval is None else f"{label.name}_on_{label.interval}"


def _cheapest(node: Node) -> tuple[str, tuple[Term, ...]]:
    """Print ``-1 * x + y`` as a difference, which leaves the processor's multipliers free."""
    if node.operation == "mad" and node.arguments[0] == -1:
        _, x, y = node.arguments
        return "sub", (y, x)
    return node.operation, node.arguments


def _body(
    stage: Stage,
    load: Callable[[Label], str | None],
    store: Callable[[Label, str], str],
    temporaries: Iterator[int],
) -> list[str]:
    """Load inputs where they are first used and store outputs as soon as they are known.

    A value that is used once is written where it is used, as far as the line stays short.
    """
    computed = [node for node in stage.nodes if node.operation != "load"]
    width = _NESTED_WIDTH
    if stage.guard:  # nesting would string each chain together again
        computed, width = _interleaved(computed), _INTERLEAVED_WIDTH
    uses = Counter([*(x for node in computed for x in node.arguments), *stage.outputs.values()])
    stored: dict[Term, list[Label]] = {}
    for label, term in stage.outputs.items():
        stored.setdefault(term, []).append(label)
    text: dict[Node, str] = {}
    lines: list[str] = []

    def expression(term: Term) -> str:
        if not isinstance(term, Node):
            return f"K({literal(term)})"
        if term not in text:
            text[term] = variable(term.arguments[0])
            lines.extend(filter(None, [load(term.arguments[0])]))
        return text[term]

    def write(term: Term) -> None:
        for label in stored.pop(term, []):
            value = expression(term)
            lines.append(store(label, value))

    condition = ", ".join(map(expression, stage.guard))
    before = len(lines)
    for node in computed:
        operation, arguments = _cheapest(node)
        text[node] = f"{operation}({','.join(map(expression, arguments))})"
        if uses[node] > 1 or (len(text[node]) > width and node not in stored):
            name = f"t{next(temporaries)}"
            lines.append(f"LET {name} = {text[node]};")
            text[node] = name
        write(node)
    for term in list(stored):
        write(term)
    if not condition:
        return lines
    guard = "IF_ANY_LESS" if stage.is_worth_skipping else "NEEDED_IF_LESS"
    return [*lines[:before], f"{guard}({condition}) {{", *lines[before:], "}"]


def statements(stage: Stage, slot: Callable[[Label], int]) -> list[str]:
    """Print a stage that works on a workspace."""
    return _body(
        stage,
        lambda label: f"IN({variable(label)}, {slot(label)});",
        lambda label, value: f"OUT({label.name}, {slot(label)}, {value});",
        count(),
    )


def cell_statements(stage: Stage, places: Mapping[str, int]) -> list[str]:
    """Print a stage whose operands lie at numbered places. A sensitivity is added to its own."""

    def line(value: str, sensitivity: str, label: Label, *more: str) -> str:
        name = label.name.removeprefix("by_")
        macro = value if name == label.name else sensitivity
        return f"{macro}({', '.join([label.name, str(places[name]), *more])});"

    return _body(stage, partial(line, "CELL", "BAR"), partial(line, "SET", "ADD"), count())


def fused_statements(
    stages: Sequence[Stage], slot: Callable[[Label], int], known: Iterable[Label] = ()
) -> list[str]:
    """Print stages in turn, with local variables for the workspace. Some are ``known`` already."""
    lines: list[str] = []
    declared = set(known)
    temporaries = count()
    for stage in stages:
        for label in sorted(stage.loads - declared, key=slot):
            lines.append(f"ARGUMENT({variable(label)}, {slot(label)});")
        declared |= stage.loads | stage.stores
        lines.append(f"/* {stage.name} */")
        if stage.guard:
            lines += [f"real {variable(label)} = K(0);" for label in stage.outputs]
        lead = "" if stage.guard else "LET "
        lines += _body(
            stage,
            lambda _: None,
            lambda label, value, lead=lead: f"{lead}{variable(label)} = {value};",  # type: ignore[misc]
            temporaries,
        )
    return lines
