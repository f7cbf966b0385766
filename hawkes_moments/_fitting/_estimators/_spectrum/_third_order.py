"""One more step, with third cumulants.

It is the generalised method of moments on those and on Whittle's score. Their covariance involves
cumulants up to order six. It is measured on simulations of the second-order fit, as weights from
the data themselves would be correlated with the errors that they weigh.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._input._numbers import Array
from ...._models import Model
from ..._data._centred_counts import CentredCounts
from .._linear_algebra import orthonormal_basis
from .._progress import Tick
from ._bands import Bands
from ._parameters import Space
from ._periodogram import Blocks, add_to_blocks, block_sums, stretch_halves
from ._scatter import Measurement, Scatter, across_bands, missed_covariance
from ._scoring import Minimum, descend
from ._third_cumulants import Triples
from ._whittle import Spectrum

MOST_TYPES_AT_THIRD_ORDER = 10

_SIMULATED_BLOCKS = 256
_BLOCKS_A_STATISTIC = 100
_MOST_EVENTS = 2e7
_WORST_MISFIT = 5
"""Past this chi-squared value for each degree of freedom, third cumulants only mislead."""


@dataclass(frozen=True)
class JointObjective:
    """The statistics are Whittle's residuals along some ``directions``, then the third cumulants.

    The directions are those in which the parameters move the spectrum at the ``second_order``
    fit. ``whitener`` gives all the statistics unit errors.
    """

    second_order: Spectrum
    directions: Array
    triples: Triples
    cumulants: Array
    whitener: Array

    def at(self, space: Space, point: Array) -> JointMisfit:
        """Evaluate a point."""
        return JointMisfit(self, space, point)


class JointMisfit:
    """The whitened residuals at a point. The loss is half their sum of squares."""

    def __init__(self, objective: JointObjective, space: Space, point: Array) -> None:
        self.space = space
        self.point = point
        self._objective = objective
        self._band_whitener = objective.second_order.whitener
        self._spectrum = objective.second_order.whittle.at(space, point)
        self._triples = objective.triples.at(space, point)
        second = self._spectrum.residuals(self._band_whitener) @ objective.directions
        third = objective.cumulants - self._triples.values()
        self.residuals = np.append(second, third) @ objective.whitener
        self.loss = float(self.residuals @ self.residuals / 2)

    def jacobian(self, coordinates: Array) -> Array:
        """Return the whitened prediction's derivatives, a row for each of some coordinates."""
        second = (
            self._spectrum.jacobian(coordinates, self._band_whitener) @ self._objective.directions
        )
        third = self._triples.jacobian(coordinates)
        return np.asarray(np.hstack([second, third]) @ self._objective.whitener)

    @cached_property
    def free_jacobian(self) -> Array:
        """The Jacobian in the free coordinates."""
        return self.jacobian(self.space.free_coordinates)

    def score(self) -> Array:
        """Return minus the loss's gradient."""
        directions = self._objective.directions
        second, third = np.split(self._objective.whitener @ self.residuals, [directions.shape[1]])
        of_second = self._spectrum.free_jacobian_times(directions @ second, self._band_whitener)
        return np.asarray(of_second + self._triples.free_jacobian_times(third))


def _simulate_like(
    counts: CentredCounts, model: Model, thinning: float, rng: np.random.Generator
) -> CentredCounts:
    """Draw counts with the data's own gaps, and scale up their variance if the model is thinned.

    The first tenth is dropped, which is as good as stationary for weights.
    """
    types, bins = counts.types, counts.observed.size
    path = model.simulate(1.1 * bins, rng=rng, max_events=2**62)
    first = np.searchsorted(path.times, 0.1 * bins)
    bin_of_events = np.minimum((path.times[first:] - 0.1 * bins).astype(int), bins - 1)
    drawn = np.bincount(path.types[first:] * bins + bin_of_events, minlength=types * bins)
    drawn = drawn.reshape(types, bins) / np.sqrt(thinning)
    drawn -= drawn.mean(axis=1, keepdims=True)
    values = drawn.reshape(types, *counts.observed.shape).swapaxes(0, 1) * counts.observed[:, None]
    return replace(counts, values=values, level=None)


def _direction_weights(objective: JointObjective) -> Array:
    """Return the weights on each band's half matrix, in single precision.

    They are by band, then by the real and imaginary parts of the entries, then by direction.
    """
    whitener = objective.second_order.whitener
    matrices = np.array(
        [2 * whitener.band_weights(x) for x in objective.directions.T], np.complex64
    )
    return matrices.view(np.float32).reshape(*matrices.shape[:2], -1).transpose(1, 2, 0).copy()


