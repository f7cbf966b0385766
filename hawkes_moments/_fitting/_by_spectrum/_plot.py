"""Draw a general fit: variance by scale, covariances by lag, its kernels and its baseline."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ..._input._numbers import Array
from .._shared import _panels
from ._checks import Checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ._result import ModelFit


def _compare(axes: Axes, places: Array, values: Array, label: str) -> None:
    (line,) = axes.plot(places, values[1], label=label)
    axes.plot(places, values[0], "o", markersize=3, color=line.get_color())


def _variances(axes: Axes, checks: Checks, names: Sequence[str], width: float) -> None:
    windows = checks.scales * width
    for i in _panels.busiest(checks.variances[0, 0]):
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
    for i, j in pairs[: _panels.MOST_CURVES]:
        both = np.concatenate([covariances[:, :0:-1, j, i], covariances[:, :, i, j]], axis=1)
        _compare(axes, np.append(-lags[:0:-1], lags), both, f"{names[i]} after {names[j]}")
    axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(width)))
    axes.set(xlabel="lag", ylabel="cross-covariance")


def _steps(fit: ModelFit, series: int) -> tuple[Array, Array]:
    """Return a series' baseline and its edges. If it is long, each step averages whole cycles."""
    rates, phases = fit._baseline.of_series(series), fit._baseline.baseline.layout.phases or 1
    each = 1 if len(rates) <= _panels.MOST_STEPS else -(-len(rates) // phases // 500) * phases
    each = min(each, len(rates))
    means = rates[: len(rates) // each * each].reshape(-1, each, rates.shape[1]).mean(axis=1)
    return means * fit.model.nu, np.arange(len(means) + 1) * each * fit.width


def plot_fit(fit: ModelFit) -> Figure:
    """Draw the panels. Of many types, the largest show."""
    checks, width, layout = fit._checks, fit.width, fit._baseline.baseline.layout
    names, shown = list(map(str, fit.names or ["events"])), _panels.busiest(checks.variances[0, 0])
    figure, (scales, lags, kernels, *rest) = _panels.new_figure(layout)
    _variances(scales, checks, names, width)
    if len(names) == 1:
        _autocovariances(lags, checks, width)
        times, errors = checks.kernel_errors
        _panels.kernel(kernels, fit.model, times * width, errors / width)
    else:
        _cross_covariances(lags, checks, names, width)
        _panels.branching(kernels, fit.model.branching_matrix, names)
        scales.legend(fontsize="small")
        lags.legend(fontsize="small")
    if fit.profile is not None:
        _panels.cycle(rest.pop(0), fit.profile, width, shown)
    if rest:
        _panels.course(rest[0], partial(_steps, fit), len(layout.spans), shown)
    return figure
