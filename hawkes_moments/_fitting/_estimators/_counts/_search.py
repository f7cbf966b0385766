"""Find the likelihood's peak without starting values, and choose what the model holds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from ...._input._numbers import Array
from ...._models import Model
from ..._baselines._smoothing import FIRST_SMOOTHNESS, choose_smoothness, is_smoothness_settled
from .._peaks import have_near_decays, local_peaks
from .._progress import Tick
from .._term_test import gain_needed, has_room_for
from ._climb import Optimum, climb
from ._empty_starts import without_empty_starts
from ._information import Inverse, phase_information
from ._likelihood import Evaluation, Likelihood, Problem
from ._parameters import Point, Space
from ._starts import (
    candidate_decays,
    term_gains,
    with_clusters_for_dispersion,
    with_kernels,
    with_new_terms,
)

_MOST_SMOOTHING_ROUNDS = 4
_MOST_CLIMBS = 3
_MOST_TYPES_SEARCHED_WIDELY = 2
_SAME_HEIGHT = 0.01

_WITHIN_A_BIN = 8.0
"""A decay so fast shows in the counts' variance, which the score test on their means misses."""

_DISPERSION_GAIN = float(chdtri(1, 2 * 0.005) / 2)
"""A dispersion cannot be negative, so the likelihood ratio test of it is one-sided.

The counts' law is approximate, so the level 0.025 would give a tenth of true Hawkes series one.
"""

_CLEAR_DISPERSION = 5
"""A dispersion of so many standard errors needs no other test."""


def _are_dispersions_clear(optimum: Optimum) -> Array:
    """Tell whether each type's dispersion is many standard errors above 0."""
    space = optimum.here.likelihood.space
    units = np.eye(space.size, space.types, -space.factor_variances.start)
    variances = np.sum(units * Inverse(optimum.here, optimum.information).times(units), axis=0)
    return np.asarray(optimum.here.point.dispersion > _CLEAR_DISPERSION * np.sqrt(variances))


def _is_start_uncertain(here: Evaluation) -> bool:
    """Tell whether the likelihood falls significantly if each series starts stationary."""
    stationary = here.point._replace(factor_variances=np.append(here.point.dispersion, 0))
    return Evaluation(here.likelihood, stationary).loss > here.loss + _DISPERSION_GAIN


