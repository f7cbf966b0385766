"""From the best point to a model in the user's unit, and to the errors of what users read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..._extras import require
from ..._input._numbers import Array
from ..._models import Model, power_law
from .._shared._baseline import Baseline
from .._shared._errors import delta_errors, kernel_times, radius_slopes
from .._shared._smoothing import freedom
from ._events import Events
from ._newton import Optimum
from ._shapes import PowerLaw

HORIZON = 100
"""A fitted power law holds up to so many times the longest sequence."""

_STEP = 1e-6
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


def _inverse(matrices: Array) -> Array:
    """Invert curvatures of very unequal scales."""
    scale = 1 / np.sqrt(np.maximum(np.diagonal(matrices, 0, -2, -1), 1e-200))
    scales = scale[..., :, None] * scale[..., None, :]
    return np.asarray(np.linalg.inv(matrices * scales + 1e-13 * np.eye(scale.shape[-1])) * scales)


def _empirical(sample: Array) -> Any:
    values, counts = np.unique(sample, return_counts=True)
    return require("scipy.stats", "fit").rv_discrete(values=(values, counts / counts.sum()))


@dataclass(frozen=True)
class Estimates:
    """The best point, with the decays as ``given`` or else from the fastest down.

    Errors come from a *reduced* point: each type's mean baseline and shares, the common
    coordinates, and the logarithm of each type's mean weight, which is a sample's.
    """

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
    def _by_baseline(self) -> tuple[Array, Array]:
        """Each type's mean baseline, and its derivatives in the baseline's values."""
        likelihood, total = self.found.likelihood, len(self.events.scored) * self.events.unit
        immigrants = likelihood.immigrants(self.found.evaluation.point) / total
        return immigrants.sum(axis=0), (likelihood.data.cells.matrix.T @ immigrants).T

    def _factors(self, common: Array) -> dict[str, Array]:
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
        return self._factors(self.found.evaluation.point.common)

    @cached_property
    def _factor_slopes(self) -> dict[str, Array]:
        """Their derivatives in the common coordinates, to ten digits by central differences."""
        common = self.found.evaluation.point.common
        pairs = [
            (self._factors(common + x), self._factors(common - x))
            for x in _STEP * np.eye(len(common))
        ]
        return {
            name: np.reshape(
                [(x[name] - y[name]) / 2 / _STEP for x, y in pairs], (len(pairs), *np.shape(value))
            )
            for name, value in self.factors.items()
        }

    @cached_property
    def _covariance(self) -> Array:
        """That of the reduced point. A direction that moves nothing gets a wide spread."""
        (own, common), events = self.found.evaluation.point, self.events
        size, count = self.found.likelihood.data.layout.size, own.shape[1]
        information = self.found.evaluation.information
        inverses = _inverse(
            information[:, :count, :count] + np.diag(1e-6 * (np.arange(count) >= size))
        )
        followed = -inverses @ information[:, :count, count:]
        left = np.sum(
            information[:, count:, count:] + information[:, count:, :count] @ followed, axis=0
        )
        reducing = np.zeros((len(own), 1 + count - size, count))
        reducing[:, 0, :size], reducing[:, 1:, size:] = self._by_baseline[1], np.eye(count - size)
        along = np.vstack([*(reducing @ followed), np.eye(len(common))])
        alone = block_diag(*(reducing @ inverses @ reducing.swapaxes(1, 2)), np.zeros(left.shape))
        weights = events.weights(float(self.factors["exponent"] * events.spread))[0][events.scored]
        one, two = (np.bincount(events.kinds, weights**n) for n in (1, 2))
        of_means = np.diag(np.maximum(two / one**2 - 1 / events.counts, 0))
        return np.asarray(
            block_diag(
                alone + along @ _inverse(left + 0.01 * np.eye(len(left))) @ along.T, of_means
            )
        )

    def _slopes(self, name: str) -> Array:
        """Return the derivatives of the shares times a factor, in the reduced point."""
        types, shares, by_common = self.events.types, self.shares, self._factor_slopes[name]
        own = np.eye(shares.size).reshape(types, -1, *shares.shape) * self.factors[name]
        own = np.pad(own, [(0, 0), (1, 0), (0, 0), (0, 0), (0, 0)]).reshape(-1, *shares.shape)
        common = shares * by_common.reshape(
            len(by_common), 1, *np.atleast_2d(self.factors[name]).shape
        )
        means = np.eye(types)[:, None, :, None] * shares * self.factors[name]
        return np.concatenate([own, common, means if name == "children" else 0 * means])

    def _common_slopes(self, name: str) -> Array:
        """Return the derivatives of one of the factors itself."""
        slopes, types = self._factor_slopes[name], self.events.types
        return np.pad(slopes, [(types + self.shares.size, types)] + [(0, 0)] * (slopes.ndim - 1))

    @cached_property
    def _sequence(self) -> Array:
        """The terms, as users see them."""
        if self.given or self.is_power_law:
            return np.arange(self.shares.shape[2])
        return np.argsort(-self.factors["b"])

    def _arranged(self, nu: Array, jumps: Array, rest: dict[str, Array]) -> Quantities:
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
        return self._arranged(
            self._by_baseline[0], self.shares * factors["jump"] * self.is_excited, factors
        )

    def errors(self) -> Quantities:
        """Return the standard errors, with axes of types."""
        types, names = self.events.types, self.factors.keys() & {"b", "c", "p", "exponent"}
        if not self.is_excited:
            unknown = {name: np.full(np.shape(self.factors[name]), np.inf) for name in names}
            nu = self.values.nu / np.sqrt(self.events.counts)
            found = self._arranged(nu, np.full(self.shares.shape, np.inf), unknown)
            return found._replace(
                branching_matrix=np.full((types, types), np.inf), branching_ratio=np.inf
            )
        covariance = self._covariance
        nu = np.sqrt(covariance.diagonal()[: types + self.shares.size : 1 + self.shares[0].size])
        rest = {name: delta_errors(self._common_slopes(name), covariance) for name in names}
        found = self._arranged(nu, delta_errors(self._slopes("jump"), covariance), rest)
        by_matrix = self._slopes("children").sum(axis=-1)
        if not np.isfinite(by_matrix).all():  # a power law without an integral
            return found._replace(
                branching_matrix=np.full((types, types), np.inf), branching_ratio=np.inf
            )
        by_ratio = np.tensordot(
            by_matrix, radius_slopes(np.sum(self.shares * self.factors["children"], axis=2)), 2
        )
        return found._replace(
            branching_matrix=delta_errors(by_matrix, covariance),
            branching_ratio=delta_errors(by_ratio, covariance),
        )

    def kernel_errors(self) -> Array:
        """Return times that span one type's kernel, and its errors there."""
        if self.events.types > 1 or not self.is_excited:
            return np.zeros((2, 0))
        jumps, by_jumps = self.shares[0, 0] * self.factors["jump"], self._slopes("jump")[:, 0, 0]
        if self.is_power_law:
            c, p = float(self.factors["c"]), float(self.factors["p"])
            times = np.geomspace(c / 20, max(self.events.span * self.events.unit, c), 80)
            by_logs = np.outer(self._common_slopes("c"), p * times / c / (c + times))
            by_logs -= np.outer(self._common_slopes("p"), np.log1p(times / c))
            slopes = (by_jumps + jumps * by_logs) * (1 + times / c) ** -p
        else:
            times = kernel_times(self.factors["b"])
            fading = np.exp(-np.outer(self.factors["b"], times))
            slopes = by_jumps @ fading - (jumps * self._common_slopes("b")) @ fading * times
        return np.array([times, delta_errors(slopes, self._covariance)])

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
