"""The mean counts that a baseline gives, and the baseline that gives some mean counts.

Both are linear recursions in the state of the counts' filter. Arrays are by series, type and bin.
"""

from __future__ import annotations

from math import isqrt
from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from ..._models import Model
from ..._models._histories._filtering import mean_flow
from ..._models._parameters import read_parameters
from ._baseline import Baseline
from ._in_bins import Design


class MeanResponse(NamedTuple):
    """A linear system over one bin. States, inputs and outputs are rows."""

    state_to_state: Array
    state_to_output: Array
    input_to_state: Array
    input_to_output: Array

    @classmethod
    def of(cls, a: Array, b: Array) -> MeanResponse:
        """Return the response of the mean counts to the baseline, in the unit of a bin."""
        types = len(a)
        flow = mean_flow(read_parameters(np.zeros(types), a, b, inhibition=True), 1.0)
        state, other = slice(-types), slice(-types, None)
        return cls(flow[state, state], flow[state, other], flow[other, state], flow[other, other])

    def _steady_state(self) -> Array:
        """Return the matrix that takes a constant input to its state."""
        identity = np.eye(len(self.state_to_state))
        return np.asarray(
            np.linalg.solve(identity - self.state_to_state.T, self.input_to_state.T).T
        )

    def inverse(self) -> MeanResponse:
        """Return the response of the baseline to the mean counts."""
        output_to_input = np.linalg.inv(self.input_to_output)
        state_to_input = -self.state_to_output @ output_to_input
        state_to_state = self.state_to_state + state_to_input @ self.input_to_state
        if abs(np.linalg.eigvals(state_to_state)).max() < 1 + 1e-9:
            output_to_state = output_to_input @ self.input_to_state
            return MeanResponse(state_to_state, state_to_input, output_to_state, output_to_input)
        # Types that excite each other in a ring can make it unstable. Slow changes still invert.
        long_run = self.input_to_output + self._steady_state() @ self.state_to_output
        types = len(long_run)
        return MeanResponse(
            np.empty((0, 0)), np.empty((0, types)), np.empty((types, 0)), np.linalg.inv(long_run)
        )

    def _first_states(self, inputs: Array, before: Array) -> Array:
        """Return each chunk's first state, given inputs by bin, series, chunk and type."""
        length, series, chunks, types = inputs.shape
        size = len(self.state_to_state)
        from_inputs = np.zeros((series * chunks, size))
        for of_bin in inputs.reshape(length, -1, types):
            from_inputs = from_inputs @ self.state_to_state + of_bin @ self.input_to_state
        across_chunk = np.linalg.matrix_power(self.state_to_state, length)
        states = [before @ self._steady_state()]
        for of_chunk in from_inputs.reshape(series, chunks, size).swapaxes(0, 1)[:-1]:
            states.append(states[-1] @ across_chunk + of_chunk)
        return np.stack(states, axis=1).reshape(series * chunks, size)

    def run(self, inputs: Array, before: Array) -> Array:
        """Return the outputs, after an endless input that is constant by series and type.

        The bins are cut into chunks that run side by side, so Python takes few steps.
        """
        series, types, bins = inputs.shape
        length = isqrt(bins) + 1
        padded = np.pad(inputs, ((0, 0), (0, 0), (0, -bins % length)))
        signals = np.ascontiguousarray(
            padded.reshape(series, types, -1, length).transpose(3, 0, 2, 1)
        )
        state = self._first_states(signals, before)
        for signal in signals.reshape(length, -1, types):  # each input becomes its output
            output = state @ self.state_to_output + signal @ self.input_to_output
            state = state @ self.state_to_state + signal @ self.input_to_state
            signal[:] = output
        return np.asarray(signals.transpose(1, 3, 2, 0).reshape(series, types, -1)[..., :bins])


def level_before(design: Design, values: Array) -> Array:
    """Return the mean over the beginning of each series, which stands for the time before it."""
    observed = design.observed
    bins = np.maximum(observed.sum(axis=1, keepdims=True) // 50, max(design.layout.phases, 8))
    is_early = observed & (np.cumsum(observed, axis=1) <= bins)
    totals = np.einsum("sit,st->si", values, is_early)
    return np.asarray(totals / np.maximum(is_early.sum(axis=1, keepdims=True), 1))


def mean_counts(design: Design, baseline: Baseline, model: Model) -> Array:
    """Return the mean counts under a baseline and a model's kernels."""
    rates = design.rates(baseline)
    response = MeanResponse.of(model.a, model.b)
    return np.maximum(response.run(rates, level_before(design, rates)), 1e-300)
