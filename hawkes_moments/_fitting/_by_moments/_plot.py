"""Draw the empirical statistics against the fitted ones."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._extras import require
from ..._input._numbers import Array
from ._model import Statistic

if TYPE_CHECKING:
    from matplotlib.figure import Figure


Comparison = tuple[tuple[Statistic, ...], Array, Array, Array]
"""The statistics, their empirical and fitted values, and their standard errors in the model."""


def plot_comparison(comparison: Comparison, width: float) -> Figure:
    """Draw one panel for each order from the second up."""
    statistics, empirical, fitted, spread = comparison
    pyplot = require("matplotlib.pyplot", "plot")
    orders = np.array([len(statistic) for statistic in statistics])
    panels = int(orders.max()) - 1
    figure: Figure = pyplot.figure(figsize=(5.5 * panels, 4), layout="constrained")
    for order, axes in enumerate(figure.subplots(1, panels, squeeze=False)[0], 2):
        shown = orders == order
        lags = [statistic[1:] for statistic in statistics if len(statistic) == order]
        places = np.array(lags)[:, 0] * width if order == 2 else np.arange(len(lags))
        axes.errorbar(
            places,
            fitted[shown],
            2 * spread[shown],
            fmt="_",
            markersize=12,
            label="fitted, ± 2 standard errors",
        )
        axes.plot(places, empirical[shown], "o", markersize=4, label="empirical")
        if order == 2:
            axes.set(xlabel="lag", ylabel="autocovariance of the counts")
            axes.legend()
        else:
            axes.set_xticks(places, [f"{i},{j}" for i, j in lags])
            axes.set(xlabel="the two lags, in bins", ylabel="third cumulant of the counts")
    return figure
