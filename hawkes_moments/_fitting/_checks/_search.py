"""Say if the search for an estimate left doubts."""

from __future__ import annotations

import numpy as np

from ..._input._numbers import Array
from .._estimators._estimate import Estimate, Rival
from ._finding import Finding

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


def _differences(estimate: Estimate, rival: Rival) -> list[str]:
    """Describe the values at another peak that lie far outside the estimate's intervals."""
    differences = []
    for name in _NAMED_AT_A_PEAK:
        if name in estimate.values:
            here, there = estimate.values[name], rival.values[name]
            if np.any(abs(there - here) > _ERRORS_APART * estimate.error(name) + 0.01 * abs(here)):
                differences.append(f"{name} is {_listed(there)} in place of {_listed(here)}")
    return differences


def second_peak(estimate: Estimate) -> Finding | None:
    """Say if the likelihood is nearly as high at quite other values."""
    for rival in estimate.rivals:
        if differences := _differences(estimate, rival):
            return Finding(
                f"the likelihood has a second peak, whose logarithm is only {rival.deficit:.2f} "
                f"lower. There {' and '.join(differences)}. The data do not choose between the "
                "two, and the intervals cover only the first"
            )
    return None
