"""Draw a general fit: variance by scale, covariances by lag, its kernels and its baseline."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ..._extras import require
from ..._input._numbers import Array
from ..._models import Model
from .._shared._report import quantile
from ._checks import Checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CURVES = 8
_MOST_NUMBERED = 6


def _compare(axes: Axes, places: Array, values: Array, label: str) -> None:
    (line,) = axes.plot(places, values[1], label=label)
    axes.plot(places, values[0], "o", markersize=3, color=line.get_color())


def _busiest(checks: Checks) -> list[int]:
    return sorted(np.argsort(-checks.variances[0, 0])[:_MOST_CURVES])


def _variances(axes: Axes, checks: Checks, names: Sequence[str], width: float) -> None:
    windows = checks.scales * width
    for i in _busiest(checks):
        _compare(axes, windows, checks.variances[..., i] / windows, names[i])
    axes.set(xscale="log", yscale="log", xlabel="window")
    axes.set(ylabel="variance over the window's length", title="dots observed, lines fitted")
    axes.tick_params(axis="x", which="minor", labelbottom=False)


def _autocovariances(axes: Axes, checks: Checks, width: float) -> None:
    """Those far above the noise get a log scale, which turns linear through zero."""
    values = checks.covariances[:, 1:, 0, 0]
    _compare(axes, checks.lags[1:] * width, values, "events")
    known = np.nan_to_num(values)
    noise = 10 ** np.ceil(np.log10(max(-known.min(), 1e-3 * checks.covariances[1, 0, 0, 0])))
    if known.max() > 10 * noise:
        axes.set_yscale("symlog", linthresh=noise)
    axes.set(xscale="log", xlabel="lag", ylabel="autocovariance")
    axes.tick_params(axis="x", which="minor", labelbottom=False)


def _cross_covariances(axes: Axes, checks: Checks, names: Sequence[str], width: float) -> None:
    covariances, lags = checks.covariances, checks.lags * width
    pairs = sorted(combinations(range(len(names)), 2), key=lambda pair: -covariances[0, 0][pair])
    for i, j in pairs[:_MOST_CURVES]:
        both = np.concatenate([covariances[:, :0:-1, j, i], covariances[:, :, i, j]], axis=1)
        _compare(axes, np.append(-lags[:0:-1], lags), both, f"{names[i]} after {names[j]}")
    axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(width)))
    axes.set(xlabel="lag", ylabel="cross-covariance")


def _kernel(axes: Axes, checks: Checks, model: Model, width: float) -> None:
    """Draw one type's kernel, in a band that is symmetric in the logarithm."""
    a, b = np.ravel(model.a), np.ravel(model.b)
    axes.set(xlabel="time since an event", ylabel="kernel")
    if not a.any():
        axes.text(0.5, 0.5, "no excitation", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    times, errors = checks.kernel_errors[0] * width, checks.kernel_errors[1] / width
    if not errors.size:
        times = np.geomspace(0.05 / b.max(), 4 / b.min())
    kernel = np.maximum(a @ np.exp(-np.outer(b, times)), np.finfo(float).tiny)
    axes.loglog(times, kernel)
    axes.set_ylim(max(kernel.min(), 1e-9 * kernel.max()) / 3, 3 * kernel.max())
    if errors.size:
        reach = np.exp(quantile(0.95) * np.minimum(errors, 10 * kernel) / kernel)
        axes.fill_between(times, kernel / reach, kernel * reach, alpha=0.25, linewidth=0)
        axes.set_ylabel("kernel, in its 95% band")


def _branching(axes: Axes, branching: Array, names: Sequence[str]) -> None:
    image = axes.imshow(branching, cmap="Blues", vmin=0)
    axes.figure.colorbar(image, label="children of an event")
    axes.set_xticks(range(len(names)), names, rotation=90 * (len(names) > _MOST_NUMBERED))
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="exciting type", ylabel="excited type")
    for (i, j), children in np.ndenumerate(branching) if len(names) <= _MOST_NUMBERED else ():
        shade = "white" if children > 0.6 * branching.max() else "black"
        axes.text(j, i, f"{children:.2f}", ha="center", va="center", color=shade)


def _baseline(axes: Axes, checks: Checks, cycle: Array, width: float) -> None:
    for i in _busiest(checks):
        axes.stairs(cycle[:, i], np.arange(len(cycle) + 1) * width, baseline=None)
    axes.set(xlabel="time in the cycle", ylabel="baseline", ylim=(0, None))


def plot_fit(
    checks: Checks, model: Model, cycle: Array | None, names: Sequence[str], width: float
) -> Figure:
    """Draw three panels, and a fourth for a baseline by phase. Of many types, the largest show."""
    figure: Figure = require("matplotlib.pyplot", "plot").figure(
        figsize=(14, 4.2) if cycle is None else (11, 8), layout="constrained"
    )
    scales, lags, kernels, *rest = figure.subplots(*((1, 3) if cycle is None else (2, 2))).ravel()
    _variances(scales, checks, names, width)
    if len(names) == 1:
        _autocovariances(lags, checks, width)
        _kernel(kernels, checks, model, width)
    else:
        _cross_covariances(lags, checks, names, width)
        _branching(kernels, model.branching_matrix, names)
        scales.legend(fontsize="small")
        lags.legend(fontsize="small")
    if cycle is not None:
        _baseline(rest[0], checks, cycle, width)
    return figure