@dataclass(frozen=True)
class Search:
    """A problem, the ``pilot`` model of another estimator, and what to call at each step."""

    problem: Problem
    pilot: Model | None
    tick: Tick

    @property
    def _types(self) -> int:
        return len(self.problem.means)

    @property
    def _searches_widely(self) -> bool:
        return self._types <= _MOST_TYPES_SEARCHED_WIDELY

    @property
    def _slowest_decay(self) -> float:
        """No term outlasts the longest series."""
        return float(1 / np.diff(self.problem.edges).max())

    @cached_property
    def _unexcited(self) -> Optimum:
        """The fit without a term, which is a negative binomial regression."""
        problem = self.problem
        types = self._types
        space = Space(problem.design.layout, 0, None, np.ones(types + 1, bool))
        likelihood = Likelihood(problem, space, np.full(types, FIRST_SMOOTHNESS))
        excess = np.nanvar(problem.counts, axis=0) - problem.means
        dispersion = np.append(np.clip(excess / problem.means**2, 0, 1), 0)
        no_children = np.zeros((types, types, 1))
        start = Point(no_children, np.ones(1), dispersion, problem.steady_coefficients)
        return self._smoothed(climb(Evaluation(likelihood, start), self.tick))

    def _smoothed(self, optimum: Optimum) -> Optimum:
        """Choose each type's smoothness, and climb again, until the choice settles."""
        layout = self.problem.design.layout
        for _ in range(_MOST_SMOOTHING_ROUNDS if layout.phases > 1 else 0):
            here = optimum.here
            cycles = here.likelihood.space.coefficients[:, layout.cycle]
            scores = (here.score + here.penalty_gradient)[cycles]
            log_cycles = here.point.coefficients[:, layout.cycle]
            by_type = zip(log_cycles, scores, phase_information(here), strict=True)
            smoothness = np.array([choose_smoothness(*x, spares_sinusoid=True) for x in by_type])
            if is_smoothness_settled(smoothness, here.likelihood.smoothness):
                break
            start = Evaluation(replace(here.likelihood, smoothness=smoothness), here.point)
            optimum = climb(start, self.tick, optimum.information)
        return optimum

    def _highest(self, likelihood: Likelihood, starts: list[Point], goal: float) -> Optimum:
        """Climb from the best few starts. Those with the same decays would end alike."""
        evaluations = [Evaluation(likelihood, likelihood.space.feasible(x)) for x in starts]
        first, *others = sorted(evaluations, key=lambda start: start.loss)
        best = climb(first, self.tick, goal=goal)
        visited = [first.point.decays, best.here.point.decays]
        if not self._searches_widely:
            return best
        for start in others[: _MOST_CLIMBS - 1]:
            if best.converged and any(have_near_decays(start.point.decays, x) for x in visited):
                continue
            other = climb(start, self.tick, goal=min(goal, best.loss))
            visited += [start.point.decays, other.here.point.decays]
            if other.loss < best.loss - _SAME_HEIGHT:
                best = other
        return best

    def _from_pilot(self, here: Evaluation, terms: int) -> list[Point]:
        """Return the pilot's kernels as a start, if it has so many terms."""
        if self.pilot is None or len(self.pilot.b) != terms:
            return []
        return [with_kernels(here, self.pilot.a / self.pilot.b, self.pilot.b)]

    def _starts_of_a_term(self, here: Evaluation, needed: float) -> list[Point]:
        """Return the starts with one more term that may come near the gain needed."""
        terms = here.likelihood.space.terms + 1
        candidates = candidate_decays(self._slowest_decay)
        gains = term_gains(here, candidates)
        pilot_has_more = self.pilot is not None and len(self.pilot.b) > terms
        least_gain = -np.inf if pilot_has_more else needed / 2
        decays = [candidates[place] for place in local_peaks(gains) if gains[place] > least_gain]
        decays = decays[:_MOST_CLIMBS]
        has_fast_term = terms > 1 and here.point.decays.max() > _WITHIN_A_BIN / 3
        if self._searches_widely and not has_fast_term:
            decays.append(_WITHIN_A_BIN)
        starts = [with_new_terms(here, np.array([decay])) for decay in decays]
        return starts + self._from_pilot(here, terms)

    def _one_term_larger(self, likelihood: Likelihood) -> Likelihood:
        """Return the likelihood of one more term, with all decays free."""
        terms = likelihood.space.terms + 1
        space = replace(likelihood.space, terms=terms, slowest_decay=self._slowest_decay)
        return replace(likelihood, space=space)

    def _with_term_for_dispersion(self, fewer: Optimum, goal: float) -> Optimum:
        """Climb with one more term, which begins within a bin, and with no dispersion."""
        larger = self._one_term_larger(fewer.here.likelihood)
        has_factor = np.append(np.zeros(self._types, bool), larger.space.has_factor[-1])
        likelihood = replace(larger, space=replace(larger.space, has_factor=has_factor))
        start = with_clusters_for_dispersion(fewer.here, _WITHIN_A_BIN)
        return self._highest(likelihood, [start], goal)

    def _with_one_more_term(self, fewer: Optimum, needed: float) -> Optimum | None:
        """Return the best fit with one more term, unless it gains less than is needed.

        Clusters within a bin and a dispersion can explain the same variance, each at a peak of its
        own. A fit that does without a clear dispersion is credited with that one's price.
        """
        was_clear = _are_dispersions_clear(fewer)

        def net_loss(optimum: Optimum) -> float:
            is_spared = was_clear & (optimum.here.point.dispersion == 0)
            return float(optimum.loss - _DISPERSION_GAIN * is_spared.sum())

        goal = fewer.loss - needed
        optima = []
        if starts := self._starts_of_a_term(fewer.here, needed):
            optima.append(self._highest(self._one_term_larger(fewer.here.likelihood), starts, goal))
        is_settled = any(not _are_dispersions_clear(x).any() and x.loss < goal for x in optima)
        if self._searches_widely and was_clear.any() and not is_settled:
            to_beat = min([goal, *map(net_loss, optima)]) + _DISPERSION_GAIN * was_clear.sum()
            undispersed = self._with_term_for_dispersion(fewer, to_beat)
            if undispersed.loss < to_beat:
                optima.append(self._with_factors(undispersed, np.ones(self._types + 1, bool)))
        return min((x for x in optima if net_loss(x) < goal), key=net_loss, default=None)

    def _with_factors(self, optimum: Optimum, has_factor: Array) -> Optimum:
        """Climb again, with a gamma factor for only some of the types and the start."""
        here = optimum.here
        space = replace(here.likelihood.space, has_factor=has_factor)
        start = Evaluation(replace(here.likelihood, space=space), space.feasible(here.point))
        return climb(start, self.tick, optimum.information)

    def _past_empty_starts(self, optimum: Optimum) -> Optimum:
        """Climb without any first bins that make a false peak, and then with them again."""
        here = optimum.here
        shortened = without_empty_starts(here)
        if shortened is here:
            return optimum
        point = climb(shortened, self.tick).here.point
        again = climb(Evaluation(here.likelihood, point), self.tick)
        return again if again.loss < optimum.loss - _SAME_HEIGHT else optimum

    def _finished(self, optimum: Optimum) -> Optimum:
        """Keep each dispersion only if its type's likelihood falls significantly without it."""
        optimum = self._past_empty_starts(optimum)
        here = optimum.here
        is_clear = np.append(_are_dispersions_clear(optimum), _is_start_uncertain(here))
        without = self._with_factors(optimum, is_clear)
        falls = here.log_likelihoods - without.here.log_likelihoods
        is_needed = (falls > _DISPERSION_GAIN) & (here.point.dispersion > 0)
        is_kept = is_clear | np.append(is_needed, False)
        if (is_kept == is_clear).all():
            return without
        return self._with_factors(optimum, is_kept)

    def with_decays(self, decays: Array) -> Optimum:
        """Return the best fit with given decays."""
        here = self._unexcited.here
        space = replace(here.likelihood.space, terms=len(decays))
        starts = [with_new_terms(here, decays)]
        starts += [x._replace(decays=decays) for x in self._from_pilot(here, len(decays))]
        best = self._highest(replace(here.likelihood, space=space), starts, np.inf)
        return self._finished(self._smoothed(best))

    def with_terms(self, terms: int) -> Optimum:
        """Return the best fit with a given number of terms."""
        best = self._unexcited
        for _ in range(terms):
            larger = self._with_one_more_term(best, -np.inf)
            assert larger is not None
            best = self._smoothed(larger)
        return self._finished(best)

    def _with_fast_term_alone(self, unexcited: Optimum, needed: float) -> Optimum:
        """Fit one term, from within a bin, and no dispersion. Keep it if it gains enough."""
        here = unexcited.here
        if not self._searches_widely:
            return unexcited
        larger = self._one_term_larger(here.likelihood)
        space = replace(larger.space, has_factor=np.zeros(self._types + 1, bool))
        starts = [with_new_terms(here, np.array([_WITHIN_A_BIN])), *self._from_pilot(here, 1)]
        goal = here.loss - needed
        excited = self._highest(replace(larger, space=space), starts, goal)
        return excited if excited.loss < goal else unexcited

    def with_terms_by_test(self) -> tuple[Optimum, bool]:
        """Add terms while a likelihood ratio test asks for them.

        If neither a term nor a dispersion is significant, a fast term that gains anything is kept
        as a precaution, and the second value says so. A needless one costs a forecast next to
        nothing, while Poisson's law loses without limit in the first burst.
        """
        needed = gain_needed(self._types)
        bins = int(self.problem.is_observed.sum())
        best = self._unexcited
        while (larger := self._with_one_more_term(best, needed)) is not None:
            best = self._smoothed(larger)
            if not has_room_for(best.here.likelihood.space.terms + 1, self._types, bins):
                break
        best = self._finished(best)
        if best.here.likelihood.space.terms:
            return best, False
        if dispersions := int(np.count_nonzero(best.here.point.dispersion)):
            # Akaike's criterion chooses what explains a variance that no lag shows a cause of.
            more_parameters = self._types**2 + 1 - dispersions
            return self._with_fast_term_alone(best, more_parameters), False
        cautious = self._with_fast_term_alone(best, _SAME_HEIGHT)
        return cautious, cautious is not best
