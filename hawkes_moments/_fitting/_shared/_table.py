"""The table of estimates in the summary of a fitted `Model`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array
from ._baseline import Layout
from ._report import estimate_line

_MOST_LISTED = 6


class Row(NamedTuple):
    """A label, the name of a quantity of the result or of its model, and a place in that."""

    label: str
    name: str
    at: tuple[int, ...] = ()


def baseline_words(layout: Layout) -> str:
    """Return what a heading says of the baseline."""
    period = f", period {layout.period:.10g}" if layout.phases else ""
    return period if layout.trend is None else f"{period}, trend {layout.trend}"


def term_rows(terms: int, names: Sequence[Any] | None) -> list[Row]:
    """Return the rows of the ratio, some exponentials and the baseline."""
    rows = [Row("branching ratio", "branching_ratio")]
    rows += [Row(f"decay {u + 1}", "b", (u,)) for u in range(terms)]
    if names:
        return rows + [Row(f"nu, {name}", "nu", (i,)) for i, name in enumerate(names)]
    return [*rows, *(Row(f"jump {u + 1}", "a", (u,)) for u in range(terms)), Row("nu", "nu")]


def pair_rows(bounds: Array, names: Sequence[Any] | None) -> list[Row]:
    """Return the rows of the branching matrix: of many types, those with the highest bounds."""
    if not names:
        return []
    pairs = list(np.ndindex(bounds.shape[:2]))
    if len(names) > _MOST_LISTED:
        pairs = sorted(pairs, key=lambda pair: -bounds[pair][0])[: _MOST_LISTED**2]
    return [Row(f"{names[j]} -> {names[i]}", "branching_matrix", (i, j)) for i, j in pairs]


def table(fit: Any, bounds: Any, rows: Sequence[Row], errors: str) -> list[str]:
    """Return the lines of a result's estimates, under a heading for its ``errors``."""
    room = max(len(row.label) for row in rows)
    lines = [f"{'':{room}}   estimate{errors:>11}   95% interval"]
    for label, name, at in rows:
        owners = fit if hasattr(fit, name) else fit.model, fit.stderr, bounds
        value, error, ends = (np.asarray(getattr(owner, name))[at] for owner in owners)
        lines.append(estimate_line(label, room, value, [error], ends))
    if fit.names:
        lines.append("x -> y is the mean number of children of type y of an event of type x.")
        if len(fit.names) > _MOST_LISTED:
            lines[-1] += " The clearest are listed."
    return lines
