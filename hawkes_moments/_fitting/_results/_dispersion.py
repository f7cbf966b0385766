"""What a fit by likelihood holds beside its `Model`, and the laws that follow from the two."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array, as_generator
from ..._models import Model, Path
from ..._models._dispersed._filter import Filter, Series
from ..._models._dispersed._one_step import log_chances
from ..._models._dispersed._paths import Scenario, draw_events
from ..._models._laws._inverting._inversion import Kind
from .._estimators._counts import HIGHEST_RATIO


class Dispersion(NamedTuple):
    """The variances of the gamma factors: each type's in a bin, and the state's before a series.

    The methods take a model and its baseline's ``rates``, by bin and type, in the user's unit.
    """

    by_type: Array
    of_start: float

    def _filter(self, model: Model, width: float) -> Filter:
        """Return it in the unit of a bin. Drawn parameters are held to the fit's own bound."""
        types = len(self.by_type)
        jumps = np.reshape(model.a, (types, types, -1)) * width
        jumps /= max(model.branching_ratio / HIGHEST_RATIO, 1)
        return Filter(jumps, np.ravel(model.b) * width, self.by_type, self.of_start)

    def one_step_logs(
        self, model: Model, width: float, counts: Array, rates: Array, kinds: Sequence[Kind]
    ) -> Array:
        """Return the log chances of some kinds, by bin and type, given the bins before."""
        if not len(counts):
            return np.empty((len(kinds), *counts.shape))
        laws = self._filter(model, width).run(Series.single(counts, rates * width)).laws
        if not np.all(laws < 1e100):
            raise ValueError("counts or covariates are so large that the counts' laws overflow")
        return log_chances(laws, counts, kinds)

    def scenario(self, model: Model, width: float, counts: Array, rates: Array) -> Scenario:
        """Return the outlook after some counts, to the bins for which the rates run on."""
        return Scenario.after_counts(self._filter(model, width), counts, rates * width)

    def simulate(self, model: Model, width: float, rates: Array, end: float, rng: Any) -> Path:
        """Draw events up to an end, in a process that was running."""
        stationary = self._replace(of_start=0.0)._filter(model, width)
        path = draw_events(stationary, rates * width, end / width, as_generator(rng))
        return path._replace(times=path.times * width)
