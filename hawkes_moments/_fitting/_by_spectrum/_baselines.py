"""From counts and kernels to a baseline that varies, and to the mean counts that it gives.

The counts less their offspring are an estimate of the baseline in each bin, without bias and with
nearly independent errors. The baseline is a regression of those.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._input._numbers import Array
from .._shared._baseline import Baseline
from ._regression import Design, Regression, regress
from ._response import Response

_BLOCKS = 128


def mean_counts(design: Design, counts: Array, guess: Array | None = None) -> Array:
    """Regress the counts themselves, with each phase free, perhaps as a factor on a guess.

    Their residuals then hold no trace of the baseline, whatever the kernels are.
    """
    means = np.empty(counts.shape)
    for kind, own in enumerate(counts.swapaxes(0, 1)):
        exposure = np.ones(1) if guess is None else guess[:, kind]
        found = regress(design, design.gather(own), design.gather(exposure))
        means[:, kind] = design.rates(found.values) * exposure
        means[:, kind] *= own.sum() / means[:, kind].sum()
    return means


def _at_first(design: Design, values: Array, weights: Array) -> Array:
    """Return the mean over the beginning of each series, which stands for the time before it."""
    count = np.maximum(weights.sum(axis=1, keepdims=True) // 50, max(design.layout.phases, 8))
    early = weights & (np.cumsum(weights, axis=1) <= count)
    totals = np.einsum("sit,st->si", values, early)
    return np.asarray(totals / np.maximum(early.sum(axis=1, keepdims=True), 1))


def _everywhere(design: Design, baseline: Baseline) -> Array:
    """Return a baseline by series, type and bin, in the bins that were not observed too."""
    series, bins = design.observed.shape
    covariates = None
    if design.covariates:
        values = np.broadcast_to(design.covariates.values, (series, bins, design.layout.covariates))
        covariates = values.reshape(series * bins, -1)
    rates = baseline.at(*np.divmod(np.arange(series * bins), bins), covariates)
    return rates.reshape(series, bins, -1).swapaxes(1, 2)


def _as_baseline(design: Design, found: Sequence[Regression], means: Array) -> Baseline:
    """Return a baseline in the covariates' own units, with given means over the observed bins."""
    layout, (centres, deviations) = design.layout, design.scales
    values = np.column_stack([own.values for own in found])
    totals = np.array([design.rates(own).sum() for own in values.T])
    values[layout.cycle.stop :] /= deviations[:, None]
    logs = np.log(means * design.observed.sum() / totals) - centres @ values[layout.cycle.stop :]
    seen = layout.phase_at(np.flatnonzero(design.observed.any(axis=0)))
    return Baseline(layout, values).scaled(logs).bridged(np.isin(np.arange(layout.phases), seen))


def _dispersion(design: Design, values: Array, means: Array) -> float:
    """Return the variance over the mean, from differences between bins of one phase."""
    lag = max(design.layout.phases, 1)
    both = design.observed[:, lag:] & design.observed[:, :-lag]
    residuals = values - means
    squares = np.sum((residuals[:, lag:] - residuals[:, :-lag])[both] ** 2)
    return float(max(squares / max(np.sum((means[:, lag:] + means[:, :-lag])[both]), 1e-300), 0.2))


def _smooth_means(design: Design, counts: Array, means: Array) -> Array:
    """Return the counts' means in every bin. Weights from a rough cycle would follow its noise."""
    exposure, found = design.gather(np.ones(1)), []
    for own, rough in zip(counts.swapaxes(0, 1), means.swapaxes(0, 1), strict=True):
        dispersion = _dispersion(design, own, rough)
        found.append(regress(design, design.gather(own), exposure, 0.0, dispersion))
    overall = counts.sum(axis=(0, 2)) / design.observed.sum()
    return _everywhere(design, _as_baseline(design, found, overall))


@dataclass(frozen=True)
class Immigration:
    """A baseline, with the counts less their offspring and each type's regression of those."""

    design: Design
    baseline: Baseline
    filled: Array
    immigrants: Array
    regressions: list[Regression]

    @classmethod
    def of(cls, design: Design, counts: Array, means: Array, rates: Sequence[Array]) -> Immigration:
        """Estimate it, given the counts' means and the model's ``nu``, ``a`` and ``b``."""
        (nu, a, b), observed = rates, design.observed
        means = _smooth_means(design, counts, means)
        # A missing count is taken at its mean, which leaves no bias.
        filled, before = (
            np.where(observed[:, None], counts, means),
            _at_first(design, means, observed),
        )
        inverse = Response.of(a, b).inverse()
        immigrants = inverse.run(filled, before)
        # The offspring that are expected add to the noise, and so to the regression's weights.
        offsets = np.maximum(means - inverse.run(means, before), np.sum(a / b, axis=2) @ means)
        regressions = []
        for kind in range(len(nu)):
            response = immigrants[:, kind] + offsets[:, kind]
            exposure, offset = design.gather(np.ones(1)), design.gather(offsets[:, kind])
            dispersion = _dispersion(design, response, means[:, kind])
            regressions.append(
                regress(design, design.gather(response), exposure, offset, dispersion)
            )
        return cls(design, _as_baseline(design, regressions, nu), filled, immigrants, regressions)

    def means(self, a: Array, b: Array) -> Array:
        """Return the mean counts under some kernels."""
        rates = _everywhere(self.design, self.baseline)
        before = _at_first(self.design, rates, self.design.observed)
        return np.maximum(Response.of(a, b).run(rates, before), 1e-300)

    def coefficient_errors(self, a: Array, b: Array, moves: Sequence[tuple[Array, Array]]) -> Array:
        """Return the errors of the covariates' coefficients, by covariate and type.

        One part is the scatter between blocks. The other comes from the kernels' own error, whose
        covariance is the sum of the squares of some ``moves`` of ``a`` and ``b``.
        """
        design, layout = self.design, self.design.layout
        units = np.eye(layout.size, layout.covariates, -layout.cycle.stop) / design.scales[1]
        before = _at_first(design, self.filled, design.observed)
        variances = np.zeros((layout.covariates, len(a)))
        solved = [own.solver.solve(units) for own in self.regressions]
        for kind, own in enumerate(self.regressions):
            residuals = design.gather(self.immigrants[:, kind] - design.rates(own.values))
            parts = design.matrix @ solved[kind] * (own.weights * residuals)[:, None]
            cuts = np.unique(np.arange(_BLOCKS) * len(parts) // _BLOCKS)
            # Where a covariate drives the baseline to 0, the residuals have no weight left.
            expected = np.sum(units * solved[kind], axis=0) / 2
            seen = np.sum(np.add.reduceat(parts, cuts) ** 2, axis=0), np.sum(parts**2, axis=0)
            variances[:, kind] = np.max([*seen, expected], axis=0)
        variances /= 1 - min(layout.size / design.observed.sum(), 0.5)
        step, here = 1e-4, Response.of(a, b).inverse().run(self.filled, before)
        for by_a, by_b in moves:
            moved = Response.of(a + step * by_a, b * np.exp(step * by_b / b)).inverse()
            change = (moved.run(self.filled, before) - here) / step
            for kind, own in enumerate(self.regressions):
                pull = design.matrix.T @ (own.weights * design.gather(change[:, kind]))
                variances[:, kind] += (pull @ solved[kind]) ** 2
        return np.sqrt(variances)
