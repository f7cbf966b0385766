"""Say if a forecast from events rests on too little."""

from __future__ import annotations

import numpy as np
from scipy.special import exprel

from ..._input._numbers import Array
from ..._models._laws._ahead import Outlook
from ..._models._parameters import Parameters
from .._data._sequences import EventSequence
from ._finding import Finding

FEW_MARKS = 3

_MOST_OVER_FIRST_GENERATION = 5
"""Of the mean count, over that of the immigrants and of the past events' own children."""

_MOST_BY_FEW_MARKS = 2
"""Of the mean count, over that with the largest few marks lowered to the next."""

_FURTHEST = 2
"""Of a forecast's length, over that of the scored time."""

_MOST_UNSEEN = 0.25
"""Of the children within a forecast, the share that come later than any was observed."""

_MOST_LEFT_OUT = 0.05


def exponential_integrals(decays: Array, length: float) -> Array:
    """Integrate unit exponentials up to some age."""
    return np.asarray(length * exprel(-decays * length))


def _children_within(model: Parameters, length: float) -> Array:
    """Return the branching matrix of the children that come within some time."""
    by_term = model.jumps * exponential_integrals(model.decays, length)
    return np.asarray(by_term.sum(axis=2) * model.mark_moments(1)[:, 0])


def explosive_growth(outlook: Outlook, mean_of_all_types: float) -> Finding | None:
    """Say if most of a forecast comes from events that multiply without bound."""
    model = outlook.p
    length = outlook.length
    ratio = abs(np.linalg.eigvals(_children_within(model, length))).max()
    decays_by_mode = model.decays.ravel()[model.solver_modes.argmax(axis=1)]
    children_of_past = outlook.excitation @ exponential_integrals(decays_by_mode, length)
    first_generation = children_of_past + outlook.baselines.sum() * outlook.width
    if ratio < 1 or mean_of_all_types <= _MOST_OVER_FIRST_GENERATION * first_generation:
        return None
    of_marks = ", or give future_marks a law with fewer large marks" if model.laws else ""
    return Finding(
        f"the forecast is dominated by explosive growth: within its span an event has {ratio:.3g} "
        f"children, which makes the mean {mean_of_all_types / first_generation:.3g} times the "
        f"first generation's. Forecast a shorter time{of_marks}"
    )


def few_marks(mean: float, mean_with_capped_marks: float) -> Finding | None:
    """Say if a forecast hangs on the largest few of the scored marks, which it draws again."""
    if mean <= _MOST_BY_FEW_MARKS * mean_with_capped_marks:
        return None
    return Finding(
        f"the forecast is dominated by a few of the marks: with the {FEW_MARKS} largest lowered to "
        f"the next, its mean would be {mean_with_capped_marks:.3g} and not {mean:.3g}. The coming "
        "marks are drawn from the scored events' own, so give their true law as future_marks, or "
        "begin the fit after the largest event"
    )


def marks_on_other_scale(least_by_type: Array, fitted: list[EventSequence]) -> Finding | None:
    """Say if some type's least future mark is above most of its fitted ones."""
    kinds = np.concatenate([sequence.types for sequence in fitted])
    marks = np.concatenate([x.marks for x in fitted if x.marks is not None])
    for kind, least in enumerate(least_by_type):
        below = np.mean(marks[kinds == kind] < 0.99 * least)
        if below > 0.5:
            return Finding(
                f"future_marks begins at {least:.3g}, over {below:.0%} of the fitted marks. Give "
                "future_marks and above on the fitted marks' scale: as exp(magnitude - m0), say, "
                "and not as magnitudes"
            )
    return None


def long_reach(length: float, scored_time: float) -> Finding | None:
    """Say if a forecast is much longer than the time that was fitted."""
    if length <= _FURTHEST * scored_time:
        return None
    return Finding(
        f"the forecast reaches {length / scored_time:.3g} times as far as the fitted data, which "
        "cannot show a change or a decay that slow. Forecast a shorter time, or fit a longer one "
        "or a kernel that is known from elsewhere, with fixed or decays"
    )


def unseen_ages(outlook: Outlook, oldest_age: float) -> Finding | None:
    """Say if a cascade's forecast rests on the kernel at ages that the data do not have."""
    model = outlook.p
    length = outlook.length
    seen, needed = (_children_within(model, age).sum() for age in (oldest_age, length))
    if seen >= (1 - _MOST_UNSEEN) * needed:
        return None
    return Finding(
        f"the forecast reaches further than the fitted data: {1 - seen / needed:.0%} of an event's "
        f"children in it come at ages above {oldest_age:.3g}, which the data do not have. Forecast "
        "a shorter time, or fit longer sequences"
    )


def draws_left_out(kept: int, draws: int) -> Finding | None:
    """Say if many draws of the parameters were too explosive to keep."""
    if draws - kept <= _MOST_LEFT_OUT * draws:
        return None
    return Finding(
        f"{draws - kept:,} of the {draws:,} draws are explosive and were left out, so the "
        "forecast's upper tail is too light. Fit more data, or forecast less far if you can"
    )
