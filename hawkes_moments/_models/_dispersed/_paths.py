"""Look ahead by simulation: each path draws a bin's counts from their laws, and filters them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from .._histories._sampling import MOST_EVENTS, Path
from .._laws._distribution import Distribution
from .._laws._storing import Stored, restored_array, stored_array
from .._parameters import check_result_size
from ._filter import Filter, Series, State
from ._mixtures import Mixtures, group_edges, merged

_SEED = 0xB03E1
_FEWEST_PATHS, _MOST_PATHS = 256, 8192
_MOST_WORK = 4e9
"""In multiplications, which a few seconds allow. More steps or types get fewer paths."""

_WORK_OF_A_DRAW = 1000
_GROUPS_OF_A_BIN, _GROUPS_OF_A_TOTAL = 16, 96


class Scenario(NamedTuple):
    """A filter, its present state, and a baseline for each coming bin and type."""

    filter: Filter
    state: State
    baselines: Array

    @classmethod
    def after_counts(cls, model: Filter, counts: Array, baselines: Array) -> Scenario:
        """Filter counts by bin and type. The ``baselines`` run on to the coming bins."""
        past = Series.single(counts, baselines[: len(counts)])
        state = model.run(past, model.first_state(baselines[:1])).end
        return cls(model, state, baselines[len(counts) :].copy())

    def means(self) -> Array:
        """Return the exact mean counts, by type and bin."""
        unseen = Series.single(np.full(self.baselines.shape, np.nan), self.baselines)
        return np.asarray(self.filter.run(unseen, self.state).laws[..., 0].T)

    def steps(self, paths: int, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        """Yield each coming bin's laws and the counts drawn from them, by path and type."""
        state = State(*(part.repeat(paths, axis=0) for part in self.state))
        for baseline in self.baselines:
            one_bin = Series.of_missing_bins(np.tile(baseline, (paths, 1)))
            run = self.filter.run(one_bin, state, rng=rng)
            state = run.end
            yield run.laws, one_bin.counts


@dataclass(frozen=True)
class SimulatedOutlook:
    """The coming bins under one of some scenarios, each as likely as the others."""

    scenarios: Sequence[Scenario]

    def __post_init__(self) -> None:
        check_result_size("steps", 4 * _GROUPS_OF_A_BIN * self.scenarios[0].baselines.size)
        if not np.all(self._means < 1e15):
            raise ValueError("counts or covariates are so large that the forecast overflows")

    def stored(self) -> Stored:
        """Return plain data for `restored`."""
        by_scenario = [
            (model.jumps, model.decays, model.dispersion, *state, baselines)
            for model, state, baselines in self.scenarios
        ]
        return {"scenarios": [list(map(stored_array, arrays)) for arrays in by_scenario]}

    @classmethod
    def restored(cls, stored: Stored) -> SimulatedOutlook:
        """Undo `stored`."""
        scenarios = []
        for arrays in stored["scenarios"]:
            jumps, decays, dispersion, slots, error, baselines = map(restored_array, arrays)
            model = Filter(jumps, decays, dispersion)
            scenarios.append(Scenario(model, State(slots, error), baselines))
        return cls(scenarios)

    @cached_property
    def _means(self) -> Array:
        return np.asarray(np.mean([scenario.means() for scenario in self.scenarios], axis=0))

    @cached_property
    def _paths_a_scenario(self) -> int:
        model, _, baselines = self.scenarios[0]
        steps, types = baselines.shape
        work = steps * ((model.slots + types) ** 3 + _WORK_OF_A_DRAW * types)
        paths = np.clip(_MOST_WORK / work, _FEWEST_PATHS, _MOST_PATHS)
        return int(np.ceil(paths / len(self.scenarios)))

    def _steps(self) -> Iterator[tuple[Array, Array]]:
        """Yield each bin's laws and counts, by type and path. They are the same at every call."""
        rng = np.random.default_rng(_SEED)
        runs = [scenario.steps(self._paths_a_scenario, rng) for scenario in self.scenarios]
        for by_scenario in zip(*runs, strict=True):
            laws, counts = map(np.concatenate, zip(*by_scenario, strict=True))
            yield laws.swapaxes(0, 1), counts.T

    def _edges(self, groups: int) -> Array:
        return group_edges(self._paths_a_scenario * len(self.scenarios), groups)

    def by_bin(self) -> Distribution:
        """Return the laws of the counts, by type and bin."""
        edges = self._edges(_GROUPS_OF_A_BIN)
        nothing_earlier = np.zeros((len(self._means), edges[-1]))
        by_step = [merged(laws, nothing_earlier, edges)[1] for laws, _ in self._steps()]
        by_row = np.stack(by_step, axis=1).reshape(self._means.size, -1, 3)
        mixtures = Mixtures(np.zeros(by_row.shape[:2]), by_row, np.diff(edges) / edges[-1])
        return Distribution(mixtures.as_laws(self._means, self.stored))

    def total(self, is_counted: Array, has_types: bool) -> Distribution:
        """Return the law of each type's sum over the bins that are counted. The others excite.

        A path gives the sum over the earlier of those bins, and the law of the last.
        """
        edges = self._edges(_GROUPS_OF_A_TOTAL)
        earlier = last_counts = np.zeros((len(self._means), edges[-1]))
        last_laws = np.broadcast_to([1e-100, 1e-100, 0], (*earlier.shape, 3))  # no event at all
        for (laws, counts), counted in zip(self._steps(), is_counted, strict=True):
            if counted:
                earlier = earlier + last_counts
                last_laws, last_counts = laws, counts
        mixtures = Mixtures(*merged(last_laws, earlier, edges), np.diff(edges) / edges[-1])
        means = self._means[:, is_counted].sum(axis=1)
        return Distribution(
            mixtures.as_laws(means if has_types else means.reshape(()), self.stored)
        )


def draw_events(model: Filter, baselines: Array, end: float, rng: np.random.Generator) -> Path:
    """Draw each bin's counts from their laws, and spread the events evenly over it up to an end."""
    series = Series.single(np.zeros(baselines.shape), baselines)
    model.run(series, rng=rng)
    if not series.counts.sum() <= MOST_EVENTS:
        raise RuntimeError(f"the path passed the limit of {MOST_EVENTS:,} events; shorten t")
    cells = np.arange(series.counts.size).repeat(series.counts.ravel().astype(int))
    bins, types = np.divmod(cells, baselines.shape[1])
    times = bins + rng.random(len(bins))
    kept = np.argsort(times)[: np.count_nonzero(times <= end)]
    return Path(times[kept], types[kept], np.ones(len(kept)))
