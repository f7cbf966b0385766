"""Draw a fit's parameters from their uncertainty, and mix the forecasts that the draws give.

The draws are normal in *coordinates* in which the estimates nearly are. Those are the values
themselves, but with the logarithms of ``b``, ``c`` and ``p``, and in place of each jump the mean
number of children that it gives within the span of the data.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import exprel

from ...._input._numbers import Array, as_generator
from ...._models._laws._ahead import MixedOutlook, Outlook
from ...._warnings import FitWarning, warn
from ..._checks._forecasts import draws_left_out, exponential_integrals
from ..._data._options import POWER_RANGE, is_whole
from ..._estimators._estimate import Estimate

Values = dict[str, Array]
"""Parameters by name, with axes of types."""

MeanWeight = Callable[[Values], float]
"""Returns the mean of the marks, raised to some values' exponent."""

_DRAWN = "nu", "a", "jump", "b", "c", "p", "exponent", "coefficients", "dispersion"
_JUMPS = "a", "jump"
_NOT_NEGATIVE = "nu", "dispersion"
_LOGARITHMIC = "b", "c", "p"
_MOST_DRAWS = 10_000
_STEP = 1e-6

LARGEST_LOG_CHANGE = 3.0
"""A time scale, a power or an effect that the data leave open stays within a factor of 20."""

_MOST_OVER_ESTIMATE = 100
"""An explosive draw is left out if it makes a forecast's mean so many times the estimate's."""


def _flat(values: Values) -> Array:
    return np.concatenate([np.ravel(value) for value in values.values()])


def _square_root(covariance: Array) -> Array:
    """Return ``R`` with ``R @ R.T`` the covariance, which may be singular and badly scaled."""
    scales = np.sqrt(abs(covariance.diagonal()))
    divisors = np.where(scales > 0, scales, 1)
    variances, directions = np.linalg.eigh(covariance / divisors / divisors[:, None])
    return np.asarray(scales[:, None] * directions * np.sqrt(np.maximum(variances, 0)))


def _nearest_feasible(normals: Array, centre: Array, root: Array) -> Array:
    """Move standard normals as little as keeps ``centre + root @ normals`` from being negative.

    That is how a bound moves an estimate. It keeps what the data fix, such as the mean rate.
    """
    if np.all(centre + root @ normals >= 0):
        return normals
    to_origin = np.linalg.lstsq(root, -centre, None)[0]
    multipliers = nnls(root.T, to_origin - normals, maxiter=30 * len(root))[0]
    return np.asarray(normals + root.T @ multipliers)


