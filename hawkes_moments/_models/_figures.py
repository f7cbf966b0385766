"""Draw a model's intensity along events, its residuals, and its forecast."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._extras import require
from .._input._numbers import Array, as_level, as_number, as_real
from ._factors import Count
from ._histories._following import History, intensity, sorted_residuals
from ._histories._sampling import simulate
from ._laws._distribution import distribution
from ._laws._reading import obstacle
from ._marks import Law
from ._parameters import Parameters, read_parameters

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

_POINTS = 2000
_MOST_IN_LEGEND = 10
_FEWEST_PATHS, _MOST_PATHS, _MOST_EVENTS = 100, 4000, 5 * 10**7


def as_typed(label: object) -> str:
    """Return a label that Matplotlib shows literally, even if it looks like a formula."""
    # Matplotlib gives an artist with an empty label a name of its own.
    text = str(label) or " "
    if not require("matplotlib", "plot").rcParams["text.parse_math"]:
        return text
    return text.replace("$", r"\$")


def add_legend(axes: Axes, artists: Sequence[Artist], **options: Any) -> Legend:
    """Add a legend of some artists under their labels, which should come from `as_typed`.

    Matplotlib leaves out a label that begins with ``_``, so the texts are set afterwards.
    """
    legend = axes.legend(artists, [" "] * len(artists), **options)
    for text, artist in zip(legend.get_texts(), artists, strict=True):
        text.set_text(artist.get_label())
    return legend


def _axes(ax: Axes | None) -> Axes:
    return ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def _finished(axes: Axes, lines: Sequence[Artist], **labels: str) -> Axes:
    axes.set(**labels)
    if 1 < len(lines) <= _MOST_IN_LEGEND:
        add_legend(axes, lines, loc="upper left")
    return axes


def plot_intensity(p: Parameters, history: History, begin: Any, end: Any, ax: Axes | None) -> Axes:
    """Draw each type's intensity, above a row of ticks at its events."""
    if not history.times.size and (begin is None or end is None):
        raise ValueError("times is empty, so begin and end must both be given")
    first = float(history.times[0] if begin is None else as_real("begin", begin))
    last = float(history.times[-1] if end is None else as_real("end", end))
    if not -np.inf < first < last < np.inf:
        raise ValueError(f"begin must be before end, got {first!r} and {last!r}")
    shown = (history.times >= first) & (history.times <= last)
    jumps = np.append(history.times[shown], p.edges[(p.edges > first) & (p.edges < last)])
    grid = np.sort([*np.linspace(first, last, _POINTS), *jumps, *np.nextafter(jumps, -np.inf)])
    rates, axes = intensity(p, grid, history), _axes(ax)
    row = 0.04 * max(float(np.ptp(np.append(rates, 0))), 1e-300)
    lines = []
    for kind in range(p.types):
        (line,) = axes.plot(grid, rates[:, kind], linewidth=1, label=f"type {kind}")
        times = history.times[shown & (history.types == kind)]
        height = np.full(len(times), min(rates.min(), 0) - (kind + 1) * row)
        axes.plot(times, height, "|", color=line.get_color())
        lines.append(line)
    return _finished(axes, lines, xlabel="time", ylabel="intensity")


def quantile_pairs(residuals: Array) -> Array:
    """Return quantiles of a unit exponential, and the residuals at the same ranks.

    The crowded beginning is thinned, and the tail is whole.
    """
    count = len(residuals)
    kept = count - np.unique(np.geomspace(1, count or 1, _POINTS).astype(int))[:count]
    return np.array([-np.log1p(-(kept + 0.5) / max(count, 1)), np.sort(residuals)[kept]])


def plot_quantiles(axes: Axes, pairs: dict[str, Array]) -> Axes:
    """Draw some `quantile_pairs` by their labels, and the line that they should lie on."""
    lines = []
    for label, (expected, observed) in pairs.items():
        lines += axes.plot(expected, observed, ".", label=as_typed(label))
    axes.axline((0, 0), slope=1, color="black", linewidth=1)
    return _finished(axes, lines, xlabel="quantile of a unit exponential", ylabel="residual")


def plot_residuals(p: Parameters, history: History, begin: Any, ax: Axes | None) -> Axes:
    """Draw each type's sorted residuals against the quantiles of a unit exponential."""
    residuals = sorted_residuals(p, history, begin)
    types = history.types[len(history.types) - len(residuals) :]
    pairs = {f"type {kind}": quantile_pairs(residuals[types == kind]) for kind in range(p.types)}
    return plot_quantiles(_axes(ax), pairs)


def _exact_band(p: Parameters, grid: Array, start: Any, level: float) -> tuple[Array, ...]:
    law = distribution(p, Count(0, grid, np.arange(p.types)[:, None]), start)
    return law.mean(), *law.interval(level)


def _to_draw_from(law: Law) -> Any:
    """Return a distribution, or else a gamma law with the first two moments."""
    if law.given is None or law.is_distribution:
        return law.given
    stats, (mean, square) = require("scipy.stats", "plot"), law.moments(2)
    if square <= mean**2 * (1 + 1e-9):
        return stats.rv_discrete(values=([mean], [1]))
    return stats.gamma(mean**2 / (square - mean**2), scale=square / mean - mean)


def _simulated_band(p: Parameters, grid: Array, start: Any, level: float) -> tuple[Array, ...]:
    marks = None if p.laws is None else list(map(_to_draw_from, p.laws))
    edges = p.edges if p.nu.ndim > (p.a.ndim > 1) else None
    model, rng = (
        read_parameters(p.nu, p.a, p.b, marks, edges, p.inhibition),
        np.random.default_rng(0),
    )
    counts, events = list[list[Array]](), 0
    while len(counts) < _MOST_PATHS and (len(counts) < _FEWEST_PATHS or events < _MOST_EVENTS):
        path = simulate(model, grid[-1], start, rng, _MOST_EVENTS)
        counts.append(
            [np.searchsorted(path.times[path.types == i], grid, "right") for i in range(p.types)]
        )
        events += len(path.times)
    tails = np.array([1 - level, 1 + level]) / 2
    ends: Array = np.quantile(np.array(counts), tails, axis=0, method="inverted_cdf")
    return np.mean(counts, axis=0), *ends


def plot_forecast(p: Parameters, t: Any, start: Any, level: Any, ax: Axes | None) -> Axes:
    """Draw each type's mean count from time 0 on, in a band."""
    level, given = as_level(level), p.read_start(start)[1]
    if given is not None and given.ndim > 1:
        raise ValueError(f"start must be one excitation, of shape {p.a.shape}")
    grid = np.linspace(0, as_number("t", t), 41)
    is_clipped = given is not None and bool((given < 0).any())
    band = _simulated_band if obstacle(p) or is_clipped else _exact_band
    means, lows, highs = band(p, grid, start, level)
    axes = _axes(ax)
    lines = []
    for kind in range(p.types):
        (line,) = axes.plot(grid, means[kind], label=f"type {kind}")
        axes.fill_between(
            grid, lows[kind], highs[kind], color=line.get_color(), alpha=0.2, linewidth=0
        )
        lines.append(line)
    ylabel = f"events, in a {100 * level:.14g}% band"
    return _finished(axes, lines, xlabel="time ahead", ylabel=ylabel)
