"""From counts to an estimate: the kernels, and in turns with them a baseline that varies."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ...._input._numbers import Array
from ...._models import Model
from ..._baselines._in_bins import Design
from ..._baselines._mean_response import mean_counts
from ..._data._centred_counts import CentredCounts
from ..._data._counts import Counts
from .._estimate import ChiSquaredTest, Estimate, values_of
from .._linear_algebra import spectral_radius_jacobian
from .._progress import Tick
from ._bands import Bands, make_bands
from ._covariance import covariance_at
from ._scatter import Measurement, Scatter, spectrum_test
from ._scoring import Minimum
from ._search import Search
from ._third_order import with_third_order
from ._varying_baseline import Immigration, leverages, rough_means, smooth_means
from ._whittle import Whittle

_MOST_TURNS = 6
_SETTLED = 0.5
"""A smaller chi-squared change in a type's mean counts is lost in their noise."""


def _poisson_estimate(counts: CentredCounts, test: ChiSquaredTest) -> Estimate:
    """Return the mean rates, with no excitation."""
    model = Model(counts.means, np.zeros((counts.types, counts.types, 1)), np.ones(1))
    squares = np.einsum("sit,sit->i", counts.values, counts.values) / counts.variance_kept(1)
    return Estimate(
        model=model,
        terms=0,
        values=values_of(model),
        jacobians={"nu": np.eye(counts.types)},
        covariance=np.diag(squares / counts.observed_bins**2),
        converged=True,
        test=test,
    )


def _as_estimate(
    optimum: Minimum[Any], scatter: Scatter, counts: CentredCounts, order: int, test: ChiSquaredTest
) -> Estimate:
    """Return the rates at an optimum. Decays that were estimated come from the fastest down."""
    space, point = optimum.space, optimum.point
    nu, a, b = space.rates(point)
    coordinates = np.append(space.free_coordinates, space.mean_coordinates)
    of_nu, of_a, of_b = (jacobian[coordinates] for jacobian in space.rate_jacobians(point))
    of_matrix = np.sum((of_a - a / b * of_b[:, None, None]) / b, axis=-1)
    terms = np.argsort(-b) if space.decays_are_free else np.arange(space.terms)
    model = Model(nu, a[..., terms], b[terms])
    slowest, fastest = np.exp(space.log_decay_range)
    is_at_bound = space.decays_are_free & ((b < 1.01 * slowest) | (b > 0.99 * fastest))
    return Estimate(
        model=model,
        terms=space.terms,
        values=values_of(model),
        jacobians={
            "nu": of_nu,
            "a": of_a[..., terms],
            "b": of_b[:, terms],
            "branching_matrix": of_matrix,
            "branching_ratio": spectral_radius_jacobian(model.branching_matrix, of_matrix),
        },
        covariance=covariance_at(space, point, scatter, counts, order),
        converged=optimum.converged,
        is_at_bound={"b": is_at_bound[terms]},
        test=test,
        order=order,
        log_likelihood=-optimum.loss if order == 2 else np.nan,
        parameters=space.free,
    )


def estimate_kernels(
    counts: CentredCounts,
    tick: Tick,
    terms: int | None = None,
    decays: Array | None = None,
    order: int = 2,
    bands: Bands | None = None,
) -> Estimate:
    """Fit the kernels, at the counts' own mean rates."""
    measurement = Measurement.of(counts, bands)
    search = Search(
        Whittle(measurement.bands, measurement.periodogram.matrices), counts.means, tick
    )
    if decays is not None:
        optimum: Minimum[Any] | None = search.with_decays(decays)
    elif terms is not None:
        optimum = search.with_terms(terms)
    else:
        optimum = search.with_terms_by_test(counts, measurement.inflation)

    if optimum is None:
        scatter = measurement.scatter(search.poisson().evaluation)
        without_parameters = replace(scatter, jacobian=scatter.jacobian[:0])
        return _poisson_estimate(
            counts, spectrum_test(without_parameters, measurement.bands, counts.types)
        )
    scatter = measurement.scatter(optimum.evaluation)
    test = spectrum_test(scatter, measurement.bands, counts.types)
    if order == 3 and (third := with_third_order(optimum.evaluation, measurement, tick)):
        return _as_estimate(*third, counts, 3, test)
    return _as_estimate(optimum, scatter, counts, 2, test)


