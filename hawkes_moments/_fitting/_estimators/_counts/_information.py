"""The likelihood's curvature, from how each count's law moves with the coordinates.

The laws' derivatives are differences between runs of the filter. A trend or a cycle has too many
coefficients for a run each. It changes slowly beside the filter's response to it, so a coefficient
is taken to move the laws of its own bins as a change of the whole level would.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...._input._numbers import Array
from ...._models._dispersed._one_step import higher_cumulants, logs_and_scores, variances
from ..._baselines._in_bins import factorise
from ..._baselines._smoothing import weighted_gram
from .._progress import Tick
from ._likelihood import Evaluation, filter_at

_STEP = 1e-6
_LAW_STEP = 1e-4
_NUMBERS_A_CHUNK = 2**20
_MOST_NUMBERS = 2**29

_WIDE_PRIOR = 0.01
"""An inverse variance, which keeps a decay or a dispersion that moves nothing within bounds."""


def quasi_information(laws: Array) -> Array:
    """Return the information on each law's three numbers that its count and the square hold.

    That is Godambe's information of the best quadratic estimating equation. It is never negative.
    """
    mean, _, factor_variance = np.moveaxis(laws, -1, 0)
    variance = variances(laws)
    third, fourth = higher_cumulants(laws)
    # The squared residual is regressed on the residual, and what is left of it is independent.
    slope = third / variance
    variance_left = np.maximum(fourth - slope * third, 0) + 2 * variance**2
    of_square = np.stack([2 * factor_variance * mean - slope, np.ones(mean.shape), mean**2], -1)
    information = of_square[..., None] * of_square[..., None, :] / variance_left[..., None, None]
    information[..., 0, 0] += 1 / variance
    return np.asarray(information)


def observed_information(here: Evaluation) -> Array:
    """Return minus the Hessian of each count's log chance in its law's three numbers."""
    laws, counts = here.run.laws, here.likelihood.problem.counts
    mean, cluster_variance, _ = np.moveaxis(laws, -1, 0)
    variance = variances(laws)
    # Each step moves the law by a like share of its width. The mean steps down, so that it stays
    # below the variance.
    scales = -np.minimum(mean, np.sqrt(variance)), cluster_variance, variance / mean / (mean + 1)
    steps = _LAW_STEP * np.array(scales)
    rows = []
    for step, unit in zip(steps[..., None], np.eye(3), strict=True):
        _, scores = logs_and_scores(laws + step * unit, counts)
        rows.append((here.law_scores - scores) / step)
    information = np.stack(rows, axis=-1)
    return np.asarray((information + information.swapaxes(-1, -2)) / 2)


def _level_derivatives(here: Evaluation) -> Iterator[Array]:
    """Yield the laws' derivatives in the logarithm of each type's whole baseline."""
    series = here.run.series
    for unit in np.eye(series.counts.shape[1]):
        raised = series._replace(baselines=series.baselines * (1 + _STEP * unit))
        yield (here.filter.run(raised).laws - here.run.laws) / _STEP


def phase_information(here: Evaluation) -> Array:
    """Return the information on the logarithm of each type's baseline in each phase."""
    problem = here.likelihood.problem
    weights = quasi_information(here.run.laws)
    by_bin = [np.einsum("tik,tikl,til->t", x, weights, x) for x in _level_derivatives(here)]
    by_coefficient = problem.matrix.T @ (np.array(by_bin) * problem.is_observed).T
    return np.asarray(by_coefficient[problem.design.layout.cycle].T)


def _coordinate_derivatives(here: Evaluation, count: int) -> Iterator[Array]:
    """Yield the laws' derivatives in each of the leading coordinates."""
    problem = here.likelihood.problem
    space = here.likelihood.space
    rate_ratios = np.divide.outer(problem.means, problem.means)
    scales = np.ones(space.size)
    scales[space.children] = np.minimum(rate_ratios, 1).repeat(space.terms)
    for coordinate in range(count):
        step = np.zeros(space.size)
        step[coordinate] = _STEP * scales[coordinate]
        point = space.moved(here.point, step)
        laws = filter_at(point).run(problem.series(point.coefficients)).laws
        yield (laws - here.run.laws) / step[coordinate]


