"""One more step, with third cumulants.

It is the generalised method of moments on those and on Whittle's score. Their covariance involves
cumulants up to order six. It is measured on simulations of the second-order fit, as weights from
the data themselves would be correlated with the errors that they weigh.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._input._numbers import Array
from ..._models import Model
from .._shared._matrices import orthonormal
from ._descent import Minimum, descend
from ._inference import Scatter, across_bands, block_parts, missed_covariance
from ._points import Space
from ._series import Series
from ._spectra import Blocks, Periodogram, add_by_group, band_parts, block_sums
from ._triples import Triples
from ._whittle import Frame, Spectrum, Whittle

MOST_TYPES = 10
_BLOCKS_A_STATISTIC = 100
_MOST_EVENTS = 2e7


@dataclass(frozen=True)
class Combined:
    """Whittle's residuals along the ``directions`` that a fit can move them, and the triples'."""

    whittle: Whittle
    frame: Frame
    directions: Array
    triples: Triples
    cumulants: Array
    whitener: Array

    def at(self, space: Space, point: Array) -> _Misfit:
        """Evaluate a point."""
        return _Misfit(self, space, point)


class _Misfit:
    """The whitened residuals at a point. The loss is half their square."""

    def __init__(self, problem: Combined, space: Space, point: Array) -> None:
        self.problem, self.space, self.point = problem, space, point
        self._second, self._third = (
            problem.whittle.at(space, point),
            problem.triples.at(space, point),
        )
        second = self._second.residuals(problem.frame) @ problem.directions
        third = problem.cumulants - self._third.values()
        self.residuals = np.append(second, third) @ problem.whitener
        self.loss = float(self.residuals @ self.residuals / 2)

    def slope(self, coordinates: Array) -> Array:
        """Return the prediction's derivatives, a row for each of some coordinates."""
        second = self._second.slope(coordinates, self.problem.frame) @ self.problem.directions
        return np.asarray(
            np.hstack([second, self._third.slope(coordinates)]) @ self.problem.whitener
        )

    @cached_property
    def free_slope(self) -> Array:
        """The slope in the free coordinates."""
        return self.slope(self.space.moving(False))

    def pull(self) -> Array:
        """Return minus the loss's gradient."""
        problem = self.problem
        second, third = np.split(problem.whitener @ self.residuals, [problem.directions.shape[1]])
        of_second = self._second.pulled(problem.directions @ second, problem.frame)
        return np.asarray(of_second + self._third.pulled(third))

    def curvature(self) -> Array:
        """Return the expectation of its second derivatives."""
        return np.asarray(self.free_slope @ self.free_slope.T)


def _simulated(model: Model, like: Series, scale: float, rng: np.random.Generator) -> Series:
    """Draw counts with the data's own gaps, and ``scale`` times its immigrants.

    The first tenth is dropped, which is as good as stationary for weights.
    """
    types, bins = len(like.means), like.observed.size
    path = model.simulate(1.1 * bins, rng=rng, max_events=2**62)
    first = np.searchsorted(path.times, 0.1 * bins)
    places = np.minimum((path.times[first:] - 0.1 * bins).astype(int), bins - 1)
    counts = np.bincount(path.types[first:] * bins + places, minlength=types * bins)
    counts = counts.reshape(types, bins) / np.sqrt(scale)
    counts -= counts.mean(axis=1, keepdims=True)
    centred = counts.reshape(types, *like.observed.shape).swapaxes(0, 1) * like.observed[:, None]
    return replace(like, centred=centred, level=None)


def _rough_scores(problem: Combined, series: Series, blocks: Blocks, weights: Array) -> Array:
    """Return each group's part of Whittle's statistics, well enough for weights."""
    types = len(series.means)
    halves = np.zeros((len(weights), blocks.groups, types, types), np.complex64)
    for band, groups, parts in band_parts(series, problem.whittle.bands, blocks, np.float32):
        add_by_group(halves[band], groups, parts)
    pairs = halves.view(np.float32).reshape(*halves.shape[:2], -1)
    return np.asarray((pairs @ weights).sum(axis=0, dtype=float))


