"""Refuse the names that would mean something else in a printed formula."""

from __future__ import annotations

import builtins
import keyword
import re
from collections.abc import Callable, Sequence

import sympy

_C_KEYWORDS = """
    alignas alignof asm auto bool break case char const constexpr continue default do double else
    enum extern false float for goto if inline int long nullptr register restrict return short
    signed sizeof static static_assert struct switch thread_local true typedef typeof typeof_unqual
    union unsigned void volatile while
"""

# The functions that a formula calls, the macros of <math.h> and of compilers, and reserved names.
_C_TAKEN = re.compile(
    r"exp|pow|NAN|INFINITY|MAXFLOAT|math_errhandling|linux|unix|i386"
    r"|(HUGE_VAL|M_|FP_|MATH_ERR|_[A-Z_])\w*"
)

# An underscore makes a pattern. The built-in names are these letters and capitalised words.
_MATHEMATICA_TAKEN = re.compile(r"\w*_\w*|[CDEIKNO]|[A-Z][A-Za-z]\w*")


def _is_taken_in_text(name: str) -> bool:
    """Text is for `sympy.sympify`, which knows SymPy's names and Python's."""
    return keyword.iskeyword(name) or name in sympy.__all__ or hasattr(builtins, name)


_IS_TAKEN: dict[str, Callable[[str], object]] = {
    "text": _is_taken_in_text,
    "latex": lambda name: name == "e",
    "python": lambda name: keyword.iskeyword(name) or name in ("math", "pow", "__debug__"),
    "c": lambda name: name in _C_KEYWORDS.split() or _C_TAKEN.fullmatch(name),
    "mathematica": _MATHEMATICA_TAKEN.fullmatch,
}


def check_names(names: Sequence[str], formula: sympy.Expr, form: str) -> None:
    """Raise an error for a name that a format has taken, or prints like another symbol."""
    for name in names:
        if _IS_TAKEN[form](name):
            raise ValueError(
                f"--bins must not hold {name}, which means something else in --format {form}; "
                "choose another name"
            )
    if form != "latex":
        return
    for name in names:
        printed = sympy.latex(sympy.Symbol(name))
        for other in sorted(formula.free_symbols, key=str):
            if other.name != name and sympy.latex(other) == printed:
                raise ValueError(
                    f"--bins must not hold {name}, which --format latex prints like {other.name}; "
                    "choose another name"
                )
