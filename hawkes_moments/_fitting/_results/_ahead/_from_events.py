"""The coming bins after some events, under any values of a fit's parameters.

To count only the events above a mark, each type is split in two: those above, and the rest. A part
gets its fraction of the type's intensity, and its own law of marks.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...._input._numbers import Array, as_number
from ...._models import power_law
from ...._models._histories._following import excitation
from ...._models._laws._ahead import Outlook
from ...._models._parameters import Parameters, read_parameters
from ...._models._statistics._final_sizes import time_to_die_out
from ..._checks import _forecasts
from ..._checks._finding import Finding, Verdict
from ..._data._sequences import EventSequence
from ._draws import Values, mean_total
from ._future_marks import Marks, parts_of_law, sample_of


def read_future_marks(
    future_marks: Any, above: Any, scored_marks: list[Array] | None
) -> list[list[Marks]] | None:
    """Return the coming marks by part and type, given each type's scored ones if it had any."""
    if scored_marks is None:
        for name, value in ("future_marks", future_marks), ("above", above):
            if value is not None:
                raise ValueError(f"{name} must be None, as the fit had no marks")
        return None
    types = len(scored_marks)
    threshold = None if above is None else as_number("above", above)
    if future_marks is None:
        samples = map(sample_of, scored_marks)
        by_type = [[x] if threshold is None else x.split(threshold) for x in samples]
    elif not isinstance(future_marks, list | tuple):
        by_type = [parts_of_law(future_marks, threshold)] * types
    elif len(future_marks) == types:
        by_type = [parts_of_law(law, threshold) for law in future_marks]
    else:
        raise ValueError(
            f"future_marks must be a scipy.stats distribution, or one for each of the {types} "
            f"types; got {len(future_marks):,} entries"
        )
    if not any(parts[0].values.size for parts in by_type):
        source = "the scored events' own" if future_marks is None else "future_marks"
        raise ValueError(
            f"above is {threshold:.6g}, and no mark drawn from {source} exceeds that. Give it on "
            "the scale of the fitted marks, with a law that reaches beyond it as future_marks"
        )
    return [list(part) for part in zip(*by_type, strict=True)]


@dataclass(frozen=True)
class Question:
    """What is asked of the time after some ``events``: the counts in bins of a ``width``.

    ``factors`` has the baseline over its mean, by bin and type. ``marks`` is by part and type, and
    only the first part is counted. A power law holds up to the age ``horizon``.
    """

    events: EventSequence
    width: float
    factors: Array
    marks: list[list[Marks]] | None
    horizon: float

    def _kernels(self, values: Values) -> Parameters:
        """Return a model with some values' kernels, and no marks."""
        if "p" not in values:
            a, b = values["a"], values["b"]
        else:
            c = float(values["c"])  # as the unit of time, it keeps the decays within their range
            a, b = power_law(values["jump"], 1, values["p"], horizon=self.horizon / c)
            b = b / c
        return read_parameters(values["nu"], a, b)

    def _fractions(self, types: int) -> Array:
        """Return each part's fraction of its type's events, by part and type."""
        if self.marks is None:
            return np.ones((1, types))
        return np.array([[marks.chances.sum() for marks in part] for part in self.marks])

    def look_ahead(self, values: Values) -> Outlook:
        """Return the outlook under some values."""
        kernels = self._kernels(values)
        exponent = float(values.get("exponent", 0))
        by_term = excitation(kernels, self.events.end, self.events.history(exponent))
        laws = None
        if self.marks is not None:
            laws = [marks.law_of_power(exponent) for part in self.marks for marks in part]

        types = kernels.types
        fractions = self._fractions(types).ravel()
        parts = len(fractions) // types
        nu = np.tile(kernels.nu, parts) * fractions
        jumps = np.tile(kernels.jumps, (parts, parts, 1)) * fractions[:, None, None]
        decays = np.tile(kernels.decays, (parts, parts, 1))
        split = read_parameters(nu, jumps, decays, marks=laws)
        # What has built up so far counts as caused by the first part.
        start = np.zeros(jumps.shape)
        start[:, :types] = np.tile(by_term, (parts, 1, 1)) * fractions[:, None, None]

        width = self.width
        if width == np.inf:
            width = time_to_die_out(split, np.arange(split.types) < types, "width")
        by_mode = split.solver_modes @ start.ravel()
        no_error = np.zeros((len(by_mode), len(by_mode)))
        baselines = np.tile(self.factors, parts) * nu
        return Outlook(split, width, baselines, by_mode, no_error, hidden_types=split.types - types)

    def _marks_by_type(self) -> list[Array]:
        """Return the values that each type's coming marks can take, in all its parts."""
        assert self.marks is not None
        by_type = zip(*self.marks, strict=True)
        return [np.concatenate([part.values for part in parts]) for parts in by_type]

    def _with_capped_marks(self) -> Question:
        """Return the question with the few largest marks of each type lowered to the next."""
        assert self.marks is not None
        limits = [np.sort(x)[-_forecasts.FEW_MARKS - 1 :][0] for x in self._marks_by_type()]
        marks = [
            [
                Marks(np.minimum(x.values, limit), x.chances)
                for x, limit in zip(part, limits, strict=True)
            ]
            for part in self.marks
        ]
        return replace(self, marks=marks)

    def check(
        self, values: Values, outlook: Outlook, fitted: list[EventSequence], resamples_marks: bool
    ) -> Verdict:
        """Check the outlook under a fit's estimates, given the sequences that were fitted."""
        mean = mean_total(replace(outlook, hidden_types=0))
        of_marks = None
        if self.marks is not None and resamples_marks:
            tamer = self._with_capped_marks().look_ahead(values)
            of_marks = _forecasts.few_marks(mean, mean_total(replace(tamer, hidden_types=0)))
        elif self.marks is not None:
            least_by_type = np.array([values.min() for values in self._marks_by_type()])
            of_marks = _forecasts.marks_on_other_scale(least_by_type, fitted)
        of_reach: Finding | None
        if values["nu"].any():
            scored_time = sum(sequence.length for sequence in fitted)
            of_reach = _forecasts.long_reach(outlook.length, scored_time)
        else:
            oldest_age = max(x.length - x.since_begin[0] for x in fitted if x.times.size)
            of_reach = _forecasts.unseen_ages(outlook, oldest_age)
        return Verdict.of(_forecasts.explosive_growth(outlook, mean), of_marks, of_reach)
