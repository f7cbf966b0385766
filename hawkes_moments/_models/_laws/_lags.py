"""A forecast's sums over earlier bins, in time and memory that are linear in the steps.

A *response* is what a unit of one bin's baseline adds to a statistic of the count some *lag* later.
The statistic of bin ``t`` is the sum over the lags of ``baselines[t - lag] * response[lag]``. Short
lags are summed one by one, and those beyond the model's memory are dropped. Between them, a
response is smooth: on each *panel* of lags it is a polynomial through a few *nodes*.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.chebyshev import chebvander

from ..._input._numbers import Array
from .._parameters import check_result_size
from ._inverting._windows import fast_length

_SHORT_LAGS = 256
_NODES = (1 - np.cos(np.linspace(0, np.pi, 20))) / 2
_TOLERANCE = 1e-10

_FORGOTTEN = 1e-20
"""The share of a mean response's sum that may be dropped."""

_CELLS = 2**18


class Panel(NamedTuple):
    """Some lags, the nodes among them, and by lag and node the weights that interpolate."""

    lags: range
    nodes: Array
    weights: Array


def _panel(lags: range) -> Panel:
    """Return a panel whose nodes are the lags nearest to Chebyshev's, or all of a few."""
    if len(lags) <= len(_NODES):
        return Panel(lags, np.array(lags), np.eye(len(lags)))
    places = np.unique(np.rint(_NODES * (len(lags) - 1))).astype(np.intp)
    polynomials = chebvander(np.linspace(-1, 1, len(lags)), len(places) - 1)
    return Panel(lags, lags.start + places, polynomials @ np.linalg.inv(polynomials[places]))


def _smooth_panels(lags: range, responses: Array, negligible: Array) -> list[Panel]:
    """Halve some lags until every column of the responses is interpolated accurately."""
    panel = _panel(lags)
    exact = responses[lags.start : lags.stop]
    errors = abs(panel.weights @ responses[panel.nodes] - exact)
    if (errors <= _TOLERANCE * abs(exact) + negligible[lags.start]).all():
        return [panel]
    middle = len(lags) // 2
    earlier = _smooth_panels(lags[:middle], responses, negligible)
    return earlier + _smooth_panels(lags[middle:], responses, negligible)


def _convolved(baseline: Array, kernels: Array, first_lag: int) -> Array:
    """Convolve one type's baseline with each column of ``kernels``, which begin at some lag."""
    reached = len(baseline) - first_lag
    length = fast_length(reached + len(kernels))
    spectra = np.fft.rfft(baseline[:reached], length) * np.fft.rfft(kernels.T, length)
    sums = np.zeros((len(baseline), kernels.shape[1]))
    sums[first_lag:] = np.fft.irfft(spectra)[:, :reached].T
    # Where the baseline is 0 at all these lags, the transform's rounding must not remain.
    open_so_far = np.cumsum(baseline[:reached] > 0)
    open_earlier = np.pad(open_so_far, (len(kernels), 0))[:reached]
    sums[first_lag:][open_so_far == open_earlier] = 0
    return sums


class Lags:
    """Sums over the lags of some ``baselines``, by bin and type.

    ``mean_responses`` has a row for each lag, and a column for each mean response that the panels
    must follow. ``nodes`` are the lags at which other responses are then needed, and all are below
    ``memory``.
    """

    def __init__(self, baselines: Array, mean_responses: Array) -> None:
        self._baselines = baselines
        negligible = _FORGOTTEN * np.cumsum(abs(mean_responses), axis=0)
        remaining = np.cumsum(abs(mean_responses[::-1]), axis=0)[::-1]
        memory = max(int((remaining > negligible).any(axis=1).sum()), 1)
        self.memory = memory
        self._short = min(memory, _SHORT_LAGS)
        self._panels: list[Panel] = []
        first = self._short
        while first < memory:
            lags = range(first, min(2 * first, memory))
            self._panels += _smooth_panels(lags, mean_responses, negligible)
            first = lags.stop
        self.nodes = np.concatenate([np.arange(self._short), *(x.nodes for x in self._panels)])

    def summed(self, responses: Array) -> Array:
        """Return each bin's sum, for responses that are known by lag and type, up to the memory."""
        steps = len(self._baselines)
        sums = np.zeros(steps)
        for baseline, response in zip(self._baselines.T, responses.T, strict=True):
            sums += np.convolve(baseline, response[: self._short])[:steps]
            for lags, _, _ in self._panels:
                kernel = response[lags.start : lags.stop, None]
                sums += np.maximum(_convolved(baseline, kernel, lags.start)[:, 0], 0)
        return sums

    def summed_from_nodes(self, responses: Array, bins: Array) -> Array:
        """Return some bins' sums by point, for complex responses by node, type and point."""
        steps, types = self._baselines.shape
        flat = np.ascontiguousarray(responses).reshape(len(self.nodes) * types, -1).view(float)
        at_short_lags, at_panels = np.split(flat, [self._short * types])
        newest_first = np.pad(self._baselines[::-1].ravel(), (0, (self._short - 1) * types))
        recent = sliding_window_view(newest_first, self._short * types)[::types]
        sums = np.empty((len(bins), flat.shape[1]))
        size = _CELLS // len(flat) + 1
        for begin in range(0, len(bins), size):
            chunk = bins[begin : begin + size]
            sums[begin : begin + size] = recent[steps - 1 - chunk] @ at_short_lags
            if self._panels:
                sums[begin : begin + size] += self._node_baselines[chunk] @ at_panels
        return sums.view(complex)

    @cached_property
    def _node_baselines(self) -> Array:
        """By bin, the baselines of the panels' lags, shared out among their nodes and by type."""
        steps, types = self._baselines.shape
        node_count = len(self.nodes) - self._short
        check_result_size("steps", steps * node_count * types)
        shared = np.empty((steps, node_count, types))
        first = 0
        for lags, nodes, weights in self._panels:
            for kind, baseline in enumerate(self._baselines.T):
                shared[:, first : first + len(nodes), kind] = _convolved(
                    baseline, weights, lags.start
                )
            first += len(nodes)
        return shared.reshape(steps, -1)

    def interpolated(self, responses: Array, lags: Array) -> Array:
        """Return responses at some lags by point, from those by node and point."""
        values = np.zeros((len(lags), responses.shape[1]), responses.dtype)
        is_short = lags < self._short
        values[is_short] = responses[lags[is_short]]
        first = self._short
        for panel in self._panels:
            is_inside = (lags >= panel.lags.start) & (lags < panel.lags.stop)
            weights = panel.weights[lags[is_inside] - panel.lags.start]
            values[is_inside] = weights @ responses[first : first + len(panel.nodes)]
            first += len(panel.nodes)
        return values
