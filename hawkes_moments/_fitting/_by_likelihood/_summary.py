"""A fit to exact times as text."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._shared._report import rejection_lines, warning_lines
from .._shared._table import Row, baseline_words, pair_rows, table, term_rows

if TYPE_CHECKING:
    from ._result import EventFit


def _heading(fit: EventFit) -> str:
    sequences = f" in {len(fit._records):,} sequences" if len(fit._records) > 1 else ""
    kernel = f"{fit.terms} term{'' if fit.terms == 1 else 's'}" if fit.p is None else "a power law"
    return (
        f"Hawkes fit to {fit.events:,} events{sequences}{baseline_words(fit._baseline.layout)}: "
        f"{kernel}, {'converged' if fit.converged else 'not converged'}"
    )


def _table(fit: EventFit) -> list[str]:
    bounds, rows = fit.conf_int(), term_rows(fit.terms if fit.p is None else 0, fit.names)
    if fit.p is not None:
        own = ["c", "p"] if np.ndim(fit.jump) else ["jump", "c", "p"]
        rows[1:1] = [Row(name, name) for name in own]
    if fit.exponent is not None:
        rows.append(Row("exponent", "exponent"))
    return table(fit, bounds, rows + pair_rows(bounds.branching_matrix, fit.names), "error")


def summarise(fit: EventFit) -> str:
    """Return the estimates, their errors and the checks."""
    lines = [
        _heading(fit),
        *_table(fit),
        f"Log-likelihood {fit.log_likelihood:.2f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}",
        f"Test of the residuals: distance {fit.statistic:.2g}, p = {fit.pvalue:.2g}",
    ]
    return "\n".join(lines + rejection_lines(fit.pvalue) + warning_lines(fit.message))
