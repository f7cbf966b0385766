"""Estimate a baseline that varies, given the kernels.

The counts less their offspring are an estimate of the immigrants in each bin, without bias and with
nearly independent errors. The baseline is a regression of those.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....._input._numbers import Array
from ....._models import Model
from ...._baselines._baseline import Baseline
from ...._baselines._in_bins import Design
from ...._baselines._mean_response import MeanResponse, level_before
from ..._estimate import Estimate
from ._regression import Regression, estimate_dispersion, regress

_BLOCKS = 128
_MOST_PERTURBATIONS = 24
_STEP = 1e-4


def _kernel_perturbations(kernels: Estimate) -> list[tuple[Array, Array]]:
    """Return changes of ``a`` and ``b`` whose squares add up to their covariance.

    Many are mixed into a few by random signs, and those add up to it on average.
    """
    if not kernels.terms:
        return []
    eigenvalues, eigenvectors = np.linalg.eigh(kernels.covariance)
    changes = (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))).T
    if len(changes) > _MOST_PERTURBATIONS:
        signs = np.random.default_rng(0).choice([-1, 1], (_MOST_PERTURBATIONS, len(changes)))
        changes = signs @ changes / np.sqrt(_MOST_PERTURBATIONS)
    of_a, of_b = np.tensordot(changes, kernels.jacobians["a"], 1), changes @ kernels.jacobians["b"]
    return list(zip(of_a, of_b, strict=True))


@dataclass(frozen=True)
class Immigration:
    """A baseline, with each type's regression and what was regressed.

    ``filled_counts`` has a missing count at its mean, and ``immigrants`` is those less their
    offspring. Both are by series, type and bin.
    """

    design: Design
    baseline: Baseline
    regressions: list[Regression]
    filled_counts: Array
    immigrants: Array

    @classmethod
    def of(cls, design: Design, counts: Array, means: Array, model: Model) -> Immigration:
        """Estimate it, given the counts' smooth means and a model of the mean baseline."""
        filled_counts = np.where(design.observed[:, None], counts, means)
        before = level_before(design, means)
        without_offspring = MeanResponse.of(model.a, model.b).inverse()
        immigrants = without_offspring.run(filled_counts, before)
        # The offspring that are expected add to the noise, and so to the regression's weights.
        offspring = np.maximum(
            means - without_offspring.run(means, before), model.branching_matrix @ means
        )
        regressions = []
        for kind in range(counts.shape[1]):
            response = immigrants[:, kind] + offspring[:, kind]
            dispersion = estimate_dispersion(design, response, means[:, kind])
            regressions.append(
                regress(design, response, offset=offspring[:, kind], dispersion=dispersion)
            )
        coefficients = np.column_stack([regression.coefficients for regression in regressions])
        return cls(
            design,
            design.as_baseline(coefficients, model.nu),
            regressions,
            filled_counts,
            immigrants,
        )

    def _regression_variances(self, kind: int, influence: Array, selector: Array) -> Array:
        """Return the variances of one type's coefficients, if the kernels were known.

        Each is the largest of three: between blocks, between bins, and half the model's own. Where
        a covariate drives the baseline to 0, the residuals have no weight left for the first two.
        """
        design, regression = self.design, self.regressions[kind]
        residuals = design.sum_by_cell(
            self.immigrants[:, kind] - design.observed_rates(regression.coefficients)
        )
        by_bin = design.matrix @ influence * (regression.weights * residuals)[:, None]
        by_block = np.add.reduceat(by_bin, np.unique(np.arange(_BLOCKS) * len(by_bin) // _BLOCKS))
        of_model = np.sum(selector * influence, axis=0)
        variances = np.max(
            [np.sum(by_block**2, axis=0), np.sum(by_bin**2, axis=0), of_model / 2], axis=0
        )
        return np.asarray(variances / (1 - min(design.layout.size / design.observed.sum(), 0.5)))

    def coefficient_variances(self, kernels: Estimate) -> Array:
        """Return the variances of the covariates' coefficients, by covariate and type.

        They add what the kernels' own error does to the immigrants.
        """
        design, layout = self.design, self.design.layout
        # Its columns pick the coefficients out, in the covariates' own units.
        selector = (
            np.eye(layout.size, layout.covariates, -layout.effects.start)
            / design.covariate_scales[1]
        )
        influences = [regression.factors.solve(selector) for regression in self.regressions]
        variances = np.column_stack(
            [self._regression_variances(kind, x, selector) for kind, x in enumerate(influences)]
        )
        before = level_before(design, self.filled_counts)

        def immigrants_under(a: Array, b: Array) -> Array:
            return MeanResponse.of(a, b).inverse().run(self.filled_counts, before)

        a, b = kernels.model.a, kernels.model.b
        unperturbed = immigrants_under(a, b)
        for of_a, of_b in _kernel_perturbations(kernels):
            change = (
                immigrants_under(a + _STEP * of_a, b * np.exp(_STEP * of_b / b)) - unperturbed
            ) / _STEP
            for kind, regression in enumerate(self.regressions):
                score = design.matrix.T @ (regression.weights * design.sum_by_cell(change[:, kind]))
                variances[:, kind] += (score @ influences[kind]) ** 2
        return variances
