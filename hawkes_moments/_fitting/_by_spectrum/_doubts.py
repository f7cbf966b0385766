"""Everything that speaks against a fit, with the likeliest cause first."""

from __future__ import annotations

import numpy as np

from .._shared._baseline import Layout
from .._shared._progress import Tick
from .._shared._stationarity import unequal_levels, unsteadiness
from ._estimate import Estimate
from ._halves import unlike_halves
from ._windows import inhibition, unequal_productivity


def doubts(fit: Estimate, layout: Layout, order: int, tick: Tick) -> list[str]:
    """Return the warnings of a fit that was asked to be of some order."""
    series, messages = fit.series, []
    if not fit.found.converged:
        messages.append("the fit did not converge; the model may not suit the counts")
    if fit.scatter and fit.order < order:
        messages.append("no nearby fit suits the third cumulants, so the estimates are of order 2")
    rows = np.where(series.observed, series.centred.sum(axis=1) + series.means.sum(), np.nan)
    levels = unequal_levels(rows) if layout.trend is None else ""
    memory = fit.found.space.memory(fit.found.point)
    changes = unsteadiness(rows, "fit_model", layout.phases, layout.trend, memory)
    if not (levels or changes):
        changes = unlike_halves(fit, tick)
    return [
        *messages,
        levels,
        changes,
        inhibition(fit),
        "" if levels else unequal_productivity(fit),
    ]
