"""The sum of the counts' one-step log scores, less the baseline's penalty, and its gradient."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...._input._numbers import Array
from ...._models._dispersed._filter import Filter, Series
from ...._models._dispersed._one_step import logs_and_scores
from ..._baselines._in_bins import Design
from ..._baselines._smoothing import penalty_matrix
from ..._data._counts import Counts
from ._parameters import Point, Space

_LOG_RATE_RANGE = -60, 60


@dataclass(frozen=True)
class Problem:
    """The ``counts`` by bin and type, of one series after another, with NaN for a missing one.

    The series lie between the ``edges``. The ``matrix`` takes a baseline's coefficients to its
    logarithm in each bin.
    """

    design: Design
    counts: Array
    edges: Array
    matrix: Any

    @classmethod
    def of(cls, counts: Counts, design: Design) -> Problem:
        """Lay the series end to end."""
        lengths = counts.arrangement.lengths
        first_bins = counts.arrangement.first_bins
        edges = np.append(0, np.cumsum(lengths))
        series = np.arange(len(lengths)).repeat(lengths)
        bins = np.arange(edges[-1]) + (first_bins - edges[:-1])[series]
        values = np.where(
            counts.observed[series, bins, None], counts.values[series, :, bins], np.nan
        )
        edges = np.unique(edges).astype(np.intp)  # without any series that has no bin
        return cls(design, np.array(values, float, order="C"), edges, design.rows(series, bins))

    @cached_property
    def is_observed(self) -> Array:
        """By bin."""
        return np.asarray(~np.isnan(self.counts[:, 0]))

    @cached_property
    def means(self) -> Array:
        """Each type's mean count."""
        return np.asarray(np.nanmean(self.counts, axis=0))

    @cached_property
    def steady_coefficients(self) -> Array:
        """Those of a constant baseline at the mean counts. The penalty is centred on them."""
        coefficients = np.zeros((len(self.means), self.design.layout.size))
        coefficients[:, : self.design.layout.levels] = np.log(self.means)[:, None]
        return coefficients

    def series(self, coefficients: Array) -> Series:
        """Return the counts with a baseline."""
        baselines = np.exp(np.clip(self.matrix @ coefficients.T, *_LOG_RATE_RANGE))
        return Series(self.counts, np.ascontiguousarray(baselines), self.edges)


def filter_at(point: Point) -> Filter:
    """Return a point's filter."""
    jumps = point.children * point.decays
    return Filter(jumps, point.decays, point.dispersion, point.start_variance)


@dataclass(frozen=True)
class Likelihood:
    """A problem, its coordinates, and the smoothness of each type's cycle."""

    problem: Problem
    space: Space
    smoothness: Array

    @cached_property
    def penalty(self) -> Any:
        """The sparse matrix of the quadratic penalty on the coordinates."""
        by_type = [
            penalty_matrix(self.space.layout, weight, spares_sinusoid=True)
            for weight in self.smoothness
        ]
        entries = sparse.block_diag(by_type, "coo")
        places = self.space.coefficients.ravel()
        indices = places[entries.row], places[entries.col]
        return sparse.csc_matrix((entries.data, indices), (self.space.size, self.space.size))


class Evaluation:
    """The likelihood at a point. The ``loss`` is minus the penalised log-likelihood."""

    def __init__(self, likelihood: Likelihood, point: Point) -> None:
        problem = likelihood.problem
        space = likelihood.space
        self.likelihood = likelihood
        self.point = point
        self.filter = filter_at(point)
        self.run = self.filter.run(problem.series(point.coefficients), keep_history=True)
        logs, self.law_scores = logs_and_scores(self.run.laws, problem.counts)
        self.log_likelihoods: Array = logs.sum(axis=0)

        offsets = np.zeros(space.size)
        offsets[space.coefficients] = point.coefficients - problem.steady_coefficients
        self.penalty_gradient: Array = likelihood.penalty @ offsets
        loss = float(offsets @ self.penalty_gradient / 2 - self.log_likelihoods.sum())
        self.loss = loss if np.isfinite(loss) else np.inf

    @property
    def mean_baseline(self) -> Array:
        """Each type's, over the observed bins."""
        is_observed = self.likelihood.problem.is_observed
        return np.asarray(self.run.series.baselines[is_observed].mean(axis=0))

    @cached_property
    def score(self) -> Array:
        """The gradient of the penalised log-likelihood."""
        gradient = self.filter.gradient(self.run, self.law_scores)
        decays = self.point.decays
        through_jumps = np.sum(gradient.jumps * self.filter.jumps, axis=(0, 1))
        by_log_baselines = gradient.baselines * self.run.series.baselines
        unpenalised = self.likelihood.space.joined(
            gradient.jumps * decays,
            gradient.decays * decays + through_jumps,
            np.append(gradient.dispersion, gradient.start_variance),
            (self.likelihood.problem.matrix.T @ by_log_baselines).T,
        )
        return np.asarray(unpenalised - self.penalty_gradient)
