"""The marks of coming events as many values with their chances, on the user's own scale."""

from __future__ import annotations

import reprlib
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from ...._input._foreign import is_from
from ...._input._marks._distributions import rule_of
from ...._input._marks._moments import is_distribution
from ...._input._marks._recipes import as_family
from ...._input._numbers import Array
from ...._models._marks._law import discrete_law

_LOG_ODDS = np.concatenate([np.arange(-30, 0), np.arange(0, 24, 0.25), np.arange(24, 690, 4)])
"""The edges of Gauss's rules, as the odds of a smaller mark. The last tail is 1e-299."""

_NODES = 16

_FAR_TAIL = 1e-250
_NEGLIGIBLE = 1e-9
"""A moment diverges, or as good as, if marks rarer than `_FAR_TAIL` hold more of it than this."""

_HUGE_VALUE, _TINY_CHANCE = 1e200, 1e-280
"""Together they make a law's mean square infinite, and change nothing else."""


class Marks(NamedTuple):
    """Some values and their chances, which add up to 1 unless they are a part of a law."""

    values: Array
    chances: Array

    def _diverges(self, exponent: float) -> bool:
        """Tell whether the mean of a power is infinite."""
        with np.errstate(all="ignore"):
            logs = np.log(self.chances) + np.nan_to_num(exponent * np.log(self.values))
        terms = np.exp(logs - logs.max())
        return bool(terms[self.chances < _FAR_TAIL].sum() > _NEGLIGIBLE or logs.max() > 700)

    def law_of_power(self, exponent: float) -> Any:
        """Return the law of the marks raised to an exponent. Without any marks, that is `None`."""
        if not self.values.size:
            return None
        if self._diverges(exponent):
            raise ValueError(
                f"future_marks, raised to the exponent {exponent:.3g}, have no finite mean, and so "
                "nor has an event's number of children. Give the law a largest mark, as "
                "scipy.stats.truncpareto has"
            )
        with np.errstate(over="ignore"):
            powers = np.minimum(self.values**exponent, 1e300)
        chances = self.chances
        if self._diverges(2 * exponent):
            powers = np.append(powers, _HUGE_VALUE)
            chances = np.append(chances, _TINY_CHANCE)
        return discrete_law(powers, chances)

    def split(self, threshold: float) -> list[Marks]:
        """Return the marks above a threshold, and the rest."""
        is_above = self.values > threshold
        return [Marks(self.values[part], self.chances[part]) for part in (is_above, ~is_above)]


def sample_of(marks: Array) -> Marks:
    """Return the law of one drawn from some marks."""
    return Marks(marks, np.full(len(marks), 1 / len(marks)))


def _is_discrete(law: Any) -> bool:
    if (family := as_family(law)) is not None:
        return is_from(family.generator, "scipy.stats", "rv_discrete")
    return any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)


def _by_quantiles(law: Any, least_tail: float, greatest_tail: float) -> Marks:
    """Return a rule for the marks whose chance of being exceeded lies in some range."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    halves = np.diff(_LOG_ODDS)[:, None] / 2
    log_odds = (_LOG_ODDS[:-1, None] + halves * (1 + nodes)).ravel()
    share = greatest_tail - least_tail
    chances = share * (halves * weights).ravel() * expit(log_odds) * expit(-log_odds)
    inverse_tail = law.isf if hasattr(law, "isf") else law.iccdf
    with np.errstate(all="ignore"):
        values = np.asarray(inverse_tail(least_tail + share * expit(-log_odds)), float)
    is_known = np.isfinite(values) & (chances > 0)
    return Marks(values[is_known], chances[is_known])


def _check_law(law: Any) -> None:
    if not is_distribution(law):
        raise TypeError(
            "future_marks must be a scipy.stats distribution, or one for each type; got "
            f"{reprlib.repr(law)}"
        )
    try:
        least = law.support()[0]
    except TypeError:
        raise TypeError("future_marks must have its parameters, as in stats.pareto(2.3)") from None
    if np.ndim(least) or not least >= 0:
        raise ValueError(
            "future_marks must be one law of positive marks, on the scale of the fitted ones; its "
            f"support begins at {reprlib.repr(np.asarray(least).tolist())}"
        )


def parts_of_law(law: Any, above: float | None) -> list[Marks]:
    """Return a user's law whole, or in the parts above a threshold and up to it."""
    _check_law(law)
    if _is_discrete(law):
        with np.errstate(all="ignore"):
            values, chances = rule_of(law, np.log1p)
        whole = Marks(values[chances > 0], chances[chances > 0])
        return [whole] if above is None else whole.split(above)
    if above is None:
        return [_by_quantiles(law, 0, 1)]
    tail = float(law.sf(above) if hasattr(law, "sf") else law.ccdf(above))
    return [_by_quantiles(law, 0, tail), _by_quantiles(law, tail, 1)]
