"""Find the best kernels without starting values, and the smoothness of a cycle."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._input._numbers import Array
from .._shared._progress import Tick
from .._shared._smoothing import choose_stiffness
from .._shared._terms import MOST_JUMPS, MOST_TERMS, gain_needed
from ._likelihood import Data, Evaluation, Likelihood, Point
from ._newton import Optimum, bounded_step, climb, moved
from ._shapes import Exponentials, PowerLaw, Shape

_BETWEEN_CANDIDATES = 3.0
_MOST_COLUMNS = 300
_EVENTS_A_SHARE = 5
_FIRST_STIFFNESS = 1e6
_FIRST_POWER = 1.3


def _loss(found: Optimum) -> float:
    return found.evaluation.loss


@dataclass(frozen=True)
class Search:
    """Some data, and what to call at each step."""

    data: Data
    tick: Tick

    def _exponentials(self, terms: int, given: Array | None = None) -> Exponentials:
        return Exponentials(terms, self.data.events.span, self.data.events.shortest_gap, given)

    @cached_property
    def _exponent(self) -> Array:
        """The marks' exponent to start from, if there are marks."""
        return np.zeros(0 if self.data.events.logs is None else 1)

    @cached_property
    def _candidates(self) -> Array:
        """Decays from those that last a third of the span to those of the closest few events."""
        events = self.data.events
        gaps = events.steps.gaps[events.steps.gaps > 0]
        close = max(np.partition(gaps, place := min(5, len(gaps) // 4))[place], events.shortest_gap)
        low, high = 3 / events.span, float(max(1 / close, 10 / events.span))
        return np.geomspace(low, high, int(np.log(high / low) / np.log(_BETWEEN_CANDIDATES)) + 2)

    def _steady(self) -> Array:
        """Return the values of each type's constant baseline that has all its events."""
        events, layout = self.data.events, self.data.layout
        values = np.zeros((events.types, layout.size))
        values[:, : layout.levels] = np.log(events.counts / len(events.scored))[:, None]
        return values

    @cached_property
    def poisson(self) -> Optimum:
        """The fit without excitation, as one term that is over before the next event."""
        events = self.data.events
        shape = self._exponentials(1, np.array([1e3 / events.shortest_gap]))
        likelihood = Likelihood(self.data, shape, np.full(events.types, _FIRST_STIFFNESS))
        first = Point(np.pad(self._steady(), ((0, 0), (0, events.types))), self._exponent)
        return self.smoothed(climb(likelihood, first, self.tick))

    def smoothed(self, found: Optimum) -> Optimum:
        """Choose each type's stiffness, and climb again, until the choice settles."""
        layout = self.data.layout
        for _ in range(4 if layout.phases else 0):
            likelihood, here = found.likelihood, found.evaluation
            assert likelihood.penalties is not None
            values = here.point.own[:, : layout.size]
            pulls = here.pull[:, : layout.size] + np.einsum(
                "ijk,ik->ij", likelihood.penalties, values
            )
            weights = likelihood.phase_weights(here)
            rows = zip(values[:, layout.cycle], pulls[:, layout.cycle], weights, strict=True)
            stiffness = np.array([choose_stiffness(*row) for row in rows])
            if np.all(abs(np.log(stiffness / likelihood.stiffness)) < 0.5):
                break
            found = climb(replace(likelihood, stiffness=stiffness), here.point, self.tick)
        return found

    def _spread(self, shape: Shape, coordinates: Array) -> tuple[Likelihood, Point]:
        """Return a start at which half of each type's events are children, most of its own."""
        events, layout = self.data.events, self.data.layout
        values, stiffness = self._steady(), np.zeros(events.types)
        if layout.size > 1:
            values = self.poisson.evaluation.point.own[:, : layout.size]
            stiffness = self.poisson.likelihood.stiffness
        pattern = np.eye(events.types) + (events.counts / len(events.scored))[:, None]
        own = np.hstack([values, np.repeat(pattern / 4 / shape.terms, shape.terms, axis=1)])
        own[:, : layout.levels] -= np.log(2)
        likelihood = Likelihood(self.data, shape, stiffness)
        return likelihood, Point(own, np.append(coordinates, self._exponent))

    def _best(self, starts: list[tuple[Likelihood, Point]], goal: float = np.inf) -> Optimum:
        best = climb(*starts[0], self.tick, goal)
        for start in starts[1:]:
            other = climb(*start, self.tick, min(goal, _loss(best)))
            best = other if _loss(other) < _loss(best) - 0.01 else best
        return best

    def _first_term(self, shape: Shape, coordinates: Array) -> Optimum:
        """Climb from the best of some rows of coordinates, and from any other that is a peak."""
        starts = [self._spread(shape, np.clip(own, *shape.bounds)) for own in coordinates]
        losses = np.array([likelihood.at(point).loss for likelihood, point in starts])
        return self._best([starts[k] for k in _peaks(-losses)[:2]])

    def _trials(self, fewer: Optimum, decays: Array) -> list[tuple[float, Point]]:
        """Return what one more term promises at each of some decays, and where it would lead."""
        size, types = self.data.layout.size, self.data.events.types
        (own, common), terms = fewer.evaluation.point, fewer.likelihood.shape.terms
        every = np.append(np.exp(common[:terms]), decays)
        shares = np.pad(own[:, size:].reshape(types, types, -1), ((0, 0), (0, 0), (0, len(decays))))
        wide = Point(np.hstack([own[:, :size], shares.reshape(types, -1)]), common[terms:])
        here = replace(fewer.likelihood, shape=self._exponentials(len(every), every)).at(wide)
        columns, found = size + np.arange(shares[0].size).reshape(types, -1), []
        for term, decay in enumerate(decays, terms):
            kept = np.append(np.arange(size), columns[:, [*range(terms), term]])
            point = Point(wide.own[:, kept], np.empty(0))
            narrow = Evaluation(
                point, 0, 0, here.pull[:, kept], here.information[:, kept][..., kept]
            )
            step, promised = bounded_step(narrow, size, np.empty((2, 0)), 1e-6)
            found.append(
                (promised, Point(moved(point, step).own, np.insert(common, terms, np.log(decay))))
            )
        return found

    def _next_term(self, fewer: Optimum, needed: float) -> Optimum | None:
        """Return the best fit with one more term, unless none comes near the gain needed."""
        decays = self._candidates
        groups = np.array_split(
            decays, min(len(decays) * self.data.events.types // _MOST_COLUMNS + 1, len(decays))
        )
        trials = [trial for group in groups for trial in self._trials(fewer, group)]
        promises = np.array([promised for promised, _ in trials])
        if promises.max() < needed / 4:
            return None
        shape = self._exponentials(fewer.likelihood.shape.terms + 1)
        likelihood = replace(fewer.likelihood, shape=shape)
        best, *others = _peaks(promises)[:2]
        peaks = [best, *(k for k in others if promises[k] >= promises[best] / 3)]
        return self._best([(likelihood, trials[k][1]) for k in peaks], _loss(fewer) - needed)

    def exponentials(self, terms: int | None) -> Optimum | None:
        """Return the best fit, or `None` if not even one term is worth having.

        A term is added while a likelihood ratio test asks for it.
        """
        events = self.data.events
        needed = -np.inf if terms else gain_needed(events.types)
        best = self._first_term(self._exponentials(1), np.log(self._candidates[::2, None]))
        if _loss(best) > _loss(self.poisson) - needed:
            return None
        for more in range(2, (terms or MOST_TERMS) + 1):
            shares = events.types**2 * more
            if not terms and (shares > MOST_JUMPS or shares * _EVENTS_A_SHARE > len(events.scored)):
                break
            found = self._next_term(best := self.smoothed(best), needed)
            if found is None or _loss(found) > _loss(best) - needed:
                break
            best = found
        return self.smoothed(best)

    def with_decays(self, decays: Array) -> Optimum:
        """Return the best fit with given decays. Without marks or a cycle, it has no other peak."""
        shape = self._exponentials(len(decays), decays)
        return self.smoothed(climb(*self._spread(shape, np.empty(0)), self.tick))

    def power_law(self) -> Optimum | None:
        """Return the best power law, or `None` if it is not worth having."""
        events, scales = self.data.events, 1 / self._candidates[::2]
        coordinates = np.log(np.column_stack([scales, np.full(len(scales), _FIRST_POWER)]))
        best = self._first_term(PowerLaw(events.span, events.shortest_gap), coordinates)
        is_worthless = _loss(best) > _loss(self.poisson) - gain_needed(events.types)
        return None if is_worthless else self.smoothed(best)


def _peaks(values: Array) -> list[int]:
    """Return the places of the local maxima, from the highest down."""
    padded = np.pad(values, 1, constant_values=-np.inf)
    places = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    return list(places[np.argsort(-values[places], kind="stable")])
