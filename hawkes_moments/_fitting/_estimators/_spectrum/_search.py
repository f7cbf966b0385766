"""Find the best kernels without starting values, one more term at a time.

From a single start the likelihood often ends at a useless maximum. Starts are cheap for one type,
so the counts of all types together are searched widely, and lend their decays to the types.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...._input._numbers import Array
from ..._data._centred_counts import CentredCounts
from ..._data._options import MOST_TERMS
from .._estimate import FASTEST_DECAY
from .._peaks import have_near_decays, local_peaks
from .._progress import Tick
from .._term_test import gain_needed, has_room_for
from ._bounded_step import feasible
from ._parameters import Space
from ._scoring import Minimum, descend, one_step
from ._whittle import Spectrum, Whittle

Optimum = Minimum[Spectrum]

_WEAK = 3
"""A term is weak if it gains less than so many times what its test needs. It has many peaks."""

_MOST_SCANNED_STARTS = 3
_SAME_HEIGHT = 0.02

_CLEARLY_LOWER = 0.05
"""A later start replaces a converged optimum only if it lowers the loss by so much."""

_WEAK_FIRST_SHARE, _WEAK_LATER_SHARE, _STRONGER_BY = 0.4, 0.1, 0.4
"""A new term is tried with a weak share at every decay, and with a stronger one at the best."""

_FROM_OTHER_TERMS = 0.05
"""A new term takes from the others' children too, so that it has room near criticality."""

_FASTEST_START, _STARTING_DECAYS = 8, 12


class _Start(NamedTuple):
    loss: float
    decay: float
    point: Array


def _loss_of(start: _Start) -> float:
    return start.loss


def _have_near_decays(space: Space, first: Array, second: Array) -> bool:
    """Tell whether two points' free decays are within a factor of three."""
    return space.decays_are_free and have_near_decays(space.parts(first)[1], space.parts(second)[1])


