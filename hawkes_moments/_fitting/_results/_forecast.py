"""A fit's forecast of the counts in coming bins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._extras import require
from ..._input._numbers import Array, as_level, as_real
from ..._models import Distribution
from ..._models._dispersed._paths import SimulatedOutlook
from ..._models._figures import as_typed
from ..._models._laws._ahead import MixedOutlook, Outlook, restored_outlook
from .._data._timeline import Timeline
from . import _storage
from ._model_plots import largest
from ._summary import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

_MOST_PANELS = 6


def bins_shown(steps: int) -> int:
    """Return the number of past bins that a forecast keeps for its plot."""
    return max(2 * steps, 20)


def labelled(values: Array, names: Sequence[Any] | None, index: Any) -> Any:
    """Hand over values by type and bin: in a frame if the bins have an index."""
    if index is None:
        return values[0] if names is None else values
    pandas = require("pandas", "times")
    if names is None:
        return pandas.Series(values[0], index)
    return pandas.DataFrame(values.T, index, list(names))


class Past(NamedTuple):
    """The latest ``counts`` by bin and type, and the ``timeline`` of all, if they had labels.

    Without one, a plot puts the first coming bin at ``origin``, and the others ``spacing`` apart.
    """

    counts: Array
    timeline: Timeline | None
    axis_name: str
    origin: float
    spacing: float


class _TotalOf(Distribution):
    """A simulated total. Its pickle holds the forecast, which simulates it again."""

    def __init__(self, forecast: Forecast, total: Distribution) -> None:
        super().__init__(total._laws)
        self._forecast = forecast

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self._forecast, "total")


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The counts in coming bins.

    `ModelFit.forecast` and `EventFit.forecast` return one. Do not construct it yourself.

    Its results have an axis of types, if the fit had types, and then one of steps. If the data
    had dates or a pandas index, the results are series or frames whose index runs on. A step in a
    phase of the cycle that was never observed is NaN, and is left out of `total`.

    After ``fit_model(..., method="likelihood")``, the means and the first step's law are exact. The
    other chances come from simulated paths with a fixed seed, and are good to about 0.01.

    Examples
    --------
    >>> import hawkes_moments as hm
    >>> result = hm.fit_events(hm.simulate(5000, 1.0, 0.5, 1.0, rng=0), end=5000)
    >>> week = result.forecast(steps=7)
    >>> low, high = week.interval(0.9)
    >>> week.mean.shape, bool(week.total.sf(50) < 0.01)
    ((7,), True)
    """

    _outlook: Outlook | MixedOutlook | SimulatedOutlook
    _is_observable: Array
    _names: tuple[Any, ...] | None
    _past: Past

    def __post_init__(self) -> None:
        _ = self._laws, self._index  # so that a horizon that is too long is refused at once

    def __repr__(self) -> str:
        types, steps = self._laws.mean().shape
        return f"<forecast of {steps:,} steps for {counted(types, 'type')}>"

    def __getstate__(self) -> dict[str, Any]:
        counts, timeline, *axis = self._past
        return {
            "outlook": self._outlook.stored(),
            "is_observable": self._is_observable.tolist(),
            "names": self._names,
            "past": [_storage.pack(counts), _storage.store_timeline(timeline), *axis],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        counts, timeline, *axis = state["past"]
        restore = SimulatedOutlook.restored if "scenarios" in state["outlook"] else restored_outlook
        vars(self).update(
            _outlook=restore(state["outlook"]),
            _is_observable=np.array(state["is_observable"]),
            _names=state["names"],
            _past=Past(_storage.unpack(counts), _storage.restore_timeline(timeline), *axis),
        )

    @cached_property
    def _laws(self) -> Distribution:
        """By type and step."""
        return self._outlook.by_bin()

    @cached_property
    def _index(self) -> Any:
        timeline = self._past.timeline
        if timeline is None:
            return None
        return timeline.labels_at(len(timeline) + np.arange(len(self._is_observable)))

    def _where_observable(self, values: Any) -> Array:
        return np.asarray(
            values if self._is_observable.all() else np.where(self._is_observable, values, np.nan)
        )

    def _labelled(self, values: Any) -> Any:
        return labelled(self._where_observable(values), self._names, self._index)

    @property
    def mean(self) -> Any:
        """The mean count of each type and step."""
        return self._labelled(self._laws.mean())

    def quantile(self, q: ArrayLike) -> Any:
        """Return, for each type and step, the least count with the chance ``q`` at or below it.

        Parameters
        ----------
        q : array_like
            One chance, or several. Several give a plain array, with their axes first.
        """
        chances = as_real("q", q)
        counts = self._laws.ppf(chances[..., None, None])
        if not chances.ndim:
            return self._labelled(counts)
        return self._where_observable(counts[..., 0, :] if self._names is None else counts)

    def interval(self, level: float = 0.9) -> tuple[Any, Any]:
        """Return the lower and the upper end of each count's central range.

        Parameters
        ----------
        level : float, optional
            The least chance that a count lies in its range.
        """
        low, high = self._laws.interval(as_level(level))
        return self._labelled(low), self._labelled(high)

    @cached_property
    def total(self) -> Distribution:
        """The law of each type's sum over the steps."""
        total = self._outlook.total(self._is_observable, self._names is not None)
        return _TotalOf(self, total) if isinstance(self._outlook, SimulatedOutlook) else total

    def _positions(self, steps: Array) -> tuple[Any, str]:
        """Return where a plot puts some steps, from 0 for the next one, and the axis' name."""
        past = self._past
        timeline = past.timeline
        if timeline is None or not timeline.runs_on or timeline.ticks.dtype.kind == "m":
            return past.origin + past.spacing * steps, past.axis_name
        return timeline.times_at(len(timeline) + steps), as_typed(str(timeline.name or ""))

    def plot(self, level: float = 0.9) -> Figure:
        """Draw the latest counts, then the mean in a band. This needs the extra ``plot``.

        Each type has a panel. Of more than six, the busiest show.

        Parameters
        ----------
        level : float, optional
            The least chance that a count lies in the band.
        """
        level = as_level(level)
        means = self._where_observable(self._laws.mean())
        lows, highs = map(self._where_observable, self._laws.interval(level))
        types, steps = largest(np.nansum(means, axis=1), _MOST_PANELS), means.shape[1]
        before, _ = self._positions(np.arange(-len(self._past.counts), 0))
        after, axis_name = self._positions(np.arange(steps))

        pyplot = require("matplotlib.pyplot", "plot")
        figure: Figure = pyplot.figure(figsize=(9, 1 + 2.2 * len(types)), layout="constrained")
        panels = figure.subplots(len(types), sharex=True, squeeze=False)[:, 0]
        band = {"step": "mid", "alpha": 0.25, "linewidth": 0, "label": f"{100 * level:.14g}% band"}
        for axes, kind in zip(panels, types, strict=True):
            axes.plot(
                before, self._past.counts[:, kind], ".-", color="0.3", linewidth=0.7, label="counts"
            )
            axes.plot(after, means[kind], ".-" if steps < 30 else "-", label="mean")
            axes.fill_between(after, lows[kind], highs[kind], **band)
            axes.set_ylabel("events" if self._names is None else as_typed(str(self._names[kind])))
        panels[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
        panels[-1].set_xlabel(axis_name)
        panels[-1].tick_params(axis="x", labelrotation=30 if after.dtype.kind == "M" else 0)
        return figure
