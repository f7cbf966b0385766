"""From counts to an estimate, by maximum likelihood."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._input._numbers import Array
from ...._models import Model
from ..._baselines._in_bins import Design
from ..._baselines._smoothing import baseline_parameters
from ..._data._centred_counts import CentredCounts
from ..._data._counts import Counts
from .._estimate import FASTEST_DECAY, Estimate, values_of
from .._linear_algebra import spectral_radius_jacobian
from .._progress import Tick
from .._spectrum import centre, estimate_kernels
from ._climb import Optimum
from ._covariance import reduced_covariance
from ._information import phase_information
from ._likelihood import Evaluation, Problem
from ._residual_test import residual_test
from ._search import Search

_MOST_TYPES_WITH_PILOT = 5
"""Whittle's estimate is one of the starts. With more types it can take longer than all the rest."""

_LARGEST_COUNT = 1e10
"""Beyond it, rounding spoils the standard errors."""


def _free_parameters(here: Evaluation) -> float:
    space = here.likelihood.space
    layout = space.layout
    information = phase_information(here) if layout.phases else np.empty((space.types, 0))
    of_baseline = baseline_parameters(
        layout, information, here.likelihood.smoothness, spares_sinusoid=True
    )
    return float(space.kernel_parameters + np.count_nonzero(space.has_factor) + of_baseline)


def _kernel_jacobians(here: Evaluation, reduced: Array, terms: Array) -> dict[str, Array]:
    """Return the derivatives of the kernels' values, with the terms in some order."""
    space = here.likelihood.space
    children, decays, _, _ = here.point
    of_children = reduced[:, space.children].reshape(-1, *children.shape)
    of_b = np.zeros((len(reduced), space.terms))
    if space.slowest_decay is not None:
        of_b = reduced[:, space.decays] * decays
    of_a = of_children * decays + children * of_b[:, None, None]
    of_matrix = of_children.sum(axis=-1)
    return {
        "a": of_a[..., terms],
        "b": of_b[:, terms],
        "branching_matrix": of_matrix,
        "branching_ratio": spectral_radius_jacobian(children.sum(axis=-1), of_matrix),
    }


def _as_estimate(optimum: Optimum, tick: Tick) -> Estimate:
    """Return the values at an optimum. Decays that were estimated come from the fastest down."""
    here = optimum.here
    design = here.likelihood.problem.design
    space = here.likelihood.space
    children, decays, _, coefficients = here.point
    terms = np.arange(len(decays))
    is_at_bound = np.zeros(len(decays), bool)
    if space.slowest_decay is not None:
        terms = np.argsort(-decays)
        is_at_bound = (decays < 1.01 * space.slowest_decay) | (decays > 0.99 * FASTEST_DECAY)
    model = Model(here.mean_baseline, (children * decays)[..., terms], decays[terms])
    parameters = _free_parameters(here)
    covariance = reduced_covariance(here, parameters, tick)

    reduced = np.eye(len(covariance))
    values = values_of(model) | {"dispersion": here.point.dispersion}
    jacobians = {
        "nu": reduced[:, -space.types :],
        "dispersion": reduced[:, space.factor_variances][:, :-1],
    }
    if space.terms:
        jacobians |= _kernel_jacobians(here, reduced, terms)
    baseline = None
    if not design.layout.is_constant:
        baseline = design.as_baseline(coefficients.T, here.mean_baseline)
    if baseline is not None and design.layout.covariates:
        effects = design.layout.effects
        values["coefficients"] = baseline.coefficients[effects]
        deviations = design.covariate_scales[1][:, None]
        jacobians["coefficients"] = reduced[:, space.coefficients[:, effects].T] / deviations
    return Estimate(
        model=model,
        terms=space.terms,
        values=values,
        jacobians=jacobians,
        covariance=covariance,
        converged=optimum.converged,
        is_at_bound={"b": is_at_bound[terms]},
        baseline=baseline,
        test=residual_test(here),
        log_likelihood=float(here.log_likelihoods.sum()),
        parameters=parameters,
        start_variance=here.point.start_variance,
    )


def estimate_by_likelihood(
    counts: Counts, design: Design, terms: int | None, decays: Array | None, tick: Tick
) -> tuple[Estimate, CentredCounts]:
    """Fit the kernels, the baseline and the dispersions. Also return the counts less their mean."""
    if (largest := counts.values.max()) > _LARGEST_COUNT:
        raise ValueError(
            f'counts must be at most {_LARGEST_COUNT:.0e} for method="likelihood", got '
            f'{largest:.3g}. Use narrower bins, or method="spectrum"'
        )
    centred = centre(counts, design)
    pilot = None
    if counts.types <= _MOST_TYPES_WITH_PILOT:
        by_spectrum = estimate_kernels(centred, tick, terms, decays)
        pilot = by_spectrum.model if by_spectrum.terms else None
    search = Search(Problem.of(counts, design), pilot, tick)
    is_precaution = False
    with np.errstate(all="ignore"):  # a step that overflows has an infinite loss, and is shortened
        if decays is not None:
            optimum = search.with_decays(decays)
        elif terms is not None:
            optimum = search.with_terms(terms)
        else:
            optimum, is_precaution = search.with_terms_by_test()
        estimate = replace(_as_estimate(optimum, tick), is_term_a_precaution=is_precaution)
    return estimate, centre(counts, design, estimate) if design.covariates else centred
