"""The solution at evenly spaced points of a half circle, interpolated where those are many.

A wide law needs many points, but its exponent is smooth away from the singularities just outside
the circle. So panels of Chebyshev's points shrink towards the angle 0, and are halved as needed.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._input._numbers import Array
from ._generating import GeneratingFunction, Solution

_DEGREE = 16
_NODES = -np.cos(np.linspace(0, np.pi, _DEGREE + 1))
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _DEGREE))
_FEW = 2 * _DEGREE
"""So many points cost less to solve for than to interpolate."""

_CHUNK = 2**14


class Circle:
    """The solution at ``s + 2 pi i n / length``, for ``n`` from 0 to half the length."""

    def __init__(
        self, function: GeneratingFunction, s: float, length: int, first_panel: float
    ) -> None:
        """``first_panel`` is the angle over which the exponent is smooth around 0."""
        self._function, self._s, self._angle = function, s, 2 * np.pi / length
        self._direct: list[tuple[int, Array]] = []
        self._series: list[tuple[int, int, Array]] = []
        last, edges = length // 2, [0, max(round(first_panel / self._angle), 4)]
        while edges[-1] < last:
            edges.append(round(edges[-1] * 2.2))
        edges = [edge for edge in edges if edge < 0.8 * last]
        panels = list(zip(edges, [*edges[1:], last + 1], strict=True))
        while panels:
            panels = self._solve(panels)

    def _solve(self, panels: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """Solve on some ranges of points at once, and return the halves of those not smooth."""
        places = [
            np.arange(begin, end)
            if end - begin <= _FEW
            else begin + (end - 1 - begin) * (_NODES + 1) / 2
            for begin, end in panels
        ]
        solution = self._function.solve(self._s + 1j * self._angle * np.concatenate(places))
        values, self._split = np.hstack(solution), solution.integrals.shape[1]
        if not np.isfinite(values).all():
            raise ValueError("count is too far in the tail of its law for its chance to be found")
        halves, done = [], 0
        for (begin, end), own in zip(panels, places, strict=True):
            found, done = values[done : done + len(own)], done + len(own)
            if end - begin <= _FEW:
                self._direct.append((begin, found))
                continue
            series, sizes = _TO_SERIES @ found, abs(found).max(axis=0)
            allowed = 30 * self._function.tolerance * (sizes + 1e-6 * sizes.max(initial=0))
            if (abs(series[-1]) + 0.3 * abs(series[-2]) <= allowed).all():
                self._series.append((begin, end, series))
            else:
                halves += [(begin, (begin + end) // 2), ((begin + end) // 2, end)]
        return halves

    def parts(self) -> Iterator[tuple[Array, Solution]]:
        """Yield some points' numbers, and the solution there."""
        pending = [(np.arange(begin, begin + len(found)), found) for begin, found in self._direct]
        size = sum(len(numbers) for numbers, _ in pending)
        for begin, end, series in self._series:
            for first in range(begin, end, _CHUNK):
                numbers = np.arange(first, min(first + _CHUNK, end))
                basis = _chebyshev(2 * (numbers - begin) / (end - 1 - begin) - 1)
                pending.append((numbers, (basis @ series.view(float)).view(complex)))
                if (size := size + len(numbers)) > _CHUNK:
                    yield self._gathered(pending)
                    pending, size = [], 0
        if pending:
            yield self._gathered(pending)

    def _gathered(self, parts: list[tuple[Array, Array]]) -> tuple[Array, Solution]:
        numbers, values = map(np.concatenate, zip(*parts, strict=True))
        return numbers, Solution(values[:, : self._split], values[:, self._split :])


def _chebyshev(x: Array) -> Array:
    """Return the polynomials at some points. Few points cost less by the cosine than by a loop."""
    if len(x) < 256:
        return np.asarray(np.cos(np.multiply.outer(np.arccos(x), np.arange(_DEGREE + 1))))
    return np.asarray(np.polynomial.chebyshev.chebvander(x, _DEGREE))