@dataclass(frozen=True)
class Search:
    """A likelihood, the mean rates that it keeps, and what to call at each step."""

    whittle: Whittle
    means: Array
    tick: Tick

    def space(self, terms: int, decays_are_free: bool = True) -> Space:
        """Return the space of some terms, none of which outlasts the series."""
        log_decay_range = np.log(self.whittle.bands.slowest_decay), np.log(FASTEST_DECAY)
        return Space(len(self.means), terms, log_decay_range, decays_are_free)

    def _pooled(self) -> Search:
        """Return the search on the total of all types."""
        measured = self.whittle.measured.sum(axis=(1, 2), keepdims=True)
        return Search(
            Whittle(self.whittle.bands, measured), self.means.sum(keepdims=True), self.tick
        )

    def poisson(self) -> Optimum:
        """Return the model without excitation."""
        space = self.space(1)
        point = space.point(np.zeros(space.shares), np.ones(1), self.means)
        return Minimum(self.whittle.at(space, point), True)

    def _spread_over_types(self, space: Space, shares: Array, decays: Array) -> Array:
        """Return a point that divides each term's share between a type itself and the others."""
        pattern = 0.5 * np.eye(space.types) + 0.5 * self.means / self.means.sum()
        return space.point(pattern[..., None] * shares, decays, self.means)

    def _with_new_term(
        self, space: Space, fewer: Optimum | None, share: float, decay: float
    ) -> _Start:
        """Add a term that takes a share of the immigrants, and a little from the other terms."""
        if fewer is None:
            point = self._spread_over_types(space, np.array([share]), np.array([decay]))
        else:
            old_shares, decays, _ = fewer.space.parts(fewer.point)
            immigrants = 1 - old_shares.sum(axis=(1, 2))
            new_shares = np.diag(share * (immigrants + _FROM_OTHER_TERMS * (1 - immigrants)))[
                ..., None
            ]
            shares = np.concatenate(
                [old_shares * (1 - _FROM_OTHER_TERMS * share), new_shares], axis=2
            )
            point = feasible(space, space.point(shares, np.append(decays, decay), self.means))
        return _Start(self.whittle.at(space, point).loss, decay, point)

    def _promising_starts(self, space: Space, fewer: Optimum | None, ranges: int) -> list[Array]:
        """Return the best start with a new term in each of some ranges of decays, best first."""
        share = _WEAK_FIRST_SHARE if fewer is None else _WEAK_LATER_SHARE
        slowest_start = 4 * self.whittle.bands.slowest_decay
        all_decays = np.geomspace(slowest_start, _FASTEST_START, _STARTING_DECAYS)
        starts = []
        for decays in np.array_split(all_decays, ranges):
            weak = min((self._with_new_term(space, fewer, share, x) for x in decays), key=_loss_of)
            strong = self._with_new_term(space, fewer, share + _STRONGER_BY, weak.decay)
            starts.append(min(weak, strong, key=_loss_of))
        return [start.point for start in sorted(starts, key=_loss_of)]

    def _best_of(self, space: Space, starts: list[Array], goal: float) -> Optimum:
        """Descend from each start, and keep the lowest. Starts with the same decays end alike."""
        best = descend(self.whittle, space, starts[0], self.tick, goal)
        visited = [starts[0], best.point]
        for start in starts[1:]:
            if best.converged and any(_have_near_decays(space, start, x) for x in visited):
                continue
            other = descend(self.whittle, space, start, self.tick, min(goal, best.loss))
            if other.loss < best.loss - (_CLEARLY_LOWER if best.converged else 0):
                best = other
            visited += [start, other.point]
        return best

    def _optima(self, needed: float) -> Iterator[Optimum]:
        """Yield the best fit with one term, with two, and so on, each aiming at the gain needed."""
        pooled_optima = self._pooled()._optima(-np.inf) if len(self.means) > 1 else None
        fewer = None
        for terms in range(1, MOST_TERMS + 1):
            space = self.space(terms)
            starts = self._promising_starts(space, fewer, 1 if pooled_optima else 4)
            if pooled_optima:
                pooled = next(pooled_optima)
                shares, decays, _ = pooled.space.parts(pooled.point)
                starts.insert(0, self._spread_over_types(space, shares[0, 0], decays))
            elif terms > 1:
                decays = np.geomspace(30 * self.whittle.bands.slowest_decay, 2, terms)
                starts.append(self._spread_over_types(space, np.full(terms, 0.7 / terms), decays))
            fewer = self._best_of(space, starts, fewer.loss - needed if fewer else np.inf)
            yield fewer

    def _scanned_starts(self, space: Space, fewer: Optimum | None) -> list[Array]:
        """Give a new term one step from 0 at each of many decays. Return the best local optima."""
        shares, decays = np.empty((space.types, space.types, 0)), np.empty(0)
        if fewer is not None:
            shares, decays, _ = fewer.space.parts(fewer.point)
        with_empty_term = np.pad(shares, ((0, 0), (0, 0), (0, 1)))
        fixed_space = self.space(space.terms, decays_are_free=False)
        steps = []
        for decay in np.geomspace(self.whittle.bands.slowest_decay, FASTEST_DECAY / 10, 10):
            start = space.point(with_empty_term, np.append(decays, decay), self.means)
            steps.append(one_step(self.whittle, fixed_space, start))
        lowest = local_peaks([-step.loss for step in steps])[:_MOST_SCANNED_STARTS]
        return [steps[place].point for place in lowest]

    def _searched_further(self, fewer: Optimum | None, best: Optimum) -> Optimum:
        """If an optimum's last term is weak, look for a better place for it."""
        if (fewer or self.poisson()).loss - best.loss > _WEAK * gain_needed(len(self.means)):
            return best
        for start in self._scanned_starts(best.space, fewer):
            if _have_near_decays(best.space, start, best.point) and best.converged:
                continue
            other = descend(self.whittle, best.space, start, self.tick)
            if other.loss < best.loss - _SAME_HEIGHT:
                best = other
        return best

    def with_decays(self, decays: Array) -> Optimum:
        """Return the best fit with given decays."""
        terms = len(decays)
        space = self.space(terms, decays_are_free=False)
        starts = [
            self._spread_over_types(space, np.full(terms, total / terms), decays)
            for total in (0.3, 0.8)
        ]
        return self._best_of(space, starts, np.inf)

    def with_terms(self, terms: int) -> Optimum:
        """Return the best fit with a given number of terms."""
        optima = list(islice(self._optima(-np.inf), terms))
        fewer = optima[-2] if terms > 1 else None
        return self._searched_further(fewer, optima[-1])

    def with_terms_by_test(
        self, counts: CentredCounts, inflation: Callable[[Optimum, Optimum], float]
    ) -> Optimum | None:
        """Add terms while a likelihood ratio test asks for them. Return `None` if it asks for none.

        Whittle's ratio is that of Gaussian counts, so it is divided by its ``inflation`` between a
        fit and the next.
        """
        types, needed = counts.types, gain_needed(counts.types)
        best = None
        for optimum in self._optima(needed):
            loss_without = (best or self.poisson()).loss
            if loss_without - optimum.loss > needed / 2:
                optimum = self._searched_further(best, optimum)
            gain = loss_without - optimum.loss
            if gain < needed:
                break
            if gain < needed * (inflation(best, optimum) if best else counts.mean_squared_level):
                break
            best = optimum
            if not has_room_for(optimum.space.terms + 1, types, counts.observed_bins):
                break
        return best
