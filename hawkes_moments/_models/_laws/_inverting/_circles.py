"""The solution at evenly spaced points of a circle, interpolated where those are many.

A wide law needs many points, but ``K`` is smooth away from the poles just outside the circle. So
*panels* of points shrink towards the angle 0. Each is interpolated from Chebyshev's nodes, and is
halved until that is accurate.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...._input._numbers import Array
from .._generating import GeneratingFunction, Solution, Starts
from ._tilts import Grid

_DEGREE = 16
_NODES = -np.cos(np.linspace(0, np.pi, _DEGREE + 1))
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _DEGREE))
_FEW = 2 * _DEGREE
"""So many points cost less to solve for than to interpolate."""

_CHUNK = 2**14


class Circle:
    """The solution at ``tilt + 1j * angle * n``, for ``n`` from 0 to ``last``."""

    def __init__(
        self,
        function: GeneratingFunction,
        grid: Grid,
        tilt: float,
        angle: float,
        last: int,
        tolerance: float,
    ) -> None:
        self._function = function
        self._tilt = tilt
        self._angle = angle
        self._last = last
        self._tolerance = tolerance
        self._solved: list[tuple[range, Array]] = []
        self._interpolated: list[tuple[range, Array]] = []
        panels = self._first_panels(grid)
        while panels:
            panels = self._solve(panels)

    def _first_panels(self, grid: Grid) -> list[range]:
        """Return panels that grow geometrically, from the distance to the grid's nearer end."""
        smooth_angle = min(grid.tilts[-1] - self._tilt, 0.5)
        if self._function.pieces.support[0] < 0:
            smooth_angle = min(smooth_angle, self._tilt - grid.tilts[0])
        edges = [0]
        edge = max(round(smooth_angle / self._angle), 4)
        while edge < 0.8 * self._last:
            edges.append(edge)
            edge = round(edge * 2.2)
        return [range(begin, end) for begin, end in pairwise([*edges, self._last + 1])]

    def _solve(self, panels: list[range]) -> list[range]:
        """Solve on some panels at once, and return the halves of those that are not smooth."""
        nodes = [_nodes_of(panel) for panel in panels]
        solution = self._function.solve(self._tilt + 1j * self._angle * np.concatenate(nodes))
        self._integral_count = solution.integrals.shape[1]
        all_values = np.hstack(solution)
        if not np.isfinite(all_values).all():
            raise ValueError("count is too far in the tail of its law for its chance to be found")

        halves = []
        cuts = np.cumsum([len(places) for places in nodes[:-1]], dtype=int)
        for panel, values in zip(panels, np.split(all_values, cuts), strict=True):
            if len(panel) <= _FEW:
                self._solved.append((panel, values))
                continue
            series = _TO_SERIES @ values
            sizes = abs(values).max(axis=0)
            errors = abs(series[-1]) + 0.3 * abs(series[-2])
            if (errors <= self._tolerance * (sizes + 1e-6 * sizes.max(initial=0))).all():
                self._interpolated.append((panel, series))
            else:
                halves += [panel[: len(panel) // 2], panel[len(panel) // 2 :]]
        return halves

    def exponents(self, starts: Starts, rows: Array) -> Array:
        """Return ``K`` by row and point."""
        exponents = np.empty((len(rows), self._last + 1), complex)
        for batch in self._batches():
            numbers, values = map(np.concatenate, zip(*batch, strict=True))
            solution = Solution(*np.split(values, [self._integral_count], axis=1))
            exponents[:, numbers] = starts.exponents(solution, rows)
        return exponents

    def _batches(self) -> Iterator[list[tuple[Array, Array]]]:
        """Yield lists of points' numbers and the values there, which are small enough to hold."""
        batch = [(np.arange(panel.start, panel.stop), values) for panel, values in self._solved]
        size = sum(len(numbers) for numbers, _ in batch)
        for panel, series in self._interpolated:
            for first in panel[::_CHUNK]:
                numbers = np.arange(first, min(first + _CHUNK, panel.stop))
                basis = _chebyshev(2 * (numbers - panel.start) / (len(panel) - 1) - 1)
                batch.append((numbers, (basis @ series.view(float)).view(complex)))
                size += len(numbers)
                if size > _CHUNK:
                    yield batch
                    batch = []
                    size = 0
        if batch:
            yield batch


def _nodes_of(panel: range) -> Array:
    """Return where to solve in a panel: at all of a few points, or else at Chebyshev's nodes."""
    if len(panel) <= _FEW:
        return np.arange(panel.start, panel.stop)
    return np.asarray(panel.start + (len(panel) - 1) * (_NODES + 1) / 2)


def _chebyshev(x: Array) -> Array:
    """Return the polynomials at some points. Few points cost less by the cosine than by a loop."""
    if len(x) < 256:
        return np.asarray(np.cos(np.multiply.outer(np.arccos(x), np.arange(_DEGREE + 1))))
    return np.asarray(np.polynomial.chebyshev.chebvander(x, _DEGREE))
