"""Print a formula as a whole function, with its common subexpressions named.

SymPy's own `cse` and printers take five times as long, which counts from the sixth order on.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import sympy
from sympy import Expr

_LONGEST_SUM = 100
"""Python's parser recurses once for each term of a sum."""

_LAST = "width", "nu", "a", "b", "intensity"


class Language(NamedTuple):
    """The templates of a function, an argument, an assignment and an exponential."""

    function: str
    argument: str
    assignment: str
    exp: str


LANGUAGES = {
    "c": Language(
        "#include <math.h>\n\ndouble {name}({arguments}) {{\n{body}    return {result};\n}}",
        "double {}",
        "    const double {} = {};\n",
        "exp({})",
    ),
    "python": Language(
        "import math\n\n\ndef {name}({arguments}):\n{body}    return {result}",
        "{}",
        "    {} = {}\n",
        "math.exp({})",
    ),
}


def _operands(node: Expr) -> tuple[Expr, ...]:
    """Part a product's number from the rest, which other products may share."""
    return tuple(node.as_coeff_Mul() if node.is_Mul and node.args[0].is_Number else node.args)


def _uses(formula: Expr) -> Counter[Expr]:
    uses, pending = Counter([formula]), [formula]
    while pending:
        for operand in _operands(pending.pop()):
            uses[operand] += 1
            if uses[operand] == 1:
                pending.append(operand)
    return uses


def _sum(terms: list[str]) -> str:
    return " + ".join(terms).replace(" + -", " - ")


class _Writer:
    """Turns a formula's nodes into text, and assigns those that are used twice or more."""

    def __init__(self, formula: Expr, language: Language) -> None:
        self._language, self._uses, self._named = language, _uses(formula), dict[Expr, str]()
        self.symbols = {node.name for node in self._uses if node.is_Symbol}
        self._names = (f"x{n}" for n in count() if f"x{n}" not in self.symbols)
        self.lines: list[str] = []

    def _assigned(self, value: str) -> str:
        name = next(self._names)
        self.lines.append(self._language.assignment.format(name, value))
        return name

    def _factor(self, node: Expr) -> str:
        text = self.text(node)
        return f"({text})" if node.is_Add and node not in self._named else text

    def _operation(self, node: Expr) -> str:
        if node.is_Add:
            terms = sorted(map(self.text, node.args), key=lambda term: term.startswith("-"))
            while len(terms) > _LONGEST_SUM:
                terms = [*terms[_LONGEST_SUM:], self._assigned(_sum(terms[:_LONGEST_SUM]))]
            return _sum(terms)
        if node.is_Mul:
            first, *rest = map(self._factor, _operands(node))
            return "-" + "*".join(rest) if first == "-1.0" else "*".join([first, *rest])
        if isinstance(node, sympy.exp):
            return self._language.exp.format(self.text(node.args[0]))
        return f"pow({self.text(node.base)}, {int(node.exp)})"

    def text(self, node: Expr) -> str:
        """Return a node's name, or else its expression."""
        if node.is_Symbol:
            return str(node.name)
        if node.is_Rational:
            return f"{node.p}.0" if node.q == 1 else f"{node.p}.0/{node.q}.0"
        if node not in self._named:
            value = self._operation(node)
            if self._uses[node] == 1:
                return value
            self._named[node] = self._assigned(value)
        return self._named[node]


def function_text(
    name: str, formula: Expr, language: str, bins: Sequence[str] = (), marks: Sequence[str] = ()
) -> str:
    """Return the source of a function that takes the times or the bins, the rates, and the marks.

    Named ``bins`` keep their sequence.
    """
    templates = LANGUAGES[language]
    writer = _Writer(formula, templates)
    result = writer.text(formula)
    others = sorted(writer.symbols - {*bins, *_LAST, *marks})
    names = [symbol for symbol in (*bins, *others, *_LAST, *marks) if symbol in writer.symbols]
    arguments = ", ".join(map(templates.argument.format, names))
    body = "".join(writer.lines)
    return templates.function.format(name=name, arguments=arguments, body=body, result=result)
