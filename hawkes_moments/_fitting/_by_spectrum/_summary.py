"""A general fit as text."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._shared._report import TEST_LEVEL, estimate_line, test_line, warning_lines

if TYPE_CHECKING:
    from ._result import ModelFit

CRITICAL = 0.998
"""A fit whose branching ratio is above this ends at the edge of stationarity."""

_MOST_LISTED = 6


def _heading(fit: ModelFit) -> str:
    period = "" if fit.profile is None else f", period {len(fit.profile)}"
    status = "converged" if fit.converged else "not converged"
    if fit.converged and fit.model.branching_ratio > CRITICAL:
        status = "stopped at the edge of stationarity"
    return (
        f"Hawkes fit of order {fit.order} to {fit.bins:,} bins of width {fit.width:g}"
        f"{period}: {fit.terms} term{'s' * (fit.terms != 1)}, {status}"
    )


def _table(fit: ModelFit) -> list[str]:
    names, bounds = fit.names or (), fit.conf_int()._asdict()
    rows: list[tuple[str, str, tuple[int, ...]]] = [("branching ratio", "branching_ratio", ())]
    rows += [(f"decay {u + 1}", "b", (u,)) for u in range(fit.terms)]
    if names:
        rows += [(f"nu, {name}", "nu", (i,)) for i, name in enumerate(names)]
        pairs = list(np.ndindex(fit.model.branching_matrix.shape))
        if len(names) > _MOST_LISTED:
            pairs = sorted(pairs, key=lambda pair: -bounds["branching_matrix"][pair][0])
        for i, j in pairs[: _MOST_LISTED**2]:
            rows.append((f"{names[j]} -> {names[i]}", "branching_matrix", (i, j)))
    else:
        rows += [*((f"jump {u + 1}", "a", (u,)) for u in range(fit.terms)), ("nu", "nu", ())]
    room = max(len(row[0]) for row in rows)
    lines = [f"{'':{room}}   estimate     robust   95% interval"]
    for label, name, at in rows:
        value, error = (np.asarray(getattr(x, name))[at] for x in (fit.model, fit.stderr))
        lines.append(estimate_line(label, room, value, [error], bounds[name][at]))
    if names:
        clearest = " The clearest are listed." * (len(names) > _MOST_LISTED)
        lines.append(
            f"x -> y is the mean number of children of type y of an event of type x.{clearest}"
        )
    return lines


def _test(fit: ModelFit) -> list[str]:
    if not fit.df:
        return ["Test of fit: none, as the series is too short for one beside its parameters."]
    lines = [test_line("Test of fit", fit.statistic, fit.df, fit.pvalue)]
    if fit.pvalue < TEST_LEVEL:
        lines.append("The test rejects the model at the 5% level: it is an approximation.")
    return lines


def _worst_variance(fit: ModelFit) -> str:
    observed, fitted = fit._checks.variances
    with np.errstate(divide="ignore"):
        ratios = fitted / observed
    scale, kind = np.unravel_index(abs(np.log(ratios)).argmax(), ratios.shape)
    bins, whose = fit._checks.scales[scale], f", for type {fit.names[kind]}" if fit.names else ""
    return (
        f"Fitted over observed variance: {ratios[scale, kind]:.2f} at worst, in windows of "
        f"{bins:,} bin{'s' * int(bins > 1)}{whose}"
    )


def summarise(fit: ModelFit) -> str:
    """Return the estimates, their errors and the checks."""
    lines = [_heading(fit), *_table(fit), *_test(fit), _worst_variance(fit)]
    return "\n".join(lines + warning_lines(fit.message))
