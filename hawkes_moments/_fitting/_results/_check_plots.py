"""The panels that set the data beside a fit."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ..._extras import require
from ..._input._numbers import Array
from ..._models._figures import add_legend, as_typed, plot_quantiles, quantile_pairs
from .._checks._compensator import Compensator
from .._checks._windows import SecondMoments
from .._estimators._moments import Comparison
from ._model_plots import MOST_CURVES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_POINTS = 500


def _dots_and_line(axes: Axes, positions: Array, values: Array, label: str) -> Line2D:
    """Draw observed values as dots, and fitted ones as a line."""
    observed, fitted = values
    (line,) = axes.plot(positions, fitted, label=as_typed(label))
    axes.plot(positions, observed, "o", markersize=3, color=line.get_color())
    return line


def plot_variances(
    axes: Axes, moments: SecondMoments, width: float, names: Sequence[str], types: Sequence[int]
) -> None:
    """Draw some types' variances by the length of the window."""
    lengths = moments.scales * width
    lines = [
        _dots_and_line(axes, lengths, moments.variances[..., i] / lengths, names[i]) for i in types
    ]
    axes.set(xscale="log", yscale="log", xlabel="window")
    axes.set(ylabel="variance over the window's length", title="dots observed, lines fitted")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    if len(names) > 1:
        add_legend(axes, lines, fontsize="small")


def plot_autocovariances(axes: Axes, moments: SecondMoments, width: float) -> None:
    """Draw one type's. Far above the noise, their scale is logarithmic."""
    values = moments.covariances[:, 1:, 0, 0]
    _dots_and_line(axes, moments.lags[1:] * width, values, "events")
    known, fitted_variance = np.nan_to_num(values), moments.covariances[1, 0, 0, 0]
    noise = 10 ** np.ceil(np.log10(max(-known.min(), 1e-3 * fitted_variance)))
    if known.max() > 10 * noise:
        axes.set_yscale("symlog", linthresh=noise)
    axes.set(xscale="log", xlabel="lag", ylabel="autocovariance")
    axes.tick_params(axis="x", which="minor", labelbottom=False)


def plot_cross_covariances(
    axes: Axes, moments: SecondMoments, width: float, names: Sequence[str]
) -> None:
    """Draw those of the pairs of types that vary most together."""
    covariances = moments.covariances
    lags = np.append(-moments.lags[:0:-1], moments.lags) * width
    pairs = sorted(combinations(range(len(names)), 2), key=lambda pair: -covariances[0, 0][pair])
    lines = []
    for i, j in pairs[:MOST_CURVES]:
        both_ways = np.concatenate([covariances[:, :0:-1, j, i], covariances[:, :, i, j]], axis=1)
        lines.append(_dots_and_line(axes, lags, both_ways, f"{names[i]} after {names[j]}"))
    axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(width)))
    axes.set(xlabel="lag", ylabel="cross-covariance")
    add_legend(axes, lines, fontsize="small")


def plot_cumulative_counts(axes: Axes, compensator: Compensator, begin: float | None) -> None:
    """Draw the events so far and the compensator. Several sequences have no one ``begin``."""
    busiest = max(compensator.times, key=len)
    ages = np.union1d(np.linspace(0, busiest[-1], _POINTS), busiest[:: len(busiest) // _POINTS + 1])
    times = ages + (begin or 0)
    axes.plot(times, compensator.observed(ages), color="0.3", label="observed")
    axes.plot(times, compensator.expected(ages), "--", label="fitted, given the past")
    axes.set_xlabel("time, with the sequences end to end" if begin is None else "time")
    axes.set_ylabel("events so far")
    axes.legend(fontsize="small")


def plot_residuals(
    axes: Axes, compensator: Compensator, names: Sequence[str], types: Sequence[int]
) -> None:
    """Draw some types' residuals against the quantiles of a unit exponential."""
    residuals = compensator.residuals()
    plot_quantiles(
        axes, {names[i]: quantile_pairs(residuals[compensator.kinds == i]) for i in types}
    )


def plot_statistics(comparison: Comparison, width: float) -> Figure:
    """Draw the statistics that `fit` matched, in a panel for each order from the second up."""
    orders = np.array([len(statistic) for statistic in comparison.statistics])
    panels = int(orders.max()) - 1
    pyplot = require("matplotlib.pyplot", "plot")
    figure: Figure = pyplot.figure(figsize=(5.5 * panels, 4), layout="constrained")
    for order, axes in enumerate(figure.subplots(1, panels, squeeze=False)[0], 2):
        is_shown = orders == order
        lags = [statistic[1:] for statistic in comparison.statistics if len(statistic) == order]
        positions = np.array(lags)[:, 0] * width if order == 2 else np.arange(len(lags))
        axes.errorbar(
            positions,
            comparison.fitted[is_shown],
            2 * comparison.errors[is_shown],
            fmt="_",
            markersize=12,
            label="fitted, ± 2 standard errors",
        )
        axes.plot(positions, comparison.empirical[is_shown], "o", markersize=4, label="empirical")
        if order == 2:
            axes.set(xlabel="lag", ylabel="autocovariance of the counts")
            axes.legend()
        else:
            axes.set_xticks(positions, [f"{i},{j}" for i, j in lags])
            axes.set(xlabel="the two lags, in bins", ylabel="third cumulant of the counts")
    return figure
