"""A baseline: a layout and its coefficients."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._input._numbers import Array
from ._layout import Layout


@dataclass(frozen=True)
class Baseline:
    """A layout, and its coefficients with a column for each type."""

    layout: Layout
    coefficients: Array

    @classmethod
    def of_ones(cls, types: int) -> Baseline:
        """Return the baseline that is 1 at all times."""
        return cls(Layout(np.zeros((1, 2))), np.zeros((1, types)))

    @property
    def cycle(self) -> Array:
        """The cycle's factor, by phase and type."""
        return np.asarray(np.exp(self.coefficients[self.layout.cycle]))

    def at(self, series: Any, times: Array, covariates: Array | None = None) -> Array:
        """Return the rates by time and type."""
        logs = self.layout.design(series, times, covariates) @ self.coefficients
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(logs))

    def profile(self, nu: Array, exposures: Array | None = None) -> Array | None:
        """Return any cycle by phase and type, scaled so that its mean is ``nu``.

        That mean weighs the phases by their ``exposures``. A phase with none is NaN.
        """
        if not self.layout.phases:
            return None
        profile = self.cycle * nu / np.average(self.cycle, axis=0, weights=exposures)
        return profile if exposures is None else np.where(exposures[:, None], profile, np.nan)

    def scaled(self, log_factors: Array) -> Baseline:
        """Multiply each type's rates by a factor, given by its logarithm."""
        coefficients = self.coefficients.copy()
        coefficients[: self.layout.levels] += log_factors
        return replace(self, coefficients=coefficients)

    def bridged(self, is_observed: Array) -> Baseline:
        """Join the cycle by straight lines across the phases that were never observed."""
        if not self.layout.phases:
            return self
        coefficients, phases = self.coefficients.copy(), np.arange(self.layout.phases)
        for logs in coefficients[self.layout.cycle].T:
            logs[:] = np.interp(phases, phases[is_observed], logs[is_observed], period=len(phases))
        return replace(self, coefficients=coefficients)
