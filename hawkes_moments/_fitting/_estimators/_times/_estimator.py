"""From exact times to an estimate, by maximum likelihood."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...._input._numbers import Array
from ...._models import Model
from ...._models._marks._law import discrete_law
from ..._baselines._baseline import Baseline
from ..._baselines._in_time import make_cells
from ..._baselines._layout import Layout
from ..._baselines._smoothing import baseline_parameters
from ..._data._events import Events
from ..._data._fixed import Fixed
from .._estimate import Estimate, Rival
from .._progress import Tick
from ._covariance import reduced_covariance
from ._likelihood import Point, Problem
from ._newton import Optimum
from ._search import Search
from ._values import jacobians_at, values_at

_LARGEST_LOG = 500
_NEAR_BOUND = 0.01


def _mark_laws(events: Events, exponent: float) -> list[Any]:
    """Return each type's empirical law of the scored marks, raised to the exponent."""
    assert events.log_marks is not None
    if abs(exponent * events.log_marks.mean) > _LARGEST_LOG:
        raise ValueError(
            f"marks leave the range of floats when raised to their exponent, {exponent:.3g}; "
            f"divide them by a typical one, {np.exp(events.log_marks.mean):.3g}"
        )
    powers = np.concatenate([x.history(exponent).marks[x.scored] for x in events.sequences])
    by_type = [powers[events.kinds == kind] for kind in range(events.types)]
    return [discrete_law(values, np.ones(len(values))) for values in by_type]


def _model(optimum: Optimum, values: dict[str, Array]) -> Model:
    """Return the model, which has axes of types only if the events had types."""
    events = optimum.likelihood.problem.events
    marks = None if events.log_marks is None else _mark_laws(events, float(values["exponent"]))
    a, b = optimum.likelihood.shape.as_exponentials(values, events.unit)
    if events.names is None:
        return Model(values["nu"][0], a[0, 0], b, marks=marks)
    return Model(values["nu"], a, b, marks=marks)


def _baseline(optimum: Optimum) -> Baseline:
    """Return the baseline in the user's unit."""
    problem = optimum.likelihood.problem
    baseline = Baseline(problem.layout, optimum.likelihood.coefficients(optimum.point).T)
    phase_exposures = (problem.cells.matrix.T @ problem.cells.exposures)[problem.layout.cycle]
    return baseline.scaled(-np.log(problem.events.unit)).bridged(phase_exposures > 0)


def _baseline_parameters(optimum: Optimum) -> float:
    likelihood, layout = optimum.likelihood, optimum.likelihood.problem.layout
    information = likelihood.phase_information(optimum.evaluation) if layout.phases else np.empty(0)
    return baseline_parameters(layout, information, likelihood.smoothness)


def _is_at_bound(optimum: Optimum) -> dict[str, Array]:
    lowest, highest = optimum.likelihood.bounds
    common = optimum.point.common
    is_near = (common < lowest + _NEAR_BOUND) | (common > highest - _NEAR_BOUND)
    is_near &= lowest < highest
    names = np.array([*optimum.likelihood.shape.names, "exponent"][: len(common)])
    return {str(name): is_near[names == name] for name in names}


def _fastest_term_first(optimum: Optimum) -> Optimum:
    """Sort the terms whose decays were estimated."""
    likelihood, (by_type, common) = optimum.likelihood, optimum.point
    terms, size = likelihood.shape.terms, likelihood.problem.layout.size
    if not likelihood.shape.moves_decays:
        return optimum
    order = np.argsort(-common[:terms])
    share_columns = np.arange(size, by_type.shape[1]).reshape(-1, terms)
    private_columns = np.append(np.arange(size), share_columns[:, order])
    common_columns = np.append(order, np.arange(terms, len(common)))
    columns = np.append(private_columns, by_type.shape[1] + common_columns)
    here = optimum.evaluation
    return optimum._replace(
        evaluation=here._replace(
            point=Point(by_type[:, private_columns], common[common_columns]),
            score=here.score[:, columns],
            information=here.information[:, columns][..., columns],
        )
    )


def _as_rival(peak: Optimum, best: Optimum) -> Rival:
    values = values_at(_fastest_term_first(peak))
    values["branching_ratio"] = np.array(_model(peak, values).branching_ratio)
    return Rival(max(peak.loss - best.loss, 0), values)


def _with_fixed(values: dict[str, Array], fixed: Fixed) -> dict[str, Array]:
    """Put in the fixed values, which the coordinates hold only to rounding. Zeros are exact."""
    names = (fixed.keys() & values.keys()) - {"a"}
    return values | {x: np.where(np.isnan(fixed[x]), values[x], fixed[x]) for x in names}


def _as_estimate(optimum: Optimum, fixed: Fixed, is_excited: bool) -> Estimate:
    likelihood = optimum.likelihood
    events, values = likelihood.problem.events, values_at(optimum)
    parameters = _baseline_parameters(optimum)
    if likelihood.fixed:
        parameters -= sum(np.count_nonzero(~np.isnan(held)) for held in likelihood.held)
    if is_excited:
        jacobians, covariance = jacobians_at(optimum), reduced_covariance(optimum)
        parameters += likelihood.shares(optimum.point).size + len(optimum.point.common)
    else:
        values |= {"a": np.zeros(values["a"].shape), "b": np.array([1 / events.unit])}
        if "exponent" in values:
            values["exponent"] = np.zeros(())
        jacobians = {"nu": np.eye(events.types)}
        covariance = np.diag(values["nu"] ** 2 / events.type_counts * ~likelihood.is_held[:, 0])
    values = _with_fixed(values, fixed)
    model = _model(optimum, values)
    values["branching_matrix"] = model.branching_matrix
    values["branching_ratio"] = np.array(model.branching_ratio)
    return Estimate(
        model=model,
        terms=likelihood.shape.terms if is_excited else 0,
        values=values,
        jacobians=jacobians,
        covariance=covariance,
        converged=optimum.converged,
        is_at_bound=_is_at_bound(optimum),
        baseline=_baseline(optimum),
        log_likelihood=optimum.evaluation.log_likelihood
        - events.count * float(np.log(events.unit)),
        parameters=parameters,
        fixed=fixed,
    )


def estimate_by_times(
    events: Events,
    layout: Layout,
    kernel: str,
    terms: int | None,
    decays: Array | None,
    fixed: Fixed,
    tick: Tick,
) -> Estimate:
    """Fit the kernels and the baseline together. Any ``decays`` are in the events' own unit."""
    search = Search(Problem(events, layout, make_cells(layout, events)), fixed, tick)
    if "a" in fixed and not fixed["a"].any():
        optimum = None
    elif kernel == "power law":
        optimum = search.power_law()
    elif decays is not None:
        optimum = search.with_decays(decays)
    else:
        optimum = search.exponentials(terms)
    if (optimum or search.without_excitation).loss == np.inf and fixed:
        raise ValueError(
            "fixed leaves some event without a cause: its type has a baseline of 0, and no "
            "earlier event excites it. Free that baseline, or move begin past the event"
        )
    if optimum is None:
        return _as_estimate(search.without_excitation, fixed, is_excited=False)
    rivals = [_as_rival(peak, optimum) for peak in search.rivals_of(optimum)]
    return replace(
        _as_estimate(_fastest_term_first(optimum), fixed, is_excited=True), rivals=rivals
    )
