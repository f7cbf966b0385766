"""Find the best kernels without starting values, one more term at a time.

From a single start the likelihood often ends at a useless maximum. Starts are cheap for one type,
so the counts of all types together are searched widely, and lend their decays to the types.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from ..._input._numbers import Array
from .._shared._progress import Tick
from .._shared._terms import MOST_TERMS, gain_needed
from ._bounded import feasible
from ._descent import Minimum, descend
from ._points import Space
from ._series import Series
from ._whittle import Whittle

FASTEST_DECAY = 300.0
"""Per bin. A term this fast is over before its bin is."""

_MOST_SEARCHED = 1000
_BINS_A_SHARE = 20


def _are_near(space: Space, first: Array, second: Array) -> bool:
    """Tell whether two points' free decays are within a factor of three."""
    own, others = (np.sort(x[space.shares : space.free]) for x in (first, second))
    return space.decays_are_free and bool(abs(own - others).max() < np.log(3))


@dataclass(frozen=True)
class Search:
    """A likelihood, the mean rates that it keeps, and what to call at each step."""

    whittle: Whittle
    means: Array
    tick: Tick

    def space(self, terms: int, decays_are_free: bool = True) -> Space:
        """Return the space of some terms, none of which outlasts the series."""
        span = np.log(self.whittle.bands.slowest), np.log(FASTEST_DECAY)
        return Space(len(self.means), terms, span, decays_are_free)

    def poisson(self) -> Minimum:
        """Return the model without excitation."""
        space = self.space(1)
        point = space.point(np.zeros(space.shares), np.ones(1), self.means)
        return Minimum(space, self.whittle.at(space, point), True)

    def spread(self, space: Space, shares: Array, decays: Array) -> Array:
        """Return a point that divides each term's share between a type itself and the others."""
        pattern = 0.5 * np.eye(space.types) + 0.5 * self.means / self.means.sum()
        return space.point(pattern[..., None] * shares, decays, self.means)

    def extended(self, fewer: Minimum, share: float, decay: float) -> Array:
        """Return a point with one more term, which takes a share of the immigrants and the rest."""
        old, decays, _ = fewer.space.parts(fewer.point)
        slack = 1 - old.sum(axis=(1, 2))
        new = np.diag(share * (slack + 0.05 * (1 - slack)))[..., None]
        shares = np.concatenate([old * (1 - 0.05 * share), new], axis=2)
        return fewer.space.point(shares, np.append(decays, decay), self.means)

    def best_of(self, space: Space, starts: list[Array], goal: float) -> Minimum:
        """Descend from each start, and keep the lowest. Starts with the same decays end alike."""
        best = descend(self.whittle, space, starts[0], self.tick, goal)
        seen = [starts[0], best.point]
        for start in starts[1:]:
            if best.converged and any(_are_near(space, start, point) for point in seen):
                continue
            other = descend(self.whittle, space, start, self.tick, min(goal, best.loss))
            best = other if other.loss < best.loss - 0.05 * best.converged else best
            seen += [start, other.point]
        return best

    def promising(self, space: Space, fewer: Minimum | None, count: int) -> list[Array]:
        """Return the best start with a new term in each of some ranges of decays."""

        def start(share: float, decay: float) -> tuple[float, float, Array]:
            if fewer is None:
                point = self.spread(space, np.array([share]), np.array([decay]))
            else:
                point = feasible(space, self.extended(fewer, share, decay))
            return self.whittle.at(space, point).loss, decay, point

        starts, first_share = [], 0.4 if fewer is None else 0.1
        for decays in np.array_split(np.geomspace(4 * self.whittle.bands.slowest, 8, 12), count):
            best = min((start(first_share, decay) for decay in decays), key=itemgetter(0))
            starts.append(min(best, start(first_share + 0.4, best[1]), key=itemgetter(0)))
        return [point for _, _, point in sorted(starts, key=itemgetter(0))]


def _minima(search: Search, pooled: Search | None, needed: float) -> Iterator[Minimum]:
    """Yield the best minimum found with one term, with two, and so on."""
    fewer, guides = None, None if pooled is None else _minima(pooled, None, -np.inf)
    for terms in range(1, MOST_TERMS + 1):
        space = search.space(terms)
        starts = search.promising(space, fewer, 1 if guides else 4)
        if guides:
            guide = next(guides)
            shares, decays, _ = guide.space.parts(guide.point)
            starts.insert(0, search.spread(space, shares[0, 0], decays))
        elif terms > 1:
            decays = np.geomspace(30 * search.whittle.bands.slowest, 2, terms)
            starts.append(search.spread(space, np.full(terms, 0.7 / terms), decays))
        fewer = search.best_of(space, starts, fewer.loss - needed if fewer else np.inf)
        yield fewer


def find_kernels(
    search: Search,
    pooled: Search | None,
    terms: int | None,
    decays: Array | None,
    series: Series,
    inflation: Callable[[Minimum, Minimum], float],
) -> Minimum | None:
    """Return the best fit, or `None` if not even one term is worth having.

    A term is added while a likelihood ratio test asks for it. Whittle's ratio is that of Gaussian
    counts, so it is divided by its ``inflation`` between a fit and the next.
    """
    types = len(search.means)
    if decays is not None:
        space = search.space(len(decays), False)
        starts = [
            search.spread(space, np.full(len(decays), x / len(decays)), decays) for x in (0.3, 0.8)
        ]
        return search.best_of(space, starts, np.inf)
    needed, best, lowest = gain_needed(types), None, search.poisson().loss
    for found in _minima(search, pooled, -np.inf if terms else needed):
        surplus = (lowest - found.loss) / needed
        if not terms and (
            surplus < 1 or surplus < (inflation(best, found) if best else series.unevenness)
        ):
            break
        best, lowest, more = found, found.loss, found.space.terms + 1
        affordable = (
            types**2 * more <= _MOST_SEARCHED and types * more * _BINS_A_SHARE <= series.size
        )
        if found.space.terms == terms or not (terms or affordable):
            break
    return best
