"""Say if the search for an estimate left doubts."""

from __future__ import annotations

import numpy as np

from ..._input._numbers import Array
from .._estimators._estimate import Estimate
from ._finding import Finding

_NEARLY_AS_HIGH = 2.0
"""In log-likelihood. A 95 % interval of one parameter holds what is within 1.92 of the peak."""

_ERRORS_APART = 3.0
_NAMED_AT_A_PEAK = "branching_ratio", "exponent", "b", "c", "p"


def no_convergence(estimate: Estimate, data_name: str) -> Finding | None:
    """Say if the estimates did not settle."""
    if estimate.converged:
        return None
    return Finding(f"the fit did not converge; the model may not suit the {data_name}")


def lower_order(estimate: Estimate, order: int) -> Finding | None:
    """Say if the estimate matches cumulants of a lower order than was asked for."""
    if not estimate.terms or estimate.order == order:
        return None
    return Finding("no nearby fit suits the third cumulants, so the estimates are of order 2")


def _listed(values: Array) -> str:
    return ", ".join(f"{value:.3g}" for value in np.ravel(values))


def second_peak(estimate: Estimate) -> Finding | None:
    """Say if the likelihood is nearly as high at values far outside the estimate's intervals."""
    rival = estimate.rival
    if rival is None or rival.deficit > _NEARLY_AS_HIGH:
        return None
    differences = [
        f"{name} is {_listed(rival.values[name])} in place of {_listed(value)}"
        for name in _NAMED_AT_A_PEAK
        if (value := estimate.values.get(name)) is not None
        and np.any(abs(rival.values[name] - value) > _ERRORS_APART * estimate.error(name))
    ]
    if not differences:
        return None
    return Finding(
        f"the likelihood has a second peak, whose logarithm is only {rival.deficit:.2f} lower. "
        f"There {' and '.join(differences)}. The data do not choose between the two, and the "
        "intervals cover only the first"
    )
