"""The mean counts that a baseline gives, and the baseline that gives some mean counts.

Both are linear recursions in the filter's state. Arrays are by series, type and bin.
"""

from __future__ import annotations

from math import isqrt
from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from ..._models._histories._filtering import mean_flow
from ..._models._parameters import read_parameters


class Response(NamedTuple):
    """A bin takes the row ``[state, input]`` to ``[state, output]``, by this matrix."""

    matrix: Array
    slots: int

    @classmethod
    def of(cls, a: Array, b: Array) -> Response:
        """Return the response of the mean counts to the baseline, in the unit of a bin."""
        matrix = mean_flow(read_parameters(np.zeros(len(a)), a, b, None, None, True), 1.0)
        return cls(matrix, len(matrix) - len(a))

    def _blocks(self) -> tuple[Array, Array, Array, Array]:
        m, n = self.matrix, self.slots
        return m[:n, :n], m[:n, n:], m[n:, :n], m[n:, n:]

    def _steady(self) -> Array:
        """Return the matrix that takes a constant input to its state."""
        kept, _, fed, _ = self._blocks()
        return np.asarray(np.linalg.solve(np.eye(self.slots) - kept.T, fed.T).T)

    def inverse(self) -> Response:
        """Return the response of the baseline to the mean counts."""
        kept, shown, fed, direct = self._blocks()
        back = np.linalg.inv(direct)
        left = kept - shown @ back @ fed
        if abs(np.linalg.eigvals(left)).max() < 1 + 1e-9:
            return Response(np.block([[left, -shown @ back], [back @ fed, back]]), self.slots)
        # Types that excite each other in a ring can make it unstable. Slow changes still invert.
        return Response(np.linalg.inv(direct + self._steady() @ shown), 0)

    def run(self, inputs: Array, before: Array) -> Array:
        """Return the outputs, after an endless input that is constant by series and type.

        The bins are cut into chunks that run side by side: once to find where each begins, and
        then from there.
        """
        (series, types, bins), n = inputs.shape, self.slots
        length = isqrt(bins) + 1
        padded = np.pad(inputs, ((0, 0), (0, 0), (0, -bins % length)))
        steps = np.ascontiguousarray(
            padded.reshape(series, types, -1, length).transpose(3, 0, 2, 1)
        )
        kept, shown, fed, direct = self._blocks()
        chunks = steps.shape[2]
        added = np.zeros((series * chunks, n))
        for step in steps.reshape(length, -1, types):
            added = added @ kept + step @ fed
        across, states = np.linalg.matrix_power(kept, length), [before @ self._steady()]
        for own in added.reshape(series, chunks, n).swapaxes(0, 1)[:-1]:
            states.append(states[-1] @ across + own)
        state = np.stack(states, axis=1).reshape(series * chunks, n)
        for step in steps.reshape(length, -1, types):
            state, step[:] = state @ kept + step @ fed, state @ shown + step @ direct
        return np.asarray(steps.transpose(1, 3, 2, 0).reshape(series, types, -1)[..., :bins])