def _block_scores(counts: CentredCounts, bands: Bands, blocks: Blocks, weights: Array) -> Array:
    """Return each block's part of Whittle's statistics, in single precision, as weights allow."""
    halves = np.zeros((len(weights), blocks.count, counts.types, counts.types), np.complex64)
    for band, of_stretches, parts in stretch_halves(counts, bands, blocks, np.float32):
        add_to_blocks(halves[band], of_stretches, parts)
    as_reals = halves.view(np.float32).reshape(*halves.shape[:2], -1)
    return np.asarray((as_reals @ weights).sum(axis=0, dtype=float))


def _simulated_covariance(
    objective: JointObjective, counts: CentredCounts, by_means: Array, tick: Tick
) -> Array:
    """Measure the statistics' covariance on simulations of the second-order fit."""
    fit, statistics = objective.second_order, by_means.shape[1]
    bands, blocks = fit.whittle.bands, Blocks.of(counts, _SIMULATED_BLOCKS)
    nu, a, b = fit.space.rates(fit.point)
    means = fit.space.parts(fit.point)[2]
    wanted_runs = -(-_BLOCKS_A_STATISTIC * statistics // blocks.count)
    affordable_runs = int(_MOST_EVENTS / (means.sum() + 2 * len(means)) / counts.observed.size)
    runs = max(1, min(wanted_runs, affordable_runs))
    # Thinning the immigrants keeps the clusters, and so the form of the covariance.
    thinning = min(1, _MOST_EVENTS / means.sum() / counts.observed.size)
    model = Model(nu * thinning, a, b)

    weights, rng = _direction_weights(objective), np.random.default_rng(0)
    covariance = np.zeros((statistics, statistics))
    for _ in range(runs):
        tick()
        simulated = _simulate_like(counts, model, thinning, rng)
        block_weights, sums = block_sums(simulated, blocks, bands.length)
        scores = _block_scores(simulated, bands, blocks, weights)
        second = scores - np.outer(block_weights, scores.sum(axis=0))
        _, third = objective.triples.measure(simulated, blocks, bands.length, sums)
        block_errors = np.hstack([second, third]) - sums / means @ by_means
        covariance += block_errors.T @ block_errors / runs

    of_whittle = slice(objective.directions.shape[1])
    missed = across_bands(missed_covariance(bands, blocks), objective.directions.T)
    covariance[of_whittle, of_whittle] += missed @ objective.directions
    # With few blocks for many statistics, the covariance is shrunk towards its diagonal.
    shrinkage = statistics / (statistics + runs * blocks.count)
    return np.asarray(covariance + shrinkage**2 * np.diag(np.diag(covariance)))


def _whitener_of(covariance: Array) -> Array:
    scale = 1 / np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    eigenvalues, eigenvectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    return np.asarray(scale[:, None] * eigenvectors / np.sqrt(np.maximum(eigenvalues, 1e-9)))


def _reversed(space: Space, point: Array) -> Array:
    """Return the point at which each type excites the types that excited it."""
    shares, decays, means = space.parts(point)
    return space.point(shares.swapaxes(0, 1) * (means / means[:, None])[..., None], decays, means)


def with_third_order(
    second_order: Spectrum, measurement: Measurement, tick: Tick
) -> tuple[Minimum[JointMisfit], Scatter] | None:
    """Return the estimate and its scatter, or `None` if no nearby fit suits the third cumulants."""
    space, start, counts = second_order.space, second_order.point, measurement.counts
    directions = orthonormal_basis(second_order.free_jacobian).T
    triples = Triples.of(counts, space.parts(start)[1])
    cumulants, cumulant_errors = triples.measure(
        counts, measurement.blocks, measurement.bands.length, measurement.periodogram.block_sums
    )
    identity = np.eye(directions.shape[1] + len(triples))
    unweighted = JointObjective(second_order, directions, triples, cumulants, identity)
    by_means = unweighted.at(space, start).jacobian(space.mean_coordinates)
    whitener = _whitener_of(_simulated_covariance(unweighted, counts, by_means, tick))
    objective = replace(unweighted, whitener=whitener)

    best = descend(objective, space, start, tick)
    if space.types > 1:  # second-order statistics hardly tell these two apart in wide bins
        other = descend(objective, space, _reversed(space, start), tick, best.loss)
        if other.converged and other.loss < best.loss - 0.05:
            best = other
    if not (best.converged and 2 * best.loss < _WORST_MISFIT * len(triples) + 20):
        return None

    whittle_errors = measurement.block_errors(second_order.whitener) @ directions
    block_errors = (
        np.hstack([whittle_errors, cumulant_errors]) - measurement.block_mean_errors @ by_means
    )
    return best, Scatter(
        best.evaluation.residuals,
        best.evaluation.free_jacobian,
        block_errors @ whitener,
        measurement.block_mean_errors,
        measurement.missed,
        from_whittle=(directions @ whitener[: directions.shape[1]]).T,
    )
