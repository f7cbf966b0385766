"""Draw a fit to exact times: the count over time, the residuals, its kernels and its baseline."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._input._numbers import Array
from ..._models._figures import plot_quantiles, quantile_pairs
from .._shared import _panels
from ._exposure import stretch_edges, stretch_levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ._result import EventFit

_POINTS = 500


def _counts(axes: Axes, fit: EventFit) -> None:
    compensator = fit._compensator
    busiest = max(compensator.times, key=len)
    times = np.union1d(
        np.linspace(0, busiest[-1], _POINTS), busiest[:: len(busiest) // _POINTS + 1]
    )
    seen, expected = compensator.observed(times), compensator.expected(times)
    is_one = len(fit._records) == 1
    times = times + float(fit._records[0].begin) if is_one else times
    axes.plot(times, seen, color="0.3", label="observed")
    axes.plot(times, expected, "--", label="fitted, given the past")
    axes.set(
        xlabel="time" if is_one else "time, with the sequences end to end", ylabel="events so far"
    )
    axes.legend(fontsize="small")


def plot_fit(fit: EventFit) -> Figure:
    """Draw the panels. Of many types, the busiest show."""
    layout, names = fit._baseline.layout, list(map(str, fit.names or ["events"]))
    shown = _panels.busiest(np.bincount(np.concatenate([own.types for own in fit._records])))
    figure, (counts, residuals, kernels, *rest) = _panels.new_figure(layout)
    _counts(counts, fit)
    by_type = fit._compensator.residuals()
    plot_quantiles(residuals, {names[kind]: quantile_pairs(by_type[kind]) for kind in shown})
    if len(names) == 1:
        _panels.kernel(kernels, fit.model, fit._kernel_errors[0], fit._kernel_errors[1])
    else:
        _panels.branching(kernels, fit.model.branching_matrix, names)
    if fit.profile is not None:
        _panels.cycle(rest.pop(0), fit.profile, layout.step, shown)
    if rest:
        cycle = np.exp(fit._baseline.values[layout.cycle]).mean(axis=0) if layout.phases else 1
        levels, edges = stretch_levels(fit._baseline) * cycle, stretch_edges(layout)

        def steps_of(number: int) -> tuple[Array, Array]:
            begin = float(fit._records[number].begin)
            return levels[number], edges[number] - edges[number, 0] + begin

        _panels.course(rest[0], steps_of, len(edges), shown)
    return figure
