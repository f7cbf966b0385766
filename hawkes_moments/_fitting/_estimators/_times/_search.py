"""Find the likelihood's highest peak without starting values, and the smoothness of a cycle."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._input._numbers import Array
from ..._baselines._smoothing import choose_smoothness
from ..._data._options import MOST_JUMPS, MOST_TERMS
from .._progress import Tick
from .._term_test import gain_needed
from ._likelihood import Likelihood, Point, Problem
from ._newton import Optimum, climb
from ._shapes import PowerLaw, Shape
from ._starts import (
    Start,
    candidate_decays,
    exponentials,
    half_excited,
    local_peaks,
    steady_coefficients,
    with_one_more_term,
)

_EVENTS_A_SHARE = 5
_FIRST_SMOOTHNESS = 1e6
_MOST_SMOOTHING_ROUNDS = 4
_FIRST_POWER = 1.3


@dataclass(frozen=True)
class Search:
    """A problem, and what to call at each step."""

    problem: Problem
    tick: Tick

    @cached_property
    def _first_exponent(self) -> Array:
        return np.zeros(0 if self.problem.events.log_marks is None else 1)

    @cached_property
    def _candidates(self) -> Array:
        return candidate_decays(self.problem.events)

    @cached_property
    def poisson(self) -> Optimum:
        """The fit without excitation, as one term that is over before the next event."""
        events = self.problem.events
        shape = exponentials(events, 1, np.array([1e3 / events.shortest_gap]))
        likelihood = Likelihood(self.problem, shape, np.full(events.types, _FIRST_SMOOTHNESS))
        by_type = np.pad(steady_coefficients(self.problem), ((0, 0), (0, events.types)))
        return self._smoothed(climb(likelihood, Point(by_type, self._first_exponent), self.tick))

    def _smoothed(self, optimum: Optimum) -> Optimum:
        """Choose each type's smoothness, and climb again, until the choice settles."""
        layout = self.problem.layout
        for _ in range(_MOST_SMOOTHING_ROUNDS if layout.phases else 0):
            likelihood, here = optimum.likelihood, optimum.evaluation
            log_cycles = likelihood.coefficients(here.point)[:, layout.cycle]
            scores = (here.score[:, : layout.size] + likelihood.penalty_gradient(here.point))[
                :, layout.cycle
            ]
            information = likelihood.phase_information(here)
            smoothness = np.array(list(map(choose_smoothness, log_cycles, scores, information)))
            if np.all(abs(np.log(smoothness / likelihood.smoothness)) < 0.5):
                break
            optimum = climb(replace(likelihood, smoothness=smoothness), here.point, self.tick)
        return optimum

    def _likelihood(self, shape: Shape) -> Likelihood:
        if self.problem.layout.is_constant:
            return Likelihood(self.problem, shape, np.zeros(self.problem.events.types))
        return replace(self.poisson.likelihood, shape=shape)

    def _half_excited(self, likelihood: Likelihood, coordinates: Array) -> Point:
        coefficients = steady_coefficients(self.problem)
        if not self.problem.layout.is_constant:
            coefficients = likelihood.coefficients(self.poisson.point)
        common = np.append(np.clip(coordinates, *likelihood.shape.bounds), self._first_exponent)
        return half_excited(likelihood, coefficients, common)

    def _highest(
        self, likelihood: Likelihood, starts: list[Start], goal: float = np.inf
    ) -> Optimum:
        best = climb(likelihood, starts[0].point, self.tick, goal)
        for start in starts[1:]:
            other = climb(likelihood, start.point, self.tick, min(goal, best.loss))
            best = other if other.loss < best.loss - 0.01 else best
        return best

    def _first_term(self, shape: Shape, coordinates: Array) -> Optimum:
        likelihood = self._likelihood(shape)
        points = [self._half_excited(likelihood, row) for row in coordinates]
        starts = [Start(-likelihood.at(point).loss, point) for point in points]
        return self._highest(likelihood, local_peaks(starts)[:2])

    def _next_term(self, fewer: Optimum, needed: float) -> Optimum | None:
        """Return the best fit with one more term, unless none comes near the gain needed."""
        best, *others = local_peaks(with_one_more_term(fewer, self._candidates))[:2]
        if best.gain < needed / 4:
            return None
        shape = exponentials(self.problem.events, fewer.likelihood.shape.terms + 1)
        starts = [best, *(start for start in others if start.gain >= best.gain / 3)]
        return self._highest(replace(fewer.likelihood, shape=shape), starts, fewer.loss - needed)

    def exponentials(self, terms: int | None) -> Optimum | None:
        """Return the best fit, or `None` if not even one term is worth having.

        A term is added while a likelihood ratio test asks for it.
        """
        events = self.problem.events
        needed = -np.inf if terms else gain_needed(events.types)
        best = self._first_term(exponentials(events, 1), np.log(self._candidates[::2, None]))
        if best.loss > self.poisson.loss - needed:
            return None
        for more in range(2, (terms or MOST_TERMS) + 1):
            shares = events.types**2 * more
            if not terms and (shares > MOST_JUMPS or shares * _EVENTS_A_SHARE > events.count):
                break
            best = self._smoothed(best)
            larger = self._next_term(best, needed)
            if larger is None or larger.loss > best.loss - needed:
                break
            best = larger
        return self._smoothed(best)

    def with_decays(self, decays: Array) -> Optimum:
        """Return the best fit with given decays. Without marks or a cycle, it has no other peak."""
        likelihood = self._likelihood(exponentials(self.problem.events, len(decays), decays))
        return self._smoothed(
            climb(likelihood, self._half_excited(likelihood, np.empty(0)), self.tick)
        )

    def power_law(self) -> Optimum | None:
        """Return the best power law, or `None` if it is not worth having."""
        events, scales = self.problem.events, 1 / self._candidates[::2]
        coordinates = np.log(np.column_stack([scales, np.full(len(scales), _FIRST_POWER)]))
        best = self._first_term(PowerLaw(events.span, events.shortest_gap), coordinates)
        is_worthless = best.loss > self.poisson.loss - gain_needed(events.types)
        return None if is_worthless else self._smoothed(best)
