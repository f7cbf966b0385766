"""The record that every estimator returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from ..._models import Model
from .._baselines._baseline import Baseline

TEST_LEVEL = 0.05
"""A test of fit rejects a model at this level."""

NEARLY_AS_HIGH = 2.0
"""Of a peak's log-likelihood. A 95 % interval holds the values within 1.92 of the highest."""

FASTEST_DECAY = 300.0
"""Per bin, in a fit to counts. A term this fast is over before its bin is."""


class ChiSquaredTest(NamedTuple):
    """A test of fit. By default, none was made."""

    statistic: float = np.nan
    degrees: float = 0
    pvalue: float = np.nan

    @property
    def rejects(self) -> bool:
        """Whether it rejects the model."""
        return self.pvalue < TEST_LEVEL


class Rival(NamedTuple):
    """Another peak of a likelihood: how much lower its logarithm is, and the values there."""

    deficit: float
    values: dict[str, Array]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Estimates and their covariance. Those from counts have a bin as their unit of time.

    The estimator moves some *coordinates* of its own. What users read are functions of those,
    named as in `Estimates` and with axes of types even if there is only one.
    """

    model: Model
    """The fitted process, at the baseline's mean."""

    terms: int
    """The number of terms in a kernel. With 0, the data show no excitation."""

    values: dict[str, Array]

    jacobians: dict[str, Array]
    """The values' derivatives, with a first axis of coordinates. An undetermined one has none."""

    covariance: Array
    """That of the coordinates."""

    converged: bool

    is_at_bound: dict[str, Array] = field(default_factory=dict)
    """Whether a value, or each of its entries, ended at a limit of the search."""

    baseline: Baseline | None = None
    test: ChiSquaredTest = field(default_factory=ChiSquaredTest)

    order: int = 2
    """The highest order of the cumulants that were matched, if any were."""

    robust_covariance: Array | None = None
    """Another covariance, which holds under a wrong model, if the first does not."""

    log_likelihood: float = np.nan

    parameters: float = 0
    """The number of free parameters in the kernels, and in a baseline that the likelihood holds."""

    start_variance: float = 0.0
    """With a dispersion among the values: that of a factor on the state before each series."""

    is_term_a_precaution: bool = False
    """Whether the one term is not significant, and was kept to widen the forecasts."""

    fixed: dict[str, Array] = field(default_factory=dict)
    """The values that were given and not estimated, with NaN for an entry that was estimated."""

    rivals: list[Rival] = field(default_factory=list)
    """Where other climbs ended nearly as high, the highest first. Some may be this peak itself."""

    @property
    def exponent(self) -> float | None:
        """The power to which any marks are raised."""
        return float(self.values["exponent"]) if "exponent" in self.values else None

    def error(self, name: str) -> Array:
        """Return a value's standard errors, which are infinite if it is undetermined."""
        if name not in self.jacobians:
            return np.full(np.shape(self.values[name]), np.inf)
        return delta_errors(self.jacobians[name], self.covariance)


def values_of(model: Model) -> dict[str, Array]:
    """Return a model's quantities by name."""
    names = "nu", "a", "b", "branching_matrix", "branching_ratio"
    return {name: np.asarray(getattr(model, name)) for name in names}


def delta_errors(jacobian: Array, covariance: Array) -> Array:
    """Return standard errors by the delta method, given a Jacobian by coordinate."""
    flat = jacobian.reshape(len(covariance), -1)
    variances = np.sum(flat * (covariance @ flat), axis=0)
    return np.asarray(np.sqrt(abs(variances)).reshape(jacobian.shape[1:]))
