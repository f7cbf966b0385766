"""Find the likelihood's highest peak without starting values, and the smoothness of a cycle."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...._input._numbers import Array
from ..._baselines._smoothing import FIRST_SMOOTHNESS, choose_smoothness, is_smoothness_settled
from ..._data._fixed import Fixed
from ..._data._options import MOST_JUMPS, MOST_TERMS
from .._estimate import NEARLY_AS_HIGH
from .._peaks import local_peaks
from .._progress import Tick
from .._term_test import gain_needed
from ._first_term import first_term_starts
from ._likelihood import Evaluation, Likelihood, Point, Problem
from ._newton import Optimum, climb
from ._shapes import PowerLaw, Shape
from ._starts import (
    Start,
    candidate_decays,
    candidate_exponents,
    exponentials,
    half_excited,
    negative_exponent,
    other_exponents,
    steady_coefficients,
    with_one_more_term,
)

_EVENTS_A_JUMP = 5
"""No term is added that leaves fewer events for each jump."""

_MOST_SMOOTHING_ROUNDS = 4

_FEWEST_PAIRS = 6
"""A term is looked for at time scales at which so many events follow another."""

_CAN_CATCH_UP, _CAN_CATCH_UP_FRACTION = 10.0, 0.25
"""A peak may become the highest with one more term if it is lower by less than this, plus this
fraction of the best gain."""

_OTHER_EXPONENT = 0.3
"""Exponents of the standardised marks that differ by more belong to different peaks."""

_WORTH_A_CLIMB = 1 / 4
"""A start seldom climbs to the gain that a term needs from under this fraction of it."""

_FAR_BELOW = 2 / 3
"""A start is dropped if its gain falls short of the best one's by this fraction."""

_WEAK_GAIN = 30.0
"""Excitation that gains less is also looked for at a negative exponent of the marks."""

_MOST_STARTS = 4
_SAME_HEIGHT = 0.01


def _between_neighbours(grid: list[Start], place: int) -> Start:
    """Move a grid's local peak to the top of the parabola through it and its neighbours."""
    if not 0 < place < len(grid) - 1:
        return grid[place]
    before, peak, after = grid[place - 1 : place + 2]
    curvature = 2 * peak.gain - before.gain - after.gain
    fraction = abs(after.gain - before.gain) / 2 / max(curvature, 1e-9)
    neighbour = after if after.gain > before.gain else before
    pairs = zip(peak.point, neighbour.point, strict=True)
    return Start(peak.gain, Point(*(x + fraction * (y - x) for x, y in pairs)))


def _exponent(peak: Optimum) -> float:
    return peak.likelihood.split_common(peak.point.common)[1]


def _best_gain(grids: list[list[Start]]) -> float:
    return max(start.gain for grid in grids for start in grid)


def _promising(grids: list[list[Start]]) -> list[Point]:
    """Return the starts at each grid's local peaks of the gain, but those far below the best."""
    peaks = []
    for grid in grids:
        places = local_peaks([start.gain for start in grid])[:_MOST_STARTS]
        peaks += [_between_neighbours(grid, place) for place in places]
    best, *others = sorted(peaks, key=lambda start: -start.gain)
    least_gain = best.gain - _FAR_BELOW * abs(best.gain) - NEARLY_AS_HIGH
    return [best.point, *(x.point for x in others if x.gain >= least_gain)]


