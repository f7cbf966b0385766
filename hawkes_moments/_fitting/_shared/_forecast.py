"""A fit's forecast of the counts in coming bins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._events._layouts import inferred_frequency
from ..._events._observed import Observed
from ..._extras import require
from ..._input._foreign import is_from
from ..._input._numbers import Array, as_level, as_real
from ..._models._laws._ahead import Outlook
from ..._models._laws._distribution import Distribution

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

_MOST_PANELS = 6


def read_steps(steps: Any) -> int:
    """Return the number of bins to forecast."""
    if (
        isinstance(steps, bool)
        or not isinstance(steps, int | np.integer)
        or not 1 <= steps <= 10**5
    ):
        raise ValueError(f"steps must be a whole number of bins from 1 to 100,000, got {steps!r}")
    return int(steps)


def index_after(index: Any, steps: int) -> Any:
    """Let a pandas index run on. One that is neither times nor numbers gives positions."""
    pandas, ahead = require("pandas", "times"), np.arange(1, steps + 1)
    if is_from(index, "pandas", "PeriodIndex") and len(index):
        return pandas.period_range(index[-1] + 1, periods=steps, name=index.name)
    is_dated = is_from(index, "pandas", "DatetimeIndex") and len(index)
    if is_dated and (freq := index.freq or inferred_frequency(index)):
        return pandas.date_range(index[-1], periods=steps + 1, freq=freq, name=index.name)[1:]
    if index.dtype.kind in "Mmiuf" and len(index) > 1:
        step = (index[1:] - index[:-1]).min()
        return pandas.Index(index[-1] + pandas.Index([step]).repeat(steps) * ahead, name=index.name)
    return pandas.RangeIndex(len(index), len(index) + steps)


@dataclass(frozen=True)
class Labels:
    """How results by type and bin are handed over: as the counts came."""

    names: Sequence[Any] | None
    index: Any

    def put_on(self, values: Array) -> Any:
        """Label an array by type and bin."""
        if self.index is None:
            return values[0] if self.names is None else values
        pandas = require("pandas", "times")
        if self.names is None:
            return pandas.Series(values[0], self.index)
        return pandas.DataFrame(values.T, self.index, list(self.names))


class Forecast:
    """The counts in coming bins, with the fitted parameters taken as known.

    Types come first in its results, then steps. If the counts were a frame, they are frames whose
    index runs on.
    """

    def __init__(self, outlook: Outlook, past: Observed, names: Sequence[Any] | None) -> None:
        self._outlook, self._past, steps = outlook, past, len(outlook.baselines)
        self._labels = Labels(names, None if past.index is None else index_after(past.index, steps))
        self._laws = outlook.by_bin()

    def __repr__(self) -> str:
        steps, types = self._outlook.baselines.shape
        return f"<forecast of {steps:,} steps for {types} type{'s' if types > 1 else ''}>"

    @property
    def mean(self) -> Any:
        """The mean count of each type and step."""
        return self._labels.put_on(self._laws.mean())

    def quantile(self, q: ArrayLike) -> Any:
        """Return the least count with the chance ``q`` at or below it.

        Several chances give an array, with their axes first.
        """
        chances = as_real("q", q)
        found = self._laws.ppf(chances[..., None, None])
        if chances.ndim:
            return found[..., 0, :] if self._labels.names is None else found
        return self._labels.put_on(found)

    def interval(self, level: float = 0.9) -> tuple[Any, Any]:
        """Return the ends of each count's central range, with at least the chance ``level``."""
        low, high = map(self._labels.put_on, self._laws.interval(as_level(level)))
        return low, high

    @cached_property
    def total(self) -> Distribution:
        """The law of each type's sum over the steps, as from `Model.distribution`."""
        is_counted = np.ones(len(self._outlook.baselines), bool)
        return self._outlook.total(is_counted, self._labels.names is not None)

    def plot(self, level: float = 0.9) -> Figure:
        """Draw the latest counts, then the mean in a band. Of many types, the busiest show.

        This needs the extra ``plot``.
        """
        level, means = as_level(level), self._laws.mean()
        lows, highs = self._laws.interval(level)
        shown = sorted(np.argsort(-means.sum(axis=1))[:_MOST_PANELS])
        steps, bins = means.shape[1], len(self._past.counts)
        first = max(bins - max(2 * steps, 20), 0)
        before, after, index = np.arange(first, bins), bins + np.arange(steps), self._labels.index
        if (
            index is not None
            and index.dtype.kind in "Miuf"
            and index.dtype.kind == self._past.index.dtype.kind
        ):
            before, after = self._past.index[first:], index
        figure: Figure = require("matplotlib.pyplot", "plot").figure(
            figsize=(9, 1 + 2.2 * len(shown)), layout="constrained"
        )
        panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
        for axes, i in zip(panels, shown, strict=True):
            axes.plot(
                before,
                self._past.counts[first:, i],
                ".-",
                color="0.3",
                linewidth=0.7,
                label="counts",
            )
            axes.plot(after, means[i], ".-" if steps < 30 else "-", label="mean")
            band = {"step": "mid", "alpha": 0.25, "linewidth": 0, "label": f"{100 * level:g}% band"}
            axes.fill_between(after, lows[i], highs[i], **band)
            axes.set_ylabel("events" if self._labels.names is None else str(self._labels.names[i]))
        panels[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
        panels[-1].tick_params(axis="x", labelrotation=30 if getattr(after, "freq", None) else 0)
        return figure
