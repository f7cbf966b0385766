"""Name the quantities that the data do not determine, and say why."""

from __future__ import annotations

import numpy as np

from ..._input._numbers import Array
from .._data._centred_counts import CentredCounts
from .._data._covariates import Covariates
from .._data._events import Events
from .._estimators._estimate import Estimate
from ._finding import Finding

EDGE_OF_STATIONARITY = 0.998
"""A fit to counts with a higher branching ratio has stopped at its bound."""

_VAGUE = 0.5
"""A standard error of this share of a rate leaves the rate undetermined."""

_VAGUE_SHARE = 0.15
"""So does this one for the share of a type's events that another causes, and for the ratio."""

_VAGUE_EFFECT = 3
"""This error in the baseline's logarithm, across a covariate's range, is a factor of 20."""

_BINS_A_PARAMETER = 5

_WIDE_BIN = 3
_VAGUE_IN_WIDE_BINS = 0.35
"""In bins of `_WIDE_BIN` decay times, this relative error puts ``1 / b`` within 3 errors of 0."""

_VAGUE_DECAY = "a decay's error is over half of it, so its term is weak or too slow"


def _no_excitation(data_name: str) -> Finding:
    text = f"the {data_name} show no self-excitation, so a is 0 and b is not identified"
    return Finding(text, ("b",))


def _not_identified(names: list[str], reasons: list[str]) -> Finding | None:
    if not names:
        return None
    return Finding(f"{', '.join(names)}: not identified, as {'; and '.join(reasons)}", tuple(names))


def _is_vague(estimate: Estimate, name: str, relative_error: float = _VAGUE) -> Array:
    """Tell whether each entry of a positive value has a large error, or ended at a bound."""
    is_sharp = estimate.error(name) < relative_error * estimate.values[name]
    return np.asarray(~is_sharp | estimate.is_at_bound.get(name, False))


def _largest_share_error(estimate: Estimate, rates: Array) -> float:
    """Return the largest error in the share of one type's events that another type causes."""
    return float(np.max(estimate.error("branching_matrix") * rates / rates[:, None]))


def _kernel_withheld(reason: str) -> Finding:
    return Finding(f"a and b are not identified: {reason}", ("a", "b"), withholds_estimates=True)


def _why_no_decay_shows(estimate: Estimate) -> str:
    """Say why the decay does not show, and how much of the rest holds."""
    faults = [] if estimate.converged else ["the fit did not converge"]
    if estimate.test.rejects:
        faults.append("the J-test rejects the model")
    if faults:
        return (
            f"no decay shows from bin to bin. As {' and '.join(faults)}, nu and the branching "
            "ratio are not to be relied on either. The bins may be too wide, or the model wrong"
        )
    rest = "hold; narrower bins would tell the rest"
    return (
        "the bins are so wide that the excitation dies within one. nu and the branching ratio "
        f"{'are vague too' if _is_vague(estimate, 'nu') else rest}"
    )


def unidentified_by_moments(estimate: Estimate) -> Finding | None:
    """Check the three rates of `fit`."""
    if not estimate.terms:
        return _kernel_withheld(
            "the counts are no more dispersed than Poisson, so they show no self-excitation. "
            "nu is their mean rate, which is right if there is none"
        )
    if estimate.values["b"] > _WIDE_BIN and _is_vague(estimate, "b", _VAGUE_IN_WIDE_BINS):
        return _kernel_withheld(_why_no_decay_shows(estimate))
    names = tuple(name for name in ("nu", "a", "b") if _is_vague(estimate, name))
    if not names:
        return None
    subject = f"{', '.join(names[:-1])} and {names[-1]} are" if names[1:] else f"{names[0]} is"
    return Finding(
        f"{subject} not identified: the standard error is over half the estimate. "
        "The series is too short for its memory, not stationary, or barely self-exciting",
        names,
    )


def _too_few_bins(estimate: Estimate, counts: CentredCounts) -> Finding | None:
    in_kernels = int(min(estimate.parameters, estimate.values["a"].size + estimate.terms))
    if counts.observed_bins >= _BINS_A_PARAMETER * in_kernels:
        return None
    remedy = "Pool the types" if counts.types > 1 else "Fit fewer terms"
    return Finding(
        f"the parameters are not identified: {counts.observed_bins:,} bins are too few for "
        f"{in_kernels:,} of them, and their errors cannot be trusted either. {remedy}, or "
        "get more data",
        ("nu", "a", "b", "branching_matrix", "branching_ratio"),
    )


