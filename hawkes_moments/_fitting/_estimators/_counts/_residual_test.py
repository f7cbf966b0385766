"""Test that the counts' quantiles in their one-step laws are independent and uniform."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import chdtrc, ndtr

from ...._input._numbers import Array
from ...._models._dispersed._one_step import log_chances
from .._estimate import ChiSquaredTest
from .._normal_scores import KINDS, normal_scores
from ._likelihood import Evaluation

_DEGREE = 4
_BINS_A_LAG = 8


def _shape_components(scores: Array) -> Array:
    """Return those of Neyman's smooth test: sums of Legendre's polynomials in the quantiles."""
    polynomials = legvander(2 * ndtr(scores) - 1, _DEGREE)[:, 1:]
    return np.asarray(
        polynomials.sum(axis=0) * np.sqrt(np.arange(3, 2 * _DEGREE + 2, 2) / len(scores))
    )


def _lag_components(scores: Array, edges: Array) -> Array:
    """Return the correlations with the sums of the scores 1, 2 to 3, 4 to 7, ... bins before.

    Each is over its own standard error.
    """
    lengths = np.diff(edges)
    bins = np.arange(len(scores))
    first_bins = edges[:-1].repeat(lengths)
    totals = np.append(0, np.cumsum(scores))
    components = []
    for lag in 2 ** np.arange(int(np.log2(max(lengths.max() / _BINS_A_LAG, 2)))):
        begins, ends = np.maximum([bins - 2 * lag + 1, bins - lag + 1], first_bins)
        products = scores * (totals[ends] - totals[begins])
        components.append(products.sum() / max(np.linalg.norm(products), 1e-300))
    return np.array(components)


def residual_test(here: Evaluation) -> ChiSquaredTest:
    """Add up the squares of each type's components, which are about standard normal.

    Types share their noise, so the sum is matched to a chi-squared law by its variance, as
    Satterthwaite did. The fit takes up some of the components, which makes the test cautious.
    """
    problem = here.likelihood.problem
    scores = normal_scores(log_chances(here.run.laws, problem.counts, KINDS), 0)
    observed = np.clip(scores[problem.is_observed], -1e3, 1e3)
    components = [
        np.append(_shape_components(seen), _lag_components(np.nan_to_num(by_bin), problem.edges))
        for seen, by_bin in zip(observed.T, scores.T, strict=True)
    ]
    inflation = np.sum(np.corrcoef(observed.T) ** 4) / len(components)
    statistic = float(np.sum(np.square(components)) / inflation)
    degrees = float(np.size(components) / inflation)
    return ChiSquaredTest(statistic, degrees, float(chdtrc(degrees, statistic)))