@dataclass(frozen=True)
class Search:
    """A problem, its fixed values, what to call at each step, and the peaks climbed so far."""

    problem: Problem
    fixed: Fixed
    tick: Tick
    peaks: list[Optimum] = field(default_factory=list)

    @cached_property
    def poisson(self) -> Optimum:
        """The fit without excitation or fixed values, as a term that ends before the next event."""
        events = self.problem.events
        shape = exponentials(events, 1, np.array([1e3 / events.shortest_gap]))
        likelihood = Likelihood(self.problem, shape, np.full(events.types, FIRST_SMOOTHNESS))
        no_shares = np.zeros((events.types, events.types))
        by_type = np.hstack([steady_coefficients(self.problem), no_shares])
        exponent = np.zeros(0 if events.log_marks is None else 1)
        point = Point(by_type, exponent)
        if not self.problem.layout.is_constant:
            return self._smoothed(climb(likelihood, point, self.tick))
        # The mean rates are the peak. Nothing uses its score and information.
        height = float(events.type_counts @ (by_type[:, 0] - 1))
        peak = Evaluation(
            point, log_likelihood=height, loss=-height, score=np.empty(0), information=np.empty(0)
        )
        return Optimum(likelihood, peak, converged=True)

    @cached_property
    def without_excitation(self) -> Optimum:
        """That fit at any fixed baseline. Its loss is infinite if some of that is 0."""
        if "nu" not in self.fixed:
            return self.poisson
        likelihood = replace(self.poisson.likelihood, fixed={"nu": self.fixed["nu"]})
        return climb(likelihood, self.poisson.point, self.tick)

    @property
    def _gain_needed(self) -> float:
        held_jumps = int(np.sum(self.fixed["a"] == 0)) if "a" in self.fixed else 0
        return gain_needed(self.problem.events.types, held_jumps)

    def _likelihood(self, shape: Shape) -> Likelihood:
        return replace(self.poisson.likelihood, shape=shape, fixed=self.fixed)

    def _smoothed(self, optimum: Optimum) -> Optimum:
        """Choose each type's smoothness, and climb again, until the choice settles."""
        layout = self.problem.layout
        for _ in range(_MOST_SMOOTHING_ROUNDS if layout.phases else 0):
            likelihood, here = optimum.likelihood, optimum.evaluation
            log_cycles = likelihood.coefficients(here.point)[:, layout.cycle]
            unpenalised = here.score[:, : layout.size] + likelihood.penalty_gradient(here.point)
            information = likelihood.phase_information(here)
            smoothness = np.array(
                list(map(choose_smoothness, log_cycles, unpenalised[:, layout.cycle], information))
            )
            if is_smoothness_settled(smoothness, likelihood.smoothness):
                break
            optimum = climb(replace(likelihood, smoothness=smoothness), here.point, self.tick)
        return optimum

    def _higher(self, best: Optimum, starts: Iterable[Point], goal: float = np.inf) -> Optimum:
        """Climb from more starts, while they may come near the best peak and the ``goal``."""
        for start in starts:
            worthwhile = min(goal, best.loss + NEARLY_AS_HIGH)
            known = [best, *(x for x in self.peaks if x.likelihood is best.likelihood)]
            other = climb(best.likelihood, start, self.tick, worthwhile, known)
            self.peaks.extend([best, other])
            if other.loss < best.loss - _SAME_HEIGHT:
                best = other
        return best

    def _highest(
        self, likelihood: Likelihood, starts: list[Point], goal: float = np.inf
    ) -> Optimum:
        """Return the highest peak from some starts, and then from other exponents of any marks."""
        best = self._higher(climb(likelihood, starts[0], self.tick, goal), starts[1:], goal)
        return self._higher(best, other_exponents(best, self.poisson), goal)

    def _first_term(self, shape: Shape, decays: Array, needed: float) -> Optimum | None:
        """Return the best fit with a shape of one term, unless it lacks the gain needed."""
        likelihood = self._likelihood(shape)
        candidates = shape.candidates(decays)
        exponents = candidate_exponents(likelihood)
        grids = [
            first_term_starts(self.poisson, self.fixed, candidates, exponent)
            for exponent in exponents
        ]
        has_free_exponent = exponents.size > 0 and "exponent" not in self.fixed
        if has_free_exponent and _best_gain(grids) < _WEAK_GAIN:
            negative = negative_exponent(likelihood)
            grids.append(first_term_starts(self.poisson, self.fixed, candidates, negative))
        best_loss = self.poisson.loss - _best_gain(grids)
        if best_loss > self.without_excitation.loss - _WORTH_A_CLIMB * needed:
            return None
        goal = self.without_excitation.loss - needed
        best = self._highest(likelihood, _promising(grids), goal)
        return best if best.loss <= goal else None

    def _at_other_exponent(self, best: Optimum) -> list[Optimum]:
        """Return the best rival with another positive exponent, and with a negative one."""
        if self.problem.events.log_marks is None:
            return []
        leeway = _CAN_CATCH_UP + _CAN_CATCH_UP_FRACTION * (self.poisson.loss - best.loss)
        others = [
            peak
            for peak in self.peaks
            if peak.likelihood.shape.terms == best.likelihood.shape.terms
            and peak.loss < best.loss + leeway
            and abs(_exponent(peak) - _exponent(best)) > _OTHER_EXPONENT
        ]
        others.sort(key=lambda peak: peak.loss)
        positive = [peak for peak in others if _exponent(peak) >= 0]
        negative = [peak for peak in others if _exponent(peak) < 0]
        return positive[:1] + negative[:1]

    def _next_term(self, fewer: Optimum, decays: Array, needed: float) -> Optimum | None:
        """Return the best fit with one more term, unless none comes near the gain needed."""
        grids = [with_one_more_term(x, decays) for x in (fewer, *self._at_other_exponent(fewer))]
        if _best_gain(grids) < _WORTH_A_CLIMB * needed:
            return None
        shape = exponentials(self.problem.events, fewer.likelihood.shape.terms + 1)
        starts = [start for grid in grids for start in _promising([grid])]
        return self._highest(replace(fewer.likelihood, shape=shape), starts, fewer.loss - needed)

    def exponentials(self, terms: int | None) -> Optimum | None:
        """Return the best fit, or `None` if not even one term is worth having.

        A term is added while a likelihood ratio test asks for it.
        """
        events = self.problem.events
        needed = -np.inf if terms else self._gain_needed
        # A term that the user asks for, and the data do not, often peaks at the closest pair.
        decays = candidate_decays(events, 1 if terms else _FEWEST_PAIRS)
        best = self._first_term(exponentials(events, 1), decays, needed)
        if best is None or best.loss == np.inf:
            return best
        for more in range(2, (terms or MOST_TERMS) + 1):
            jumps = events.types**2 * more
            if not terms and (jumps > MOST_JUMPS or jumps * _EVENTS_A_JUMP > events.count):
                break
            best = self._smoothed(best)
            larger = self._next_term(best, decays, needed)
            if larger is None or larger.loss > best.loss - needed:
                break
            best = larger
        return self._smoothed(best)

    def with_decays(self, decays: Array) -> Optimum:
        """Return the best fit with given decays. Without marks or a cycle, it has no other peak."""
        shape = exponentials(self.problem.events, len(decays), decays)
        likelihood = self._likelihood(shape)
        return self._smoothed(
            self._highest(likelihood, [half_excited(likelihood, self.poisson.point)])
        )

    def power_law(self) -> Optimum | None:
        """Return the best power law, or `None` if it is not worth having."""
        events = self.problem.events
        shape = PowerLaw(events.span, events.shortest_gap)
        decays = candidate_decays(events, _FEWEST_PAIRS)
        best = self._first_term(shape, decays, self._gain_needed)
        return None if best is None else self._smoothed(best)

    def rivals_of(self, best: Optimum) -> list[Optimum]:
        """Return the other peaks of the same likelihood that are nearly as high, highest first."""
        rivals = [
            peak
            for peak in self.peaks
            if peak.likelihood is best.likelihood
            and peak.converged
            and peak is not best
            and peak.loss < best.loss + NEARLY_AS_HIGH
        ]
        return sorted(rivals, key=lambda peak: peak.loss)
