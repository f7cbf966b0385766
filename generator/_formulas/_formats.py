"""Print a formula in another language."""

from __future__ import annotations

from collections.abc import Callable

import sympy
from sympy.printing.c import C99CodePrinter
from sympy.printing.pycode import pycode


class _CPrinter(C99CodePrinter):  # type: ignore[misc]
    def _print_Integer(self, number: sympy.Integer) -> str:  # noqa: N802 (SymPy's protocol)
        """Write a coefficient that overflows C's integers as a double."""
        return str(number) if abs(number) < 2**31 else f"{number}.0"


PRINTERS: dict[str, Callable[[sympy.Expr], str]] = {
    "text": sympy.sstr,
    "latex": sympy.latex,
    "python": pycode,
    "c": lambda formula: _CPrinter().doprint(formula),
    "mathematica": sympy.mathematica_code,
}
