"""Draw a general fit: variance against scale, cross-covariances, and the branching matrix."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ..._extras import require
from ..._input._numbers import Array
from ._checks import Checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CURVES = 8
_MOST_NUMBERED = 6


def _compare(axes: Axes, places: Array, values: Array, label: str) -> None:
    (line,) = axes.plot(places, values[1], label=label)
    axes.plot(places, values[0], "o", markersize=3, color=line.get_color())


def plot_fit(checks: Checks, branching: Array, names: Sequence[str], width: float) -> Figure:
    """Draw the three panels. Of many types, the largest show."""
    figure: Figure = require("matplotlib.pyplot", "plot").figure(
        figsize=(14, 4.2), layout="constrained"
    )
    scales, lags, matrix = figure.subplots(1, 3)
    for i in sorted(np.argsort(-checks.variances[0, 0])[:_MOST_CURVES]):
        _compare(
            scales,
            checks.scales * width,
            checks.variances[..., i] / checks.scales / width,
            names[i],
        )
    scales.set(
        xscale="log", yscale="log", xlabel="window", ylabel="variance over the window's length"
    )
    scales.set_title("dots observed, lines fitted")
    scales.tick_params(axis="x", which="minor", labelbottom=False)
    lags.locator_params(axis="x", nbins=5)

    covariances, steps = checks.covariances, np.arange(checks.covariances.shape[1]) * width
    pairs = sorted(combinations(range(len(names)), 2), key=lambda pair: -covariances[0, 0][pair])
    for i, j in pairs[:_MOST_CURVES]:
        both = np.concatenate([covariances[:, :0:-1, j, i], covariances[:, :, i, j]], axis=1)
        _compare(lags, np.append(-steps[:0:-1], steps), both, f"{names[i]} after {names[j]}")
    if not pairs:
        _compare(lags, steps[1:], covariances[:, 1:, 0, 0], names[0])
    lags.set(xlabel="lag", ylabel="cross-covariance" if pairs else "autocovariance")
    for axes in (scales, lags) if pairs else ():
        axes.legend(fontsize="small")

    figure.colorbar(matrix.imshow(branching, cmap="Blues", vmin=0), label="children of an event")
    matrix.set_xticks(range(len(names)), names, rotation=90 * (len(names) > _MOST_NUMBERED))
    matrix.set_yticks(range(len(names)), names)
    matrix.set(xlabel="exciting type", ylabel="excited type")
    for (i, j), children in np.ndenumerate(branching) if len(names) <= _MOST_NUMBERED else ():
        shade = "white" if children > 0.6 * branching.max() else "black"
        matrix.text(j, i, f"{children:.2f}", ha="center", va="center", color=shade)
    return figure
