"""The formula that a command line asks for, as text."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import sympy
from sympy import Expr

from .._limits import JOINT_LIMIT, checked_order
from . import _bins, _conversion, _symbolic
from ._expressions import mark_symbols
from ._formats import PRINTERS
from ._functions import LANGUAGES, function_text
from ._names import check_names


def _read_bins(text: str | None, order: int) -> list[Any]:
    count = checked_order("order", order, JOINT_LIMIT)
    words = [f"k{n + 1}" for n in range(count)] if text is None else text.replace(",", " ").split()
    if len(words) != count:
        raise ValueError(f"--bins must have {count} entries, as that is the order; got {text!r}")
    for word in words:
        if not word.isascii() or not (word.isdigit() or word.isidentifier()):
            raise ValueError(f"--bins must hold whole numbers from 0 up and names, got {word!r}")
    return [int(word) if word.isdigit() else sympy.Symbol(word) for word in words]


def _formula(name: str, options: Namespace) -> Expr:
    is_of_counts = "borel" not in name and "from" not in name
    applies = {
        "critical": is_of_counts,
        "start": is_of_counts and "cluster" not in name,
        "marks": "from" not in name,
        "bins": name.startswith("bin"),
    }
    given = {flag: getattr(options, flag) for flag in applies if getattr(options, flag)}
    for flag in given:
        if not applies[flag]:
            raise ValueError(f"--{flag} does not apply to {options.name}")
    if applies["bins"]:
        return getattr(_bins, name)(**given | {"bins": _read_bins(options.bins, options.order)})
    if "from" not in name:
        return getattr(_symbolic, name)(options.order, **given)
    # One symbol a block, such as kappa12, is valid in every format.
    letter = "kappa" if name.startswith("moment") else "m"
    return getattr(_conversion, name)(
        range(1, checked_order("order", options.order, JOINT_LIMIT) + 1),
        lambda block: sympy.Symbol(letter + "".join(map(str, block))),
    )


def formula_text(options: Namespace) -> str:
    """Derive and print."""
    if options.cse and options.format not in LANGUAGES:
        raise ValueError("--cse needs --format c or --format python")
    name = options.name.replace("-", "_")
    formula = _formula(name, options)
    bins = _read_bins(options.bins, options.order) if options.bins else []
    names = list(dict.fromkeys(entry.name for entry in bins if isinstance(entry, sympy.Symbol)))
    check_names(names, formula, options.format)
    if options.cse:
        marks = list(map(str, mark_symbols(options.order if options.marks else 0)))
        return function_text(f"{name}_{options.order}", formula, options.format, names, marks)
    return PRINTERS[options.format](formula)