@dataclass(frozen=True)
class Jacobian:
    """The laws' ``derivatives`` by direction, bin, type and number, with 0 in a missing bin.

    The directions are the ``leading`` coordinates, up to the covariates' coefficients, and then
    each type's level. ``smooth_rows`` is the baseline's matrix without the covariates.
    """

    derivatives: Array
    leading: int
    smooth_rows: Any

    @classmethod
    def at(cls, here: Evaluation, tick: Tick) -> Jacobian:
        """Run the filter once for each direction."""
        problem = here.likelihood.problem
        space = here.likelihood.space
        leading = space.bounded + space.types * space.layout.covariates
        numbers = (leading + space.types) * here.run.laws.size
        if numbers > _MOST_NUMBERS:
            raise ValueError(
                f'counts is too large for method="likelihood": {len(problem.counts):,} bins and '
                f"{leading:,} parameters would take {4e-9 * numbers:.1f} GB. Fit fewer bins, types "
                'or terms, or use method="spectrum"'
            )
        derivatives = np.empty((leading + space.types, *here.run.laws.shape), np.float32)
        for direction, values in enumerate(_coordinate_derivatives(here, leading)):
            tick()
            derivatives[direction] = values
        derivatives[leading:] = list(_level_derivatives(here))
        derivatives[:, ~problem.is_observed] = 0
        return cls(derivatives, leading, problem.matrix[:, : space.layout.effects.start])

    def _chunks(self) -> Iterator[tuple[slice, Array]]:
        """Yield some bins at a time, with their derivatives by bin, type, number and direction."""
        length = 1 + _NUMBERS_A_CHUNK // self.derivatives[:, 0].size
        for first in range(0, self.derivatives.shape[1], length):
            bins = slice(first, first + length)
            yield bins, np.moveaxis(self.derivatives[:, bins], 0, -1).astype(float, order="C")

    def information(self, of_laws: Array) -> Any:
        """Return the sparse information on the coordinates, given that on each law."""
        directions, bins, types, _ = self.derivatives.shape
        of_leading = np.zeros((self.leading, self.leading))
        with_levels = np.empty((types, bins, directions))
        for chunk, derivatives in self._chunks():
            weighted = (of_laws[chunk] @ derivatives).reshape(-1, 3 * types, directions)
            by_bin = derivatives.reshape(weighted.shape)
            product = by_bin.reshape(-1, directions).T @ weighted.reshape(-1, directions)
            of_leading += product[: self.leading, : self.leading]
            levels = by_bin[..., self.leading :].swapaxes(1, 2)
            with_levels[:, chunk] = (levels @ weighted).swapaxes(0, 1)
        cross = np.vstack([self.smooth_rows.T @ x[:, : self.leading] for x in with_levels])
        of_smooth = [
            [weighted_gram(self.smooth_rows, weights) for weights in x[:, self.leading :].T]
            for x in with_levels
        ]
        return sparse.bmat([[of_leading, cross.T], [cross, sparse.bmat(of_smooth)]], "csc")

    def influences(self, law_scores: Array, combinations: Array) -> Array:
        """Return each bin's score, times some columns with an entry for each coordinate."""
        scores = np.concatenate(
            [np.einsum("tik,tikc->tc", law_scores[bins], x) for bins, x in self._chunks()]
        )
        influences = scores[:, : self.leading] @ combinations[: self.leading]
        level_scores = scores[:, self.leading :].T
        by_type = np.split(combinations[self.leading :], len(level_scores))
        for level_score, of_type in zip(level_scores, by_type, strict=True):
            influences += level_score[:, None] * (self.smooth_rows @ of_type)
        return np.asarray(influences)


class Inverse:
    """The inverse of a penalised information, with zeros for the dispersions that are held."""

    def __init__(self, here: Evaluation, information: Any, damping: Array | float = 0.0) -> None:
        space = here.likelihood.space
        diagonal = np.zeros(space.size) + damping
        diagonal[space.decays.start : space.bounded] += _WIDE_PRIOR
        matrix = information + here.likelihood.penalty + sparse.diags(diagonal)
        scales = 1 / np.sqrt(np.maximum(abs(matrix.diagonal()), 1e-100))
        scales[space.held] = 0
        self._scales = sparse.diags(scales)
        ridge = sparse.diags(np.where(scales > 0, 1e-13, 1))
        self._factors = factorise(self._scales @ matrix @ self._scales + ridge)

    def times(self, vectors: Array) -> Array:
        """Multiply a vector, or the columns of a matrix."""
        return np.asarray(self._scales @ self._factors.solve(self._scales @ vectors))