@dataclass(frozen=True)
class Uncertainty:
    """Estimates, the covariance of all their entries in turn, and the ``span`` of the data."""

    values: Values
    covariance: Array
    span: float

    @classmethod
    def of(cls, estimate: Estimate, span: float, width: float = 1.0) -> Uncertainty:
        """Take an estimate whose unit of time is ``width`` of the user's."""
        names = [name for name in _DRAWN if name in estimate.values]
        values, columns = {}, []
        for name in names:
            scale = 1 / width if name in ("nu", "a", "b") else 1
            values[name] = scale * estimate.values[name]
            # Without excitation, the kernel's values stay as they are.
            blank = np.zeros((len(estimate.covariance), values[name].size))
            columns.append(scale * estimate.jacobians.get(name, blank).reshape(blank.shape))
        jacobian = np.hstack(columns)
        with np.errstate(all="ignore"):
            return cls(values, jacobian.T @ estimate.covariance @ jacobian, span)

    def _by_name(self, flat: Array) -> Values:
        """Undo `_flat`."""
        ends = np.cumsum([value.size for value in self.values.values()])
        parts = zip(self.values.items(), np.split(flat, ends[:-1]), strict=True)
        return {name: part.reshape(value.shape) for (name, value), part in parts}

    def _children_of_unit_jump(self, values: Values, mean_weight: MeanWeight) -> Array:
        if "p" not in values:
            integrals = exponential_integrals(values["b"], self.span)
        else:
            log_span = np.log1p(self.span / values["c"])
            integrals = values["c"] * log_span * exprel((1 - values["p"]) * log_span)
        return np.asarray(integrals * mean_weight(values))

    def _coordinates(self, flat_values: Array, mean_weight: MeanWeight) -> Array:
        values = self._by_name(flat_values)
        children = self._children_of_unit_jump(values, mean_weight)
        logs = {name: np.log(values[name]) for name in _LOGARITHMIC if name in values}
        branching = {name: values[name] * children for name in _JUMPS if name in values}
        return _flat(values | logs | branching)

    def _values_at(self, coordinates: Array, mean_weight: MeanWeight) -> Values:
        """Undo `_coordinates`, within the bounds."""
        values = self._by_name(coordinates)
        for name in values.keys() & _LOGARITHMIC:
            change = values[name] - np.log(self.values[name])
            bounded = np.clip(change, -LARGEST_LOG_CHANGE, LARGEST_LOG_CHANGE)
            values[name] = self.values[name] * np.exp(bounded)
        if "p" in values:
            values["p"] = np.clip(values["p"], *POWER_RANGE)
        for name in values.keys() & _NOT_NEGATIVE:
            values[name] = np.maximum(values[name], 0)
        for name in values.keys() & _JUMPS:
            children = self._children_of_unit_jump(values, mean_weight)
            values[name] = np.maximum(values[name], 0) / children
        return values

    def draw(self, draws: int, rng: Any, mean_weight: MeanWeight) -> Iterator[Values]:
        """Yield parameters, none of whose rates is negative."""
        generator, estimates = as_generator(rng), _flat(self.values)
        if not np.isfinite(self.covariance).all():
            raise ValueError("draws needs finite standard errors, which this fit does not have")
        centre = self._coordinates(estimates, mean_weight)
        # The delta method, by a small step along each independent direction.
        steps = _STEP * _square_root(self.covariance).T
        moved = np.array([self._coordinates(estimates + step, mean_weight) for step in steps])
        root = (moved - centre).T / _STEP
        rates = *_NOT_NEGATIVE, *_JUMPS
        is_rate = _flat({k: np.full(x.shape, k in rates) for k, x in self.values.items()})
        is_bounded = is_rate & root.any(axis=1)
        for normals in generator.standard_normal((draws, len(centre))):
            feasible = _nearest_feasible(normals, centre[is_bounded], root[is_bounded])
            yield self._values_at(centre + root @ feasible, mean_weight)


def mean_total(outlook: Outlook) -> float:
    """Return the mean count of all bins and types."""
    every_bin = np.ones(len(outlook.baselines), bool)
    return float(outlook.laws_of_total(every_bin, has_types=True).means.sum())


class Draws(NamedTuple):
    """How many draws a forecast is to mix, their seed, and what they are drawn from."""

    number: int
    rng: Any
    uncertainty: Uncertainty

    @classmethod
    def read(cls, draws: Any, rng: Any, uncertainty: Uncertainty | None) -> Draws | None:
        """Check a forecast's arguments. Return `None` if it is to have no draws."""
        if not is_whole(draws) or not 0 <= draws <= _MOST_DRAWS:
            raise ValueError(
                f"draws must be a whole number from 0 to {_MOST_DRAWS:,}, got {draws!r}"
            )
        if not draws:
            return None
        if uncertainty is None:
            raise ValueError(
                "draws needs the estimates' covariance, which the release that stored this result "
                "did not keep; fit again, or pass draws=0"
            )
        return cls(int(draws), rng, uncertainty)

    def values(self, mean_weight: MeanWeight = lambda _: 1.0) -> Iterator[Values]:
        """Yield the drawn parameters."""
        return self.uncertainty.draw(self.number, self.rng, mean_weight)

    def mix(
        self,
        look_ahead: Callable[[Values], Outlook],
        of_estimate: Outlook,
        mean_weight: MeanWeight = lambda _: 1.0,
    ) -> MixedOutlook:
        """Mix the draws' outlooks, but for the explosive ones that would swamp the rest."""
        most = _MOST_OVER_ESTIMATE * mean_total(of_estimate)
        outlooks = []
        for values in self.values(mean_weight):
            # Where the estimate's outlook was accepted, only an infinite mean is refused.
            with suppress(ValueError):
                outlook = look_ahead(values)
                if outlook.p.branching_ratio < 1 or mean_total(outlook) <= most:
                    outlooks.append(outlook)
        if not outlooks:
            raise ValueError(
                "draws gave only explosive parameters; take more, or forecast less far"
            )
        if finding := draws_left_out(len(outlooks), self.number):
            warn(finding.text, FitWarning)
        return MixedOutlook(outlooks)
