"""A baseline over counts, whose unit of time is a bin."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._input._numbers import Array
from .._data._counts import Counts
from .._data._covariates import Covariates
from .._data._options import read_trend
from ._baseline import Baseline
from ._layout import Layout
from ._smoothing import weighted_gram

_MOST_LEVELS = 20_000
_COLLINEAR = 1e-8


def factorise(information: Any) -> Any:
    """Return the LU factors of a sparse information matrix."""
    return splu(information.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)


@dataclass(frozen=True)
class Design:
    """The ``observed`` bins, by series and time, gathered into *cells* that share their baseline.

    Under a cycle alone, a cell is a phase. Otherwise each bin is one.
    """

    layout: Layout
    observed: Array
    covariates: Covariates | None

    @cached_property
    def _observed_covariates(self) -> Array:
        if self.covariates is None:
            return np.empty((np.count_nonzero(self.observed), 0))
        shape = (*self.observed.shape, self.layout.covariates)
        return np.broadcast_to(self.covariates.values, shape)[self.observed]

    @cached_property
    def covariate_scales(self) -> tuple[Array, Array]:
        """The covariates' means and deviations, which the matrix takes out of them."""
        largest = abs(self._observed_covariates).max(axis=0)
        scaled = self._observed_covariates / largest  # so that no square overflows
        return scaled.mean(axis=0) * largest, scaled.std(axis=0) * largest

    @cached_property
    def standardised_covariates(self) -> Array | None:
        """Those of each observed bin."""
        if self.covariates is None:
            return None
        means, deviations = self.covariate_scales
        return np.asarray((self._observed_covariates - means) / deviations)

    @cached_property
    def _cell_of_bins(self) -> Array | None:
        """Each observed bin's cell, unless each is its own."""
        if self.covariates is not None or self.layout.trend is not None:
            return None
        return self.layout.phase_at(np.nonzero(self.observed)[1])

    @cached_property
    def matrix(self) -> Any:
        """Takes a baseline's coefficients to the cells' logarithms."""
        if self._cell_of_bins is not None:
            return self.layout.design(0, np.arange(self.layout.phases))
        series, bins = np.nonzero(self.observed)
        return self.layout.design(series, bins, self.standardised_covariates)

    @cached_property
    def phase_exposures(self) -> Array:
        """The number of observed bins in each phase."""
        phases = self.layout.phase_at(np.arange(self.observed.shape[1]))
        return np.bincount(phases, self.observed.sum(axis=0))

    def sum_by_cell(self, values: Array | float) -> Array:
        """Add up values by series and bin."""
        of_observed = np.broadcast_to(values, self.observed.shape)[self.observed]
        if self._cell_of_bins is None:
            return of_observed
        return np.bincount(self._cell_of_bins, of_observed, self.layout.phases)

    def observed_rates(self, coefficients: Array) -> Array:
        """Return one type's baseline by series and bin, with 0 where nothing was observed."""
        by_cell = np.exp(self.matrix @ coefficients)
        rates = np.zeros(self.observed.shape)
        rates[self.observed] = (
            by_cell if self._cell_of_bins is None else by_cell[self._cell_of_bins]
        )
        return rates

    def as_baseline(self, coefficients: Array, means: Array) -> Baseline:
        """Return a baseline in the covariates' own units, with given means over the observed bins.

        The ``coefficients`` are those of the matrix, with a column for each type.
        """
        totals = np.array([self.observed_rates(column).sum() for column in coefficients.T])
        covariate_means, deviations = self.covariate_scales
        coefficients = coefficients.copy()
        coefficients[self.layout.effects] /= deviations[:, None]
        log_factors = np.log(means * self.observed.sum() / totals)
        log_factors -= covariate_means @ coefficients[self.layout.effects]
        baseline = Baseline(self.layout, coefficients).scaled(log_factors)
        return baseline.bridged(self.phase_exposures > 0)

    def covariates_at(self, series: Array, bins: Array) -> Array | None:
        """Return any covariates in some bins, observed or not."""
        if self.covariates is None:
            return None
        shape = (*self.observed.shape, self.layout.covariates)
        return np.asarray(np.broadcast_to(self.covariates.values, shape)[series, bins])

    def rows(self, series: Array, bins: Array) -> Any:
        """Return the rows that the matrix would have for some bins, observed or not."""
        covariates = self.covariates_at(series, bins)
        if covariates is not None:
            means, deviations = self.covariate_scales
            covariates = (covariates - means) / deviations
        return self.layout.design(series, bins, covariates)

    def rates(self, baseline: Baseline) -> Array:
        """Return a baseline by series, type and bin, in the bins that were not observed too."""
        series, bins = self.observed.shape
        places = np.divmod(np.arange(series * bins), bins)
        rates = baseline.at(*places, self.covariates_at(*places))
        return rates.reshape(series, bins, -1).swapaxes(1, 2)

    def check_covariates(self) -> None:
        """Refuse covariates that each other, the level, the trend or the cycle can stand in for."""
        if self.covariates is None:
            return
        for column in np.flatnonzero(np.ptp(self._observed_covariates, axis=0) == 0):
            raise ValueError(
                f"covariates has a constant column, {self.covariates.name(column)}, which is "
                "collinear with the baseline's own level; leave it out"
            )
        cells, effects = self.matrix.shape[0], self.layout.effects
        others = slice(effects.start)
        gram = weighted_gram(self.matrix, np.ones(cells))
        correlations = gram[effects, effects].toarray() / cells
        cross = gram[others, effects].toarray()
        of_others = factorise(gram[others, others] + 1e-9 * sparse.identity(effects.start))
        unexplained = correlations - cross.T @ of_others.solve(cross) / cells
        for matrix, beside in (
            (correlations, ""),
            (unexplained, " with the levels, the trend or the cycle"),
        ):
            eigenvalues, eigenvectors = np.linalg.eigh(matrix)
            if eigenvalues[0] < _COLLINEAR:
                names = map(self.covariates.name, np.flatnonzero(abs(eigenvectors[:, 0]) > 1e-3))
                raise ValueError(
                    f"covariates has columns that are collinear{beside}, so that their effects "
                    f"cannot be told apart: {', '.join(names)}. Leave one out"
                )


def make_design(counts: Counts, period: int, trend: Any, covariates: Covariates | None) -> Design:
    """Lay out the baseline of some counts, and refuse one that they cannot determine."""
    observed = counts.observed
    first_bins = observed.argmax(axis=1)
    last_bins = observed.shape[1] - 1 - observed[:, ::-1].argmax(axis=1)
    layout = Layout(
        np.column_stack([first_bins, last_bins]),
        read_trend(trend, len(observed), min(counts.observed_bins // 4, _MOST_LEVELS)),
        period,
        covariates=0 if covariates is None else covariates.values.shape[2],
    )
    if layout.size > 0.6 * counts.observed_bins:
        raise ValueError(
            f"period, trend and covariates take {layout.size:,} parameters together, too many for "
            f"{counts.observed_bins:,} bins"
        )
    design = Design(layout, observed, covariates)
    design.check_covariates()
    return design
