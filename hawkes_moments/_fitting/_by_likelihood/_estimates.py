"""From the best point to a model in the user's unit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._extras import require
from ..._input._numbers import Array
from ..._models import Model, power_law
from .._shared._baseline import Baseline
from .._shared._smoothing import freedom
from ._events import Events
from ._newton import Optimum
from ._shapes import PowerLaw

HORIZON = 100
"""A fitted power law holds up to so many times the longest sequence."""

_LARGEST_LOG = 500


class Quantities(NamedTuple):
    """One array for each thing that is estimated, or `None` where the fit has no such thing."""

    nu: Any = None
    a: Any = None
    b: Any = None
    branching_matrix: Any = None
    branching_ratio: Any = None
    exponent: Any = None
    jump: Any = None
    c: Any = None
    p: Any = None


def _empirical(sample: Array) -> Any:
    values, counts = np.unique(sample, return_counts=True)
    return require("scipy.stats", "fit").rv_discrete(values=(values, counts / counts.sum()))


@dataclass(frozen=True)
class Estimates:
    """The best point, with the decays as ``given`` or else from the fastest down."""

    found: Optimum
    is_excited: bool
    given: bool

    @property
    def events(self) -> Events:
        """The data."""
        return self.found.likelihood.data.events

    @property
    def is_power_law(self) -> bool:
        """Whether that is the kernels' shape."""
        return isinstance(self.found.likelihood.shape, PowerLaw)

    @cached_property
    def shares(self) -> Array:
        """By excited type, exciting type and term."""
        types = self.events.types
        return self.found.likelihood.shares(self.found.evaluation.point).reshape(types, types, -1)

    @cached_property
    def baseline(self) -> Baseline:
        """The baseline, in the user's unit."""
        data = self.found.likelihood.data
        values = self.found.evaluation.point.own[:, : data.layout.size].T
        is_seen = (data.cells.matrix.T @ data.cells.exposures)[data.layout.cycle] > 0
        return Baseline(data.layout, values).scaled(-np.log(self.events.unit)).bridged(is_seen)

    @cached_property
    def immigration(self) -> Array:
        """Each cell's part of the mean baseline, by type."""
        total = len(self.events.scored) * self.events.unit
        return self.found.likelihood.immigrants(self.found.evaluation.point) / total

    def factors_at(self, common: Array) -> dict[str, Array]:
        """Return what follows from the common coordinates.

        A share times ``jump`` is the kernel at age 0 for a mark of 1. Times ``children``, it is
        the mean number of an event's children.
        """
        shape, events = self.found.likelihood.shape, self.events
        count = shape.bounds.shape[1]
        exponent = common[count:].sum()
        weights, _, log_mean = events.weights(exponent)
        means = np.bincount(events.kinds, weights[events.scored]) / events.counts
        found = {"exponent": exponent / events.spread}
        if isinstance(shape, PowerLaw):
            (c, p), height = np.exp(common[:2]), np.array([1 / shape.integral(common[:2])])
            found |= {"c": c * events.unit, "p": p}
            children = height * (c / (p - 1) if p > 1 else np.nan)
        else:
            height = shape.mixture(common[:count]).decays
            found["b"], children = height / events.unit, np.ones(len(height))
        with np.errstate(over="ignore"):
            found["jump"] = (
                height / events.unit * np.exp(-log_mean - found["exponent"] * events.centre)
            )
        return found | {"children": means[:, None] * children}

    @cached_property
    def factors(self) -> dict[str, Array]:
        """Those at the best point."""
        return self.factors_at(self.found.evaluation.point.common)

    @cached_property
    def _sequence(self) -> Array:
        """The terms, as users see them."""
        if self.given or self.is_power_law:
            return np.arange(self.shares.shape[2])
        return np.argsort(-self.factors["b"])

    def arranged(self, nu: Array, jumps: Array, rest: dict[str, Array]) -> Quantities:
        """Name what applies, given ``b``, ``c``, ``p`` and ``exponent`` in the ``rest``."""
        exponent = None if self.events.logs is None else rest["exponent"]
        if self.is_power_law:
            return Quantities(nu, exponent=exponent, jump=jumps[..., 0], c=rest["c"], p=rest["p"])
        return Quantities(
            nu, jumps[..., self._sequence], rest["b"][self._sequence], exponent=exponent
        )

    @cached_property
    def values(self) -> Quantities:
        """The estimates, with axes of types. The model has the branching matrix."""
        factors = self.factors
        if not self.is_excited:
            factors = factors | {"b": np.array([1 / self.events.unit]), "exponent": np.zeros(())}
        return self.arranged(
            self.immigration.sum(axis=0), self.shares * factors["jump"] * self.is_excited, factors
        )

    def parameters(self) -> float:
        """Return the number of free parameters. A smooth cycle counts by its degrees of freedom."""
        likelihood, here = self.found.likelihood, self.found.evaluation
        layout, count = likelihood.data.layout, 0.0
        if self.is_excited:
            count += self.shares.size + len(here.point.common)
        for weights, stiffness in zip(
            likelihood.phase_weights(here), likelihood.stiffness, strict=True
        ):
            count += layout.levels + (freedom(weights, stiffness) - 1 if layout.phases else 0)
        return count

    def model(self, has_types: bool) -> Model:
        """Return the model, with the law of the scored events' marks raised to the exponent."""
        values, events = self.values, self.events
        a, b = values.a, values.b
        if abs((values.exponent or 0) * events.centre) > _LARGEST_LOG:
            raise ValueError(
                f"marks leave the range of floats when raised to their exponent, "
                f"{values.exponent:.3g}; divide them by a typical one, {np.exp(events.centre):.3g}"
            )
        if self.is_power_law:
            horizon = HORIZON * events.span * events.unit
            a, b = power_law(
                values.jump, values.c / events.unit, values.p, horizon=horizon / events.unit
            )
            b = b / events.unit
        marks = None
        if events.logs is not None:
            every = [x.history(values.exponent).marks[x.first :] for x in events.records]
            powers = np.concatenate(every)
            marks = [_empirical(powers[events.kinds == kind]) for kind in range(events.types)]
        if has_types:
            return Model(values.nu, a, b, marks=marks)
        return Model(values.nu[0], a[0, 0], b, marks=marks)