def _covariance(
    problem: Combined, found: Minimum, series: Series, by_means: Array, tick: Callable[[], object]
) -> Array:
    """Measure the statistics' covariance on one series after another."""
    space, model, whittle = found.space, found.space.model(found.point), problem.whittle
    means, blocks, length = (
        space.parts(found.point)[2],
        Blocks.of(series, 256),
        whittle.bands.length,
    )
    # Thinning the immigrants keeps the clusters, and so the form of the covariance.
    wanted = -(-_BLOCKS_A_STATISTIC * by_means.shape[1] // blocks.groups)
    runs = max(
        1, min(wanted, int(_MOST_EVENTS / (means.sum() + 2 * len(means)) / series.observed.size))
    )
    scale = min(1, _MOST_EVENTS / means.sum() / series.observed.size)
    model = Model(model.nu * scale, model.a, model.b)
    # By band, then the real and imaginary parts of a matrix, then the direction.
    matrices = np.array([2 * problem.frame.weights(x) for x in problem.directions.T], np.complex64)
    weights = matrices.view(np.float32).reshape(*matrices.shape[:2], -1).transpose(1, 2, 0).copy()
    rng, covariance = np.random.default_rng(0), np.zeros((by_means.shape[1],) * 2)
    for _ in range(runs):
        tick()
        twin = _simulated(model, series, scale, rng)
        shares, sums = block_sums(twin, blocks, length)
        scores = _rough_scores(problem, twin, blocks, weights)
        third = problem.triples.measured(twin, blocks, length, sums)[1]
        parts = np.hstack([scores - np.outer(shares, scores.sum(axis=0)), third])
        parts -= sums / means @ by_means
        covariance += parts.T @ parts / runs
    size = problem.directions.shape[1]
    missed = across_bands(missed_covariance(whittle, blocks), problem.directions.T)
    covariance[:size, :size] += missed @ problem.directions
    doubt = len(covariance) / (len(covariance) + runs * blocks.groups)
    return np.asarray(covariance + doubt**2 * np.diag(np.diag(covariance)))


def _reversed(found: Minimum) -> Array:
    """Return the point at which each type excites the types that excited it."""
    shares, decays, means = found.space.parts(found.point)
    return found.space.point(
        shares.swapaxes(0, 1) * (means / means[:, None])[..., None], decays, means
    )


def with_third_order(
    whittle: Whittle,
    found: Minimum,
    series: Series,
    measured: Periodogram,
    blocks: Blocks,
    tick: Callable[[], object],
) -> tuple[Minimum, Scatter, int]:
    """Return the estimate, its scatter, and the number of statistics beyond the parameters."""
    space, triples = found.space, Triples.of(series, found.space.parts(found.point)[1])
    here = found.evaluation
    assert isinstance(here, Spectrum)
    directions, moves = orthonormal(here.free_slope).T, measured.sums / series.means
    size = directions.shape[1] + triples.bins.shape[1]
    cumulants, third = triples.measured(series, blocks, whittle.bands.length, measured.sums)
    problem = Combined(whittle, here.frame, directions, triples, cumulants, np.eye(size))
    by_means = problem.at(space, found.point).slope(space.moving(True)[space.free :])
    parts = np.hstack([block_parts(here.frame, measured) @ directions, third]) - moves @ by_means
    covariance = _covariance(problem, found, series, by_means, tick)
    scale = 1 / np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    whitener = scale[:, None] * vectors / np.sqrt(np.maximum(values, 1e-9))
    problem = replace(problem, whitener=whitener)
    best = descend(problem, space, found.point, tick)
    if space.types > 1:  # second-order statistics hardly tell these two apart in wide bins
        other = descend(problem, space, _reversed(found), tick, best.loss)
        best = other if other.converged and other.loss < best.loss - 0.05 else best
    there, basis = best.evaluation, (directions @ whitener[: directions.shape[1]]).T
    assert isinstance(there, _Misfit)
    missed = missed_covariance(whittle, blocks)
    scatter = Scatter(there.residuals, there.free_slope, parts @ whitener, moves, missed, basis)
    return best, scatter, size - directions.shape[1]
