"""From centred counts to the kernels, and in turns with a baseline that has covariates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..._input._numbers import Array
from .._shared._progress import Tick
from . import _third
from ._baselines import Immigration, mean_counts
from ._covariance import covariance_of
from ._descent import Minimum
from ._inference import Scatter, Test, inflation, scatter_of, test_of_fit
from ._leverage import leverages
from ._regression import Design
from ._search import Search, find_kernels
from ._series import Series
from ._spectra import Blocks, make_bands, periodogram
from ._whittle import Whittle

_BLOCKS = 128
_THIRD_ORDER_MISFIT = 5
"""Past this chi-squared value for each degree of freedom, third cumulants only mislead."""

_MOST_TURNS = 6
_SETTLED = 0.5
"""A smaller chi-squared change in the mean counts is lost in their noise."""


@dataclass(frozen=True)
class Estimate:
    """The best point for a series, its scatter if it has any excitation, and what was matched."""

    series: Series
    found: Minimum
    scatter: Scatter | None
    test: Test
    order: int = 2

    @cached_property
    def rates(self) -> tuple[Array, Array, Array]:
        """``nu``, ``a`` and ``b``."""
        return self.found.space.rates(self.found.point)

    @cached_property
    def covariance(self) -> Array:
        """That of the free coordinates and the means, if there is excitation."""
        assert self.scatter
        return covariance_of(self.scatter, self.found, self.series, self.order)


def estimate(
    series: Series, terms: int | None, decays: Array | None, order: int, tick: Tick
) -> Estimate:
    """Fit the kernels."""
    bands, blocks = make_bands(series), Blocks.of(series, _BLOCKS)
    measured = periodogram(series, bands, blocks)
    whittle = Whittle(bands, measured.whole)
    together = Whittle(bands, whittle.measured.sum(axis=(1, 2), keepdims=True))
    search = Search(whittle, series.means, tick)
    pooled = Search(together, series.means.sum(keepdims=True), tick)
    found = find_kernels(
        search,
        pooled if len(series.means) > 1 else None,
        terms,
        decays,
        series,
        partial(inflation, whittle, measured, blocks),
    )
    scatter = scatter_of(whittle, found or search.poisson(), measured, blocks)
    if found is None:
        test = test_of_fit(replace(scatter, slope=scatter.slope[:0]), whittle)
        return Estimate(series, search.poisson(), None, test)
    test = test_of_fit(scatter, whittle)
    if order == 3:
        third, combined, degrees = _third.with_third_order(
            whittle, found, series, measured, blocks, tick
        )
        if third.converged and 2 * third.loss < _THIRD_ORDER_MISFIT * degrees + 20:
            return Estimate(series, third, combined, test, 3)
    return Estimate(series, found, scatter, test)


def estimate_with_baseline(
    design: Design, counts: Array, terms: int | None, decays: Array | None, order: int, tick: Tick
) -> tuple[Estimate, Immigration]:
    """Fit the kernels and a baseline that varies.

    Offspring carry a covariate's effect into later bins, so with covariates the mean counts depend
    on the kernels, and the two are fitted in turns.
    """
    hat = leverages(design.layout, design.observed, design.standardised)

    def fitted(means: Array, order: int) -> tuple[Estimate, Immigration]:
        series = Series.of(counts, design.observed, means, hat, design.layout.trend or 0)
        kernels = estimate(series, terms, decays, order, tick)
        return kernels, Immigration.of(design, counts, means, kernels.rates)

    means = mean_counts(design, counts)
    for _ in range(_MOST_TURNS if design.covariates else 0):
        kernels, immigration = fitted(means, 2)
        before, means = means, mean_counts(design, counts, immigration.means(*kernels.rates[1:]))
        change = np.sum((means - before) ** 2 / np.maximum(means + before, 1e-300)) * 2
        if change < _SETTLED * counts.shape[1]:
            return (kernels, immigration) if order == 2 else fitted(means, order)
    return fitted(means, order)
