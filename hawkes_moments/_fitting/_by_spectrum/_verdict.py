"""From a point's covariance to the errors that users see, and what those leave open."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array
from .._shared._errors import VAGUE, VAGUE_SHARE, delta_errors, exponentials_errors, radius_slopes
from ._estimate import Estimate

CRITICAL = 0.998
"""A fit whose branching ratio is above this ends at the edge of stationarity."""

_BINS_A_PARAMETER = 5
_MOST_MOVES = 24


class _Rates(NamedTuple):
    nu: Any
    a: Any
    b: Any
    branching_matrix: Any
    branching_ratio: Any


class Quantities(_Rates):
    """One array for each thing that is estimated, named and shaped as in `Model`.

    The covariates' ``coefficients`` are an attribute alone, so that the tuple unpacks into five.
    """

    coefficients: Any = None


def _slopes(fit: Estimate) -> Quantities:
    """Return the derivatives, with a leading axis of the free coordinates and the means."""
    space, (_, a, b) = fit.found.space, fit.rates
    by_nu, by_a, by_b = (x[space.moving(True)] for x in space.rate_slopes(fit.found.point))
    by_matrix = np.sum((by_a - a / b * by_b[:, None, None]) / b, axis=-1)
    by_ratio = np.tensordot(by_matrix, radius_slopes(np.sum(a / b, axis=-1)), 2)
    return Quantities(by_nu, by_a, by_b, by_matrix, by_ratio)


def standard_errors(fit: Estimate) -> Quantities:
    """Return the errors in the unit of a bin, by the delta method."""
    if fit.scatter:
        return Quantities(*(delta_errors(x, fit.covariance) for x in _slopes(fit)))
    centred, types = fit.series.centred, len(fit.series.means)
    rates = np.sqrt(np.einsum("sit,sit->i", centred, centred) / fit.series.kept(1))
    shapes = (types, types, 1), (1,), (types, types), ()
    return Quantities(rates / fit.series.size, *(np.full(shape, np.inf) for shape in shapes))


def kernel_errors(fit: Estimate) -> Array:
    """Return times that span the terms, and one type's kernel's errors there."""
    nu, a, b = fit.rates
    if len(nu) > 1 or not fit.scatter:
        return np.zeros((2, 0))
    slopes = _slopes(fit)
    return exponentials_errors(a[0, 0], b, slopes.a[:, 0, 0], slopes.b, fit.covariance)


def kernel_moves(fit: Estimate) -> list[tuple[Array, Array]]:
    """Return changes of ``a`` and ``b`` whose squares add up to their covariance.

    Many are mixed into a few by random signs, and those add up to it on average.
    """
    if not fit.scatter:
        return []
    values, vectors = np.linalg.eigh(fit.covariance)
    moves, slopes = (vectors * np.sqrt(np.maximum(values, 0))).T, _slopes(fit)
    if len(moves) > _MOST_MOVES:
        signs = np.random.default_rng(0).choice([-1, 1], (_MOST_MOVES, len(moves)))
        moves = signs @ moves / np.sqrt(_MOST_MOVES)
    return list(zip(np.tensordot(moves, slopes.a, 1), moves @ slopes.b, strict=True))


def unidentified(fit: Estimate, errors: Quantities) -> tuple[tuple[str, ...], str]:
    """Name what the data do not determine, and say why."""
    if not fit.scatter:
        return ("b",), "the counts show no self-excitation, so a is 0 and b is not identified"
    found, space, bins = fit.found, fit.found.space, fit.series.size
    _, decays, means = space.parts(found.point)
    if bins < _BINS_A_PARAMETER * space.free:
        return Quantities._fields, (
            f"the parameters are not identified: {bins:,} bins are too few for {space.free:,} of "
            "them, and their errors cannot be trusted either. Pool the types, or get more data"
        )
    names, reasons = list[str](), []
    low, high = np.exp(space.log_decay_range)
    at_end = space.decays_are_free & ((decays < 1.01 * low) | (decays > 0.99 * high))
    if (vague := decays[at_end | ~(errors.b < VAGUE * decays)]).size:
        names += ["a", "b"]
        if vague.max() > 1:
            reasons.append("the fastest term is over within a bin, and narrower bins would time it")
        if vague.min() <= 1:
            reasons.append("a decay's error is over half of it, so its term is weak or too slow")
    if not np.max(errors.branching_matrix * means / means[:, None]) < VAGUE_SHARE:
        names.append("branching_matrix")
        if space.types > 1:
            reasons.append("the counts do not tell who excites whom; narrower bins or order=3 may")
    if space.model(found.point).branching_ratio > CRITICAL:
        names += ["nu", "branching_ratio"]
        reasons.append("the fit ends at the edge of stationarity, where its errors do not hold")
    elif not errors.branching_ratio < VAGUE_SHARE:
        names += ["nu", "branching_ratio"]
        reasons.append("the series is too short for its memory")
    if not names:
        return (), ""
    return tuple(names), f"{', '.join(names)}: not identified, as {'; and '.join(reasons)}"
