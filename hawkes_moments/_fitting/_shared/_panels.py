"""The panels that the plots of fitted models share: the kernels and a baseline that varies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._extras import require
from ..._input._numbers import Array
from ..._models import Model
from ._baseline import Layout
from ._errors import kernel_times
from ._report import quantile

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_CURVES = 8
MOST_STEPS = 1500
_MOST_NUMBERED = 6


def new_figure(layout: Layout) -> tuple[Figure, list[Axes]]:
    """Return a figure with three panels, one more for a cycle and one for any other change."""
    count = 3 + bool(layout.phases) + (layout.trend is not None or bool(layout.covariates))
    size, mosaic = {3: ((14, 4.2), "ABC"), 4: ((11, 8), "AB;CD"), 5: ((14, 8), "ABC;DEE")}[count]
    figure: Figure = require("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
    return figure, list(figure.subplot_mosaic(mosaic).values())


def busiest(sizes: Array) -> list[int]:
    """Return the types that are drawn."""
    return sorted(np.argsort(-sizes)[:MOST_CURVES])


def kernel(axes: Axes, model: Model, times: Array, errors: Array) -> None:
    """Draw one type's kernel, in a band that is symmetric in the logarithm."""
    a, b = np.ravel(model.a), np.ravel(model.b)
    axes.set(xlabel="time since an event", ylabel="kernel")
    if not a.any():
        axes.text(0.5, 0.5, "no excitation", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    times = times if times.size else kernel_times(b)
    values = np.maximum(a @ np.exp(-np.outer(b, times)), np.finfo(float).tiny)
    axes.loglog(times, values)
    axes.set_ylim(max(values.min(), 1e-9 * values.max()) / 3, 3 * values.max())
    if errors.size:
        reach = np.exp(quantile(0.95) * np.minimum(errors, 10 * values) / values)
        axes.fill_between(times, values / reach, values * reach, alpha=0.25, linewidth=0)
        axes.set_ylabel("kernel, in its 95% band")


def branching(axes: Axes, matrix: Array, names: Sequence[str]) -> None:
    """Draw the branching matrix."""
    image = axes.imshow(matrix, cmap="Blues", vmin=0)
    axes.figure.colorbar(image, label="children of an event")
    axes.set_xticks(range(len(names)), names, rotation=90 if len(names) > _MOST_NUMBERED else 0)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="exciting type", ylabel="excited type")
    for (i, j), children in np.ndenumerate(matrix) if len(names) <= _MOST_NUMBERED else ():
        shade = "white" if children > 0.6 * matrix.max() else "black"
        axes.text(j, i, f"{children:.2f}", ha="center", va="center", color=shade)


def cycle(axes: Axes, profile: Array, step: float, types: Sequence[int]) -> None:
    """Draw a baseline by phase."""
    for own in np.maximum(profile, 0).reshape(len(profile), -1).T[types]:
        axes.stairs(own, np.arange(len(own) + 1) * step, baseline=None)
    axes.set(xlabel="time in the cycle", ylabel="baseline", ylim=(0, None))


def course(
    axes: Axes, steps_of: Callable[[int], tuple[Array, Array]], series: int, types: Sequence[int]
) -> None:
    """Draw the first series' baselines over time, given each one's rates and their edges."""
    for number in range(min(series, MOST_CURVES)):
        rates, edges = steps_of(number)
        for shade, kind in enumerate(types):
            axes.stairs(rates[:, kind], edges, baseline=None, color=f"C{shade}")
    axes.set(xlabel="time", ylabel="baseline", ylim=(0, None))