def unidentified_by_counts(
    estimate: Estimate, counts: CentredCounts, *, may_raise_order: bool
) -> Finding | None:
    """Check the estimates of `fit_model`."""
    if not estimate.terms:
        return _no_excitation("counts")
    if estimate.is_term_a_precaution:
        return Finding(
            "the counts show no self-excitation that is significant, so a and b are not "
            "identified. A weak term is kept, as it makes the forecasts safer than Poisson's",
            ("a", "b"),
        )
    if finding := _too_few_bins(estimate, counts):
        return finding
    names: list[str] = []
    reasons = []
    vague_decays = estimate.values["b"][_is_vague(estimate, "b")]
    if vague_decays.size:
        names += ["a", "b"]
        if vague_decays.max() > 1:
            reasons.append("the fastest term is over within a bin, and narrower bins would time it")
        if vague_decays.min() <= 1:
            reasons.append(_VAGUE_DECAY)
    if not _largest_share_error(estimate, counts.means) < _VAGUE_SHARE:
        names.append("branching_matrix")
        if counts.types > 1:
            remedy = "narrower bins or order=3" if may_raise_order else "narrower bins"
            reasons.append(f"the counts do not tell who excites whom; {remedy} may")
    if estimate.values["branching_ratio"] > EDGE_OF_STATIONARITY:
        names += ["nu", "branching_ratio"]
        reasons.append("the fit ends at the edge of stationarity, where its errors do not hold")
    elif not estimate.error("branching_ratio") < _VAGUE_SHARE:
        names += ["nu", "branching_ratio"]
        reasons.append("the series is too short for its memory")
    return _not_identified(names, reasons)


def unidentified_coefficients(estimate: Estimate, covariates: Covariates | None) -> Finding | None:
    """Name the covariates whose effect on the baseline the data leave open."""
    if covariates is None:
        return None
    effect_errors = estimate.error("coefficients").max(axis=1) * covariates.ranges
    vague = [covariates.name(column) for column in np.flatnonzero(effect_errors > _VAGUE_EFFECT)]
    if not vague:
        return None
    return Finding(
        f"the effect of {', '.join(vague)} is not identified: too few immigrants bear on it. Leave "
        "it out, or get more data",
        ("coefficients",),
    )


def unidentified_by_times(estimate: Estimate, events: Events) -> Finding | None:
    """Check the estimates of `fit_events`."""
    if not estimate.terms:
        was_asked_for = "a" in estimate.fixed and not estimate.fixed["a"].any()
        return None if was_asked_for else _no_excitation("events")
    names: list[str] = []
    reasons = []
    if "p" in estimate.values:
        if estimate.is_at_bound["c"].any() or _is_vague(estimate, "p").any():
            names += [name for name in ("c", "p") if name not in estimate.fixed]
            or_fixed = "" if "p" in estimate.fixed else ", or give a known p in fixed"
            reasons.append(
                f'the kernel is weak or no power law; try kernel="exponentials"{or_fixed}'
            )
        elif _is_vague(estimate, "c", 2 * _VAGUE).any():
            names += ["jump", "c"]
            reasons.append("too few events come so soon after another")
    elif _is_vague(estimate, "b").any():
        names += ["a", "b"]
        reasons.append(_VAGUE_DECAY)
    if events.log_marks is not None:
        # This is the error in the logarithm of a typical mark's weight.
        weight_error = estimate.error("exponent") * events.log_marks.deviation
        if estimate.is_at_bound["exponent"].any() or not weight_error < 1:
            names.append("exponent")
            reasons.append("too few marks bear on it; if it is known, give it in fixed")
    # The error is infinite where a power law's integral is, which `explosive` reports.
    if (
        events.types > 1
        and _VAGUE_SHARE < _largest_share_error(estimate, events.type_counts) < np.inf
    ):
        names.append("branching_matrix")
        reasons.append("the events do not tell who excites whom")
    return _not_identified(names, reasons)
