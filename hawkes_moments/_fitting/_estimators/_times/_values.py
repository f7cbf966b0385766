"""From an optimum to the values that users read, and their derivatives.

The derivatives are in the reduced coordinates of `_covariance`.
"""

from __future__ import annotations

import numpy as np

from ...._input._numbers import Array
from .._linear_algebra import spectral_radius_jacobian
from ._likelihood import Likelihood
from ._newton import Optimum

_STEP = 1e-6


def mean_baseline_by_cell(optimum: Optimum) -> Array:
    """Return each cell's part of the mean baseline, by type and in the user's unit."""
    events = optimum.likelihood.problem.events
    return optimum.likelihood.immigrants(optimum.point) / (events.count * events.unit)


def _shares(optimum: Optimum) -> Array:
    """Return the shares by excited type, exciting type and term."""
    types = optimum.likelihood.problem.events.types
    return optimum.likelihood.shares(optimum.point).reshape(types, types, -1)


def _of_common(likelihood: Likelihood, common: Array) -> dict[str, Array]:
    """Return what follows from the common coordinates.

    That is the shape's parameters, any exponent, and two factors by exciting type and term. They
    take a share to its ``jump`` for a mark of 1, and to an event's mean number of ``children``.
    """
    events = likelihood.problem.events
    coordinates, standardised_exponent = likelihood.split_common(common)
    shape = likelihood.shape.describe(coordinates, events.unit)
    mean_weights = np.ones(events.types)
    values = dict(shape.values)
    log_unit_weight = 0.0
    if events.log_marks is not None:
        marks = events.mark_weights(standardised_exponent)
        mean_weights = np.bincount(events.kinds, marks.weights[events.scored]) / events.type_counts
        values["exponent"] = np.array(standardised_exponent / events.log_marks.deviation)
        log_unit_weight = -marks.log_mean - float(values["exponent"]) * events.log_marks.mean
    with np.errstate(over="ignore"):
        values["jump"] = np.ones((events.types, 1)) * shape.jumps * np.exp(log_unit_weight)
    values["children"] = mean_weights[:, None] * shape.integrals
    return values


def _by_common(optimum: Optimum, values: dict[str, Array]) -> dict[str, Array]:
    """Differentiate the values of `_of_common` by central differences."""
    common = optimum.point.common
    derivatives = {name: np.empty((len(common), *np.shape(x))) for name, x in values.items()}
    for coordinate, step in enumerate(_STEP * np.eye(len(common))):
        above = _of_common(optimum.likelihood, common + step)
        below = _of_common(optimum.likelihood, common - step)
        for name in values:
            derivatives[name][coordinate] = (above[name] - below[name]) / 2 / _STEP
    return derivatives


def _named_jumps(optimum: Optimum, jumps: Array) -> dict[str, Array]:
    """Name the jumps as the shape does. Only a sum of exponentials keeps an axis of terms."""
    name = optimum.likelihood.shape.jump_name
    return {name: jumps if name == "a" else jumps[..., 0]}


def values_at(optimum: Optimum) -> dict[str, Array]:
    """Return the values by name. The branching matrix and its ratio are left to the model."""
    values = _of_common(optimum.likelihood, optimum.point.common)
    del values["children"]
    jumps = _shares(optimum) * values.pop("jump")
    return (
        values | _named_jumps(optimum, jumps) | {"nu": mean_baseline_by_cell(optimum).sum(axis=0)}
    )


def jacobians_at(optimum: Optimum) -> dict[str, Array]:
    """Return the values' derivatives. A kernel of infinite integral has none of its branching."""
    shares = _shares(optimum)
    types = len(shares)
    factors = _of_common(optimum.likelihood, optimum.point.common)
    by_common = _by_common(optimum, factors)
    private = np.arange(types + shares.size).reshape(types, -1)
    nu_rows, share_rows = private[:, 0], private[:, 1:].ravel()
    common_rows = private.size + np.arange(len(optimum.point.common))
    weight_rows = private.size + len(common_rows) + np.arange(types)

    def blank(shape: tuple[int, ...]) -> Array:
        return np.zeros((weight_rows[-1] + 1, *shape))

    def of_shares_times(name: str) -> Array:
        jacobian = blank(shares.shape)
        jacobian[share_rows, *np.indices(shares.shape).reshape(3, -1)] = np.tile(
            factors[name].ravel(), types
        )
        jacobian[common_rows] = shares * by_common[name][:, None]
        return jacobian

    jacobians = {"nu": blank((types,))} | _named_jumps(optimum, of_shares_times("jump"))
    jacobians["nu"][nu_rows] = np.eye(types)
    for name in factors.keys() - {"jump", "children"}:
        jacobians[name] = blank(np.shape(factors[name]))
        jacobians[name][common_rows] = by_common[name]
    if np.isfinite(by_common["children"]).all():
        matrix = np.sum(shares * factors["children"], axis=2)
        of_matrix = of_shares_times("children").sum(axis=-1)
        of_matrix[weight_rows] = np.eye(types)[:, None] * matrix
        jacobians["branching_matrix"] = of_matrix
        jacobians["branching_ratio"] = spectral_radius_jacobian(matrix, of_matrix)
    return jacobians
