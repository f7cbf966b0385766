"""A general fit as text."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._shared._report import rejection_lines, test_line, warning_lines
from .._shared._table import Row, baseline_words, pair_rows, table, term_rows
from ._verdict import CRITICAL

if TYPE_CHECKING:
    from ._result import ModelFit


def _heading(fit: ModelFit) -> str:
    status = "converged" if fit.converged else "not converged"
    if fit.converged and fit.model.branching_ratio > CRITICAL:
        status = "stopped at the edge of stationarity"
    return (
        f"Hawkes fit of order {fit.order} to {fit.bins:,} bins of width {fit.width:g}"
        f"{baseline_words(fit._baseline.baseline.layout)}: "
        f"{fit.terms} term{'' if fit.terms == 1 else 's'}, {status}"
    )


def _table(fit: ModelFit) -> list[str]:
    bounds, covariates = fit.conf_int(), fit._baseline.covariates
    rows = term_rows(fit.terms, fit.names)
    if covariates and fit.coefficients is not None:
        for at in np.ndindex(fit.coefficients.shape):
            whose = f", {fit.names[at[1]]}" if fit.names else ""
            rows.append(Row(covariates.name(at[0]) + whose, "coefficients", at))
    return table(fit, bounds, rows + pair_rows(bounds.branching_matrix, fit.names), "robust")


def _test(fit: ModelFit) -> list[str]:
    if not fit.df:
        return ["Test of fit: none, as the series is too short for one beside its parameters."]
    line = test_line("Test of fit", fit.statistic, fit.df, fit.pvalue)
    return [line, *rejection_lines(fit.pvalue)]


def _worst_variance(fit: ModelFit) -> str:
    observed, fitted = fit._checks.variances
    with np.errstate(divide="ignore"):
        ratios = fitted / observed
    scale, kind = np.unravel_index(abs(np.log(ratios)).argmax(), ratios.shape)
    bins, whose = fit._checks.scales[scale], f", for type {fit.names[kind]}" if fit.names else ""
    return (
        f"Fitted over observed variance: {ratios[scale, kind]:.2f} at worst, in windows of "
        f"{bins:,} bin{'s' if bins > 1 else ''}{whose}"
    )


def summarise(fit: ModelFit) -> str:
    """Return the estimates, their errors and the checks."""
    lines = [_heading(fit), *_table(fit), *_test(fit), _worst_variance(fit)]
    return "\n".join(lines + warning_lines(fit.message))
