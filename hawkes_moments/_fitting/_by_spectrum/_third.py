"""One more step, with third cumulants.

It is the generalised method of moments on those and on Whittle's score. Their covariance involves
cumulants up to order six. It is measured on simulations of the second-order fit, as weights from
the data themselves would be correlated with the errors that they weigh.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._input._numbers import Array
from ..._models import Model
from ._descent import Minimum, descend
from ._inference import Scatter, across_bands, block_parts, unseen_shares
from ._points import STEP, Space
from ._series import Series
from ._spectra import Blocks, Periodogram, periodogram
from ._triples import Triples
from ._whittle import Whittle

MOST_TYPES = 10
_BLOCKS_A_STATISTIC = 100
_MOST_EVENTS = 2e7


@dataclass(frozen=True)
class Combined:
    """Whittle's residuals along the ``directions`` that a fit can move them, and the triples'."""

    whittle: Whittle
    frame: Array
    directions: Array
    triples: Triples
    cumulants: Array
    whitener: Array

    def losses(self, space: Space, points: Array) -> Array:
        """Return half the squared residuals."""
        misfit = self.whittle.measured - self.whittle.expected(space, points)
        second = self.whittle.whitened(self.frame, misfit) @ self.directions
        third = [self.cumulants - self.triples.predicted(space.model(x), False) for x in points]
        return np.asarray(np.sum((np.hstack([second, third]) @ self.whitener) ** 2, axis=1) / 2)

    def linearised(
        self, space: Space, point: Array, with_means: bool = False
    ) -> tuple[Array, Array]:
        """Return the residuals and their slope."""
        residuals, slope = self.whittle.linearised(space, point, with_means, self.frame)
        value, *by_rates = self.triples.predicted(space.model(point), True)
        moved = space.rates(space.neighbours(point, with_means))
        rates = np.hstack([x.reshape(len(x), -1) for x in moved])
        slope = np.hstack([slope @ self.directions, (rates[1:] - rates[0]) / STEP @ by_rates])
        residuals = np.append(residuals @ self.directions, self.cumulants - value)
        return residuals @ self.whitener, slope @ self.whitener


def _simulated(model: Model, bins: int, rng: np.random.Generator) -> Series:
    """Draw counts. The first tenth is dropped, which is as good as stationary for weights."""
    path = model.simulate(1.1 * bins, rng=rng, max_events=2**62)
    cells = (path.types * bins + (path.times - 0.1 * bins).astype(int) % bins)[
        path.times >= 0.1 * bins
    ]
    return Series.of(
        np.bincount(cells, minlength=len(model.nu) * bins).reshape(1, -1, bins) * 1.0, 1
    )


def _covariance(
    problem: Combined, found: Minimum, series: Series, by_means: Array, tick: Callable[[], object]
) -> Array:
    """Measure the statistics' covariance on one series after another, with the data's own gaps."""
    space, model, whittle = found.space, found.space.model(found.point), problem.whittle
    means, blocks = space.parts(found.point)[2], Blocks.of(series, 256)
    # Thinning the immigrants keeps the clusters, and so the form of the covariance.
    wanted = -(-_BLOCKS_A_STATISTIC * by_means.shape[1] // blocks.groups)
    runs = max(
        1, min(wanted, int(_MOST_EVENTS / (means.sum() + 2 * len(means)) / series.observed.size))
    )
    scale = min(1, _MOST_EVENTS / means.sum() / series.observed.size)
    model = Model(model.nu * scale, model.a, model.b)
    rng, rows = np.random.default_rng(0), []
    for _ in range(runs):
        tick()
        drawn = _simulated(model, series.observed.size, rng)
        centred = drawn.centred.reshape(len(means), *series.observed.shape).swapaxes(0, 1)
        twin = Series(
            centred * series.observed[:, None] / np.sqrt(scale),
            series.observed,
            means,
            series.phase_means,
        )
        rows.append(
            _parts(problem, twin, blocks, periodogram(twin, whittle.bands, blocks), by_means)[1]
        )
    parts = np.vstack(rows)
    covariance = parts.T @ parts / runs
    size = problem.directions.shape[1]
    missed = across_bands(unseen_shares(whittle, blocks), problem.directions.T)
    covariance[:size, :size] += missed @ problem.directions
    doubt = len(covariance) / (len(covariance) + len(parts))
    return np.asarray(covariance + doubt**2 * np.diag(np.diag(covariance)))


def _parts(
    problem: Combined, series: Series, blocks: Blocks, measured: Periodogram, by_means: Array
) -> tuple[Array, Array]:
    """Return the third cumulants, and each block's part of all the statistics' errors."""
    length = problem.whittle.bands.length
    cumulants, third = problem.triples.measured(series, blocks, length, measured.sums)
    second = block_parts(problem.whittle, problem.frame, measured) @ problem.directions
    return cumulants, np.hstack([second, third]) - measured.sums / series.means @ by_means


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
    frame = whittle.expected(space, found.point[None])[0]
    directions = np.linalg.qr(whittle.linearised(space, found.point)[1].T)[0]
    size = directions.shape[1] + triples.bins.shape[1]
    problem = Combined(
        whittle, frame, directions, triples, np.zeros(triples.bins.shape[1]), np.eye(size)
    )
    by_means = problem.linearised(space, found.point, True)[1][space.free :]
    cumulants, parts = _parts(problem, series, blocks, measured, by_means)
    covariance = _covariance(problem, found, series, by_means, tick)
    scale = 1 / np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    whitener = scale[:, None] * vectors / np.sqrt(np.maximum(values, 1e-9))
    problem = Combined(whittle, frame, directions, triples, cumulants, whitener)
    best = descend(problem, space, found.point, tick)
    if space.types > 1:  # second-order statistics hardly tell these two apart in wide bins
        other = descend(problem, space, _reversed(found), tick, best.loss)
        best = other if other.converged and other.loss < best.loss - 0.05 else best
    residuals, slope = problem.linearised(space, best.point)
    basis = (directions @ whitener[: directions.shape[1]]).T
    unseen, moves = unseen_shares(whittle, blocks), measured.sums / series.means
    return (
        best,
        Scatter(residuals, slope, parts @ whitener, moves, unseen, basis),
        size - space.free,
    )
