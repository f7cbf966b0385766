"""A result as text. To add a row to the table of `ModelFit` and `EventFit`, extend `table_rows`."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array
from .._baselines._layout import Layout
from .._checks._windows import SecondMoments
from .._estimators._estimate import TEST_LEVEL
from ._estimates import Estimates

_MOST_TYPES_LISTED = 6


class Row(NamedTuple):
    """A label, the name of a quantity in `Estimates`, and the place of one entry in it."""

    label: str
    name: str
    entry: tuple[int, ...] = ()


def _branching_rows(bounds: Array, names: Sequence[Any]) -> list[Row]:
    """Return a row for each pair of types. Of many, those with the highest lower bounds."""
    pairs = list(np.ndindex(bounds.shape[:2]))
    if len(names) > _MOST_TYPES_LISTED:
        pairs = sorted(pairs, key=lambda pair: -bounds[pair][0])[: _MOST_TYPES_LISTED**2]
    return [Row(f"{names[j]} -> {names[i]}", "branching_matrix", (i, j)) for i, j in pairs]


def table_rows(
    bounds: Estimates, terms: int, names: Sequence[Any] | None, covariate_names: Sequence[str]
) -> list[Row]:
    """Return the rows of a fitted model's table, given the types' ``names`` if it has any."""
    rows = [Row("branching ratio", "branching_ratio")]
    if bounds.p is not None:
        rows += [] if names else [Row("jump", "jump")]
        rows += [Row("c", "c"), Row("p", "p")]
    else:
        rows += [Row(f"decay {term + 1}", "b", (term,)) for term in range(terms)]
        rows += [] if names else [Row(f"jump {term + 1}", "a", (term,)) for term in range(terms)]
    # A quantity that each type has gets a row for each, or one row if there are no types.
    by_type = [(f", {name}", (i,)) for i, name in enumerate(names)] if names else [("", ())]
    rows += [Row(f"nu{suffix}", "nu", entry) for suffix, entry in by_type]
    if bounds.dispersion is not None:
        rows += [
            Row(f"dispersion{suffix}", "dispersion", entry)
            for suffix, entry in by_type
            if bounds.dispersion[entry][1] > 0
        ]
    if bounds.exponent is not None:
        rows.append(Row("exponent", "exponent"))
    for column, covariate in enumerate(covariate_names):
        rows += [
            Row(covariate + suffix, "coefficients", (column, *entry)) for suffix, entry in by_type
        ]
    return rows + (_branching_rows(bounds.branching_matrix, names) if names else [])


def estimate_line(label: str, value: float, errors: Sequence[float], bounds: Array) -> str:
    """Return one line of a table. A value that is fixed, or has no error, gets no interval."""
    if np.isnan(value):
        return f"{label}   not identified"
    if not np.isfinite(errors).all():
        return f"{label}{value:>11.4g}   with no standard error"
    if not np.any(errors):
        return f"{label}{value:>11.4g}      fixed"
    low, high = bounds
    interval = f"{low:.4g} to {high:.4g}" if np.isfinite(high) else "not identified"
    return f"{label}{value:>11.4g}{''.join(f'{error:>11.2g}' for error in errors)}   {interval}"


def table_lines(
    rows: Sequence[Row], values: Estimates, errors: Estimates, bounds: Estimates, error_title: str
) -> list[str]:
    """Return a table's title line and its rows."""
    width = max(len(row.label) for row in rows)
    lines = [f"{'':{width}}   estimate{error_title:>11}   95% interval"]
    for label, name, entry in rows:
        value, error, ends = (np.asarray(getattr(x, name))[entry] for x in (values, errors, bounds))
        lines.append(estimate_line(label.ljust(width), value, [error], ends))
    return lines


def legend_lines(names: Sequence[Any] | None) -> list[str]:
    """Explain the rows of the branching matrix, if there are any."""
    if not names:
        return []
    selection = " The clearest are listed." if len(names) > _MOST_TYPES_LISTED else ""
    return [f"x -> y is the mean number of children of type y of an event of type x.{selection}"]


def baseline_words(layout: Layout) -> str:
    """Return what a heading says of the baseline."""
    period = f", period {layout.period:.10g}" if layout.phases else ""
    return period if layout.trend is None else f"{period}, trend {layout.trend}"


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, as in "1 term" and "2 terms"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def convergence_words(converged: bool) -> str:
    """Return what a heading says of the search."""
    return "converged" if converged else "not converged"


def chi_squared_line(name: str, statistic: float, degrees: float, pvalue: float) -> str:
    """Report a test of fit."""
    return f"{name}: {statistic:.1f} on {degrees:.0f} degrees of freedom, p = {pvalue:.2g}"


def likelihood_line(log_likelihood: float, aic: float, bic: float) -> str:
    """Report a likelihood and its information criteria."""
    return f"Log-likelihood {log_likelihood:.2f}, AIC {aic:.2f}, BIC {bic:.2f}"


def rejection_lines(pvalue: float) -> list[str]:
    """Say so if a test rejects a `Model`."""
    if pvalue < TEST_LEVEL:
        return ["The test rejects the model at the 5% level: it is an approximation."]
    return []


def worst_variance_line(moments: SecondMoments, names: Sequence[Any] | None) -> str:
    """Report the window and the type at which the fitted variance is furthest off."""
    observed, fitted = moments.variances
    with np.errstate(divide="ignore"):
        ratios = fitted / observed
    scale, kind = np.unravel_index(abs(np.log(ratios)).argmax(), ratios.shape)
    whose = f", for type {names[kind]}" if names else ""
    return (
        f"Fitted over observed variance: {ratios[scale, kind]:.2f} at worst, in windows of "
        f"{counted(int(moments.scales[scale]), 'bin')}{whose}"
    )


def warning_lines(message: str) -> list[str]:
    """Return the end of a summary."""
    return textwrap.wrap(f"Warning: {message}.", 80) if message else []