def _with_baseline(kernels: Estimate, immigration: Immigration) -> Estimate:
    """Add a baseline, and any covariates' coefficients as coordinates of their own."""
    baseline = immigration.baseline
    if not baseline.layout.covariates:
        return replace(kernels, baseline=baseline)
    coefficients = baseline.coefficients[baseline.layout.effects]
    variances = immigration.coefficient_variances(kernels)
    before, added = len(kernels.covariance), coefficients.size
    jacobians = {
        name: np.concatenate([jacobian, np.zeros((added, *jacobian.shape[1:]))])
        for name, jacobian in kernels.jacobians.items()
    }
    jacobians["coefficients"] = np.eye(before + added, added, -before).reshape(
        -1, *coefficients.shape
    )
    return replace(
        kernels,
        baseline=baseline,
        values=kernels.values | {"coefficients": coefficients},
        jacobians=jacobians,
        covariance=block_diag(kernels.covariance, np.diag(variances.ravel())),
    )


def _on_varying_means(counts: Array, design: Design, means: Array) -> CentredCounts:
    trend = design.layout.trend or 0
    return CentredCounts.on_varying_means(counts, design.observed, means, leverages(design), trend)


def centre(counts: Counts, design: Design, estimate: Estimate | None = None) -> CentredCounts:
    """Subtract the counts' own mean. An estimate tells how long a covariate's effect lasts."""
    if design.layout.is_constant:
        return CentredCounts.on_constant_means(counts.values, counts.observed)
    guess = None
    if estimate is not None and estimate.baseline is not None and design.covariates:
        guess = mean_counts(design, estimate.baseline, estimate.model)
    values = counts.values.astype(float)
    return _on_varying_means(values, design, rough_means(design, values, guess))


def _estimate_with_baseline(
    counts: Array, design: Design, terms: int | None, decays: Array | None, order: int, tick: Tick
) -> tuple[Estimate, CentredCounts]:
    """Centre the counts on a regression, fit the kernels, and take the offspring out of the mean.

    Offspring carry a covariate's effect into later bins, so with covariates the mean counts depend
    on the kernels, and the two are fitted in turns.
    """
    means = rough_means(design, counts)
    centred = _on_varying_means(counts, design, means)
    bands = make_bands(centred)

    def fit_at(means: Array, order: int) -> tuple[Estimate, Immigration, CentredCounts]:
        recentred = CentredCounts.on_varying_means(
            counts, design.observed, means, centred.leverages, centred.trend
        )
        kernels = estimate_kernels(recentred, tick, terms, decays, order, bands)
        immigration = Immigration.of(
            design, counts, smooth_means(design, counts, means), kernels.model
        )
        return kernels, immigration, recentred

    is_settled = False
    for _ in range(_MOST_TURNS if design.covariates else 0):
        kernels, immigration, centred = fit_at(means, 2)
        last_means = means
        means = rough_means(
            design, counts, mean_counts(design, immigration.baseline, kernels.model)
        )
        change = 2 * np.sum((means - last_means) ** 2 / np.maximum(means + last_means, 1e-300))
        is_settled = change < _SETTLED * counts.shape[1]
        if is_settled:
            break
    if not is_settled or order == 3:
        kernels, immigration, centred = fit_at(means, order)
    return _with_baseline(kernels, immigration), centred


def estimate_by_spectrum(
    counts: Counts, design: Design, terms: int | None, decays: Array | None, order: int, tick: Tick
) -> tuple[Estimate, CentredCounts]:
    """Fit the kernels and the baseline. Also return the counts less their fitted mean."""
    layout = design.layout
    if layout.phases or layout.covariates or layout.trend is not None:
        return _estimate_with_baseline(
            counts.values.astype(float), design, terms, decays, order, tick
        )
    centred = centre(counts, design)
    return estimate_kernels(centred, tick, terms, decays, order), centred
