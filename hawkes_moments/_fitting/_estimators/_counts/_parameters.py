"""The parameters as an optimiser moves them, and their bounds."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._input._numbers import Array
from ..._baselines._layout import Layout
from .._estimate import FASTEST_DECAY
from .._linear_algebra import spectral_radius_jacobian

HIGHEST_RATIO = 0.999

LONGEST_STEP = 2.0
"""Of a coordinate that is a logarithm."""

_HIGHEST_VARIANCE = 1e4


class Point(NamedTuple):
    """An event of type ``j`` has ``children[i, j, u]`` of type ``i`` by term ``u``, on average.

    The ``factor_variances`` are each type's dispersion, and then the start's variance.
    The baseline's ``coefficients`` have a row for each type.
    """

    children: Array
    decays: Array
    factor_variances: Array
    coefficients: Array

    @property
    def dispersion(self) -> Array:
        """By type."""
        return self.factor_variances[:-1]

    @property
    def start_variance(self) -> float:
        """That of the factor on the state before each series."""
        return float(self.factor_variances[-1])


class Constraints(NamedTuple):
    """A step of the leading coordinates is allowed if ``rows @ step >= least``."""

    rows: Array
    least: Array


def branching_ratio(children: Array) -> float:
    """Return the spectral radius of the branching matrix."""
    return float(abs(np.linalg.eigvals(children.sum(axis=2))).max())


@dataclass(frozen=True)
class Space:
    """The coordinates are the parts of a `Point` in turn, with the decays as logarithms.

    Without a term, the filter gets one that has no children. The decays are given if there is no
    ``slowest_decay``. A factor's variance is free where ``has_factor``, and 0 elsewhere.
    """

    layout: Layout
    terms: int
    slowest_decay: float | None
    has_factor: Array

    @property
    def types(self) -> int:
        """The number of types."""
        return len(self.has_factor) - 1

    @property
    def children(self) -> slice:
        """The place of the children."""
        return slice(0, self.types**2 * self.terms)

    @property
    def decays(self) -> slice:
        """The place of any free decays."""
        free = 0 if self.slowest_decay is None else self.terms
        return slice(self.children.stop, self.children.stop + free)

    @property
    def factor_variances(self) -> slice:
        """The place of the factors' variances, whether free or not."""
        return slice(self.decays.stop, self.decays.stop + len(self.has_factor))

    @property
    def kernel_parameters(self) -> int:
        """The number of children and free decays."""
        return int(self.decays.stop)

    @property
    def bounded(self) -> int:
        """The number of coordinates that have bounds. They come first."""
        return int(self.factor_variances.stop)

    @cached_property
    def coefficients(self) -> Array:
        """The places of the coefficients, by type. Those of all types' covariates come first."""
        of_covariates = self.types * self.layout.covariates
        places = self.bounded + np.arange(self.types * self.layout.size)
        parts = places[of_covariates:], places[:of_covariates]
        return np.hstack([part.reshape(self.types, -1) for part in parts])

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return int(self.bounded + self.types * self.layout.size)

    def joined(
        self, children: Array, log_decays: Array, factor_variances: Array, coefficients: Array
    ) -> Array:
        """Return a value for each coordinate, from those of each part."""
        values = np.empty(self.size)
        values[self.children] = children.ravel()[: self.children.stop]
        values[self.decays] = log_decays[: self.decays.stop - self.decays.start]
        values[self.factor_variances] = factor_variances
        values[self.coefficients] = coefficients
        return values

    def moved(self, point: Point, step: Array) -> Point:
        """Take a step, whatever the bounds."""
        children = point.children
        decays = point.decays
        if self.terms:
            children = children + step[self.children].reshape(children.shape)
        if self.terms and self.slowest_decay is not None:
            decays = decays * np.exp(step[self.decays])
        variances = point.factor_variances + step[self.factor_variances]
        return Point(children, decays, variances, point.coefficients + step[self.coefficients])

    def feasible(self, point: Point) -> Point:
        """Move a point onto the bounds that it has passed."""
        children = np.maximum(point.children, 0)
        children /= max(branching_ratio(children) / HIGHEST_RATIO, 1)
        decays = point.decays
        if self.slowest_decay is not None:
            decays = np.clip(decays, self.slowest_decay, FASTEST_DECAY)
        variances = np.clip(point.factor_variances, 0, _HIGHEST_VARIANCE * self.has_factor)
        return Point(children, decays, variances, point.coefficients)

    def matrix_jacobian(self) -> Array:
        """Return the branching matrix' derivatives in the coordinates that have bounds."""
        pairs = np.eye(self.types**2).repeat(self.terms, axis=0)
        padded = np.pad(pairs, ((0, self.bounded - len(pairs)), (0, 0)))
        return padded.reshape(-1, self.types, self.types)

    def constraints(self, point: Point) -> Constraints:
        """Return the bounds on a step from a point. That on the branching ratio is linearised."""
        identity = np.eye(self.bounded)
        free = self.has_factor
        parts = [(identity[self.factor_variances][free], -point.factor_variances[free])]
        if self.terms:
            parts.append((identity[self.children], -point.children.ravel()))
            of_ratio = spectral_radius_jacobian(point.children.sum(axis=2), self.matrix_jacobian())
            room = HIGHEST_RATIO - branching_ratio(point.children)
            parts.append((-of_ratio[None], np.array([-room])))
        if self.terms and self.slowest_decay is not None:
            down = np.minimum(np.log(point.decays / self.slowest_decay), LONGEST_STEP)
            up = np.minimum(np.log(FASTEST_DECAY / point.decays), LONGEST_STEP)
            parts += [(identity[self.decays], -down), (-identity[self.decays], -up)]
        return Constraints(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def held(self) -> Array:
        """The places of the factors' variances that stay at 0."""
        return np.asarray(self.factor_variances.start + np.flatnonzero(~self.has_factor))
