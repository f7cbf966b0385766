"""The log-likelihood of exact times, with its score and its information.

The information is the sum over events of the squared derivatives of the intensity's logarithm. For
the shares, which are linear, that is the exact curvature.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...._input._numbers import Array
from ...._models._histories._tracks import MOST_COMPILED_ROWS, Walk, add_scores
from ..._baselines._in_time import Cells
from ..._baselines._layout import Layout
from ..._baselines._smoothing import penalty_matrix, weighted_gram
from ..._data._events import Events
from ..._data._fixed import Fixed
from ._shapes import Shape

_STEPS_A_CHUNK = 2**15
_MOST_CACHED = 2**24

_LOG_OF_ZERO = -800.0
"""Its exponential is exactly 0, and unlike minus infinity it can be added to."""


class Point(NamedTuple):
    """The coordinates: those of one excited type alone, and those that all types have in common.

    A row of ``by_type`` has the baseline's coefficients, then the shares by exciting type and term.
    ``common`` has the shape's coordinates, then any exponent of the standardised marks.
    """

    by_type: Array
    common: Array


class Chunk(NamedTuple):
    """Some steps of the walk. Their scored ``events`` are sorted by type, and each gets a column.

    ``columns`` has each step's column, or -1. Type ``i`` has those from ``cuts[i]`` to the next.
    """

    events: Array
    columns: Array
    cuts: Array


@dataclass(frozen=True)
class Problem:
    """The events and their baseline's layout, which the likelihoods of all shapes share."""

    events: Events
    layout: Layout
    cells: Cells

    @cached_property
    def chunks(self) -> list[Chunk]:
        """The steps in parts, which bound the memory."""
        events, chunks = self.events, []
        steps = len(events.steps.gaps)
        for begin in range(0, steps, _STEPS_A_CHUNK):
            first, last = np.searchsorted(events.scored, [begin, begin + _STEPS_A_CHUNK])
            by_type = first + np.argsort(events.kinds[first:last].astype(np.uint8), kind="stable")
            columns = np.full(min(_STEPS_A_CHUNK, steps - begin), -1)
            columns[events.scored[by_type] - begin] = np.arange(len(by_type))
            cuts = np.searchsorted(events.kinds[by_type], np.arange(events.types + 1))
            chunks.append(Chunk(by_type, columns, cuts))
        return chunks

    @cached_property
    def designs(self) -> list[list[Any]]:
        """By chunk and type, the matrix from the coefficients to the log-baseline at events."""
        cells = self.cells
        return [
            [cells.matrix[cells.of_events[x]] for x in np.split(chunk.events, chunk.cuts[1:-1])]
            for chunk in self.chunks
        ]


class Evaluation(NamedTuple):
    """A point's log-likelihood. The ``loss`` is minus that, plus the baseline's penalty.

    The ``score`` is minus the loss's gradient, and the ``information`` its curvature. Both are by
    excited type: in that type's own coordinates, and then its part of the common ones'.
    """

    point: Point
    log_likelihood: float
    loss: float
    score: Array
    information: Array


def _add_events(
    score: Array,
    information: Array,
    coefficients: Array,
    shares: Array,
    design: Any,
    derivatives: Array,
) -> float:
    """Add some events of one type to its score and information. Return their log-intensities' sum.

    ``derivatives`` has those of each event's excitation. A constant baseline has no ``design``.
    """
    if design is None and len(derivatives) <= MOST_COMPILED_ROWS:
        return add_scores(np.exp(coefficients[0]), shares, derivatives, score, information)
    of_baseline, of_kernels = slice(len(coefficients)), slice(len(coefficients), None)
    baselines = np.exp(coefficients if design is None else design @ coefficients)
    intensities = shares @ derivatives[: len(shares)] + baselines
    reciprocals = 1 / intensities
    kernel_scores = derivatives * reciprocals
    immigrant_chances = baselines * reciprocals
    score[of_kernels] += derivatives @ reciprocals
    information[of_kernels, of_kernels] += kernel_scores @ kernel_scores.T
    if design is None:
        score[0] += immigrant_chances.sum()
        information[0, 0] += immigrant_chances @ immigrant_chances
        information[0, of_kernels] += kernel_scores @ immigrant_chances
    else:
        score[of_baseline] += design.T @ immigrant_chances
        information[of_baseline, of_baseline] += weighted_gram(
            design, immigrant_chances**2
        ).toarray()
        information[of_baseline, of_kernels] += design.T @ (kernel_scores * immigrant_chances).T
    return float(np.log(intensities).sum())


@dataclass(frozen=True)
class Likelihood:
    """That of a problem under a shape, with a smoothness for each type's cycle.

    The ``fixed`` values hold some coordinates.
    """

    problem: Problem
    shape: Shape
    smoothness: Array
    fixed: Fixed = field(default_factory=dict)
    _cache: list[Array] = field(default_factory=list, init=False)

    @cached_property
    def held(self) -> Point:
        """The coordinates that the fixed values set, with NaN for each free one."""
        events, size = self.problem.events, self.problem.layout.size
        by_type = np.full((events.types, size + events.types * self.shape.terms), np.nan)
        if "nu" in self.fixed:
            with np.errstate(divide="ignore"):
                by_type[:, 0] = np.maximum(np.log(self.fixed["nu"] * events.unit), _LOG_OF_ZERO)
        if "a" in self.fixed:
            by_type[:, size:] = self.fixed["a"].repeat(self.shape.terms, axis=1)
        common = self.shape.coordinates_of(self.fixed, events.unit)
        if events.log_marks is not None:
            exponent = self.fixed.get("exponent", np.nan)
            common = np.append(common, exponent * events.log_marks.deviation)
        return Point(by_type, common)

    @cached_property
    def is_held(self) -> Array:
        """Whether each coordinate is held, laid out as a score is."""
        by_type, common = self.held
        return np.asarray(~np.isnan(np.hstack([by_type, np.tile(common, (len(by_type), 1))])))

    @cached_property
    def bounds(self) -> Array:
        """Two rows: the least and the greatest value of each common coordinate."""
        bounds, log_marks = self.shape.bounds, self.problem.events.log_marks
        if log_marks is not None:
            bounds = np.column_stack([bounds, np.array([-1, 1]) * log_marks.largest_exponent])
        return np.where(np.isnan(self.held.common), bounds, self.held.common)

    def feasible(self, point: Point) -> Point:
        """Return a point with its held coordinates set, and its common ones within their bounds."""
        by_type = np.where(np.isnan(self.held.by_type), point.by_type, self.held.by_type)
        return Point(by_type, np.clip(point.common, *self.bounds))

    @cached_property
    def penalties(self) -> Array | None:
        """By type, the matrix of the penalty on a baseline that varies."""
        layout = self.problem.layout
        if layout.is_constant:
            return None
        return np.array([penalty_matrix(layout, x).toarray() for x in self.smoothness])

    def coefficients(self, point: Point) -> Array:
        """Return the coefficients of a point's baseline, by type."""
        return point.by_type[:, : self.problem.layout.size]

    def shares(self, point: Point) -> Array:
        """Return a point's shares, by excited type and then by exciting type and term."""
        return np.ascontiguousarray(point.by_type[:, self.problem.layout.size :])

    def split_common(self, common: Array) -> tuple[Array, float]:
        """Return the shape's coordinates and the exponent, which is 0 without marks."""
        count = len(self.shape.names)
        return common[:count], float(common[count:].sum())

    def immigrants(self, point: Point) -> Array:
        """Return the baseline's integral, by cell and type."""
        cells = self.problem.cells
        return np.asarray(
            np.exp(cells.matrix @ self.coefficients(point).T) * cells.exposures[:, None]
        )

    def penalty_gradient(self, point: Point) -> Array:
        """Return the derivatives of the penalty in the baseline's coefficients, by type."""
        assert self.penalties is not None
        return np.asarray(np.einsum("ijk,ik->ij", self.penalties, self.coefficients(point)))

    def _start_walk(self, point: Point) -> Walk:
        events = self.problem.events
        coordinates, exponent = self.split_common(point.common)
        mixture, marks = self.shape.mixture(coordinates), events.mark_weights(exponent)
        # The walk keeps a faded sum for each exciting type and each decay.
        decay_of_sums = np.tile(np.arange(len(mixture.decays)), events.types)
        first_sums = np.arange(events.types + 1) * len(mixture.decays)
        walk = Walk(
            mixture.decays,
            decay_of_sums,
            first_sums,
            events.steps,
            marks.weights,
            marks.log_derivatives,
            self.shape.moves_decays,
        )
        walk.set_kernels(self.shares(point), mixture.of_terms, mixture.sizes, mixture.derivatives)
        return walk

    def _walk(self, point: Point, rows: int) -> Iterator[Array]:
        walk = self._start_walk(point)
        for chunk in self.problem.chunks:
            of_events = np.empty((rows, len(chunk.events)))
            walk.slopes_at(chunk.columns, of_events)
            yield of_events
        of_integrals = np.empty((self.problem.events.types, rows))
        walk.totals(of_integrals)
        yield of_integrals

    def excitation_derivatives(self, point: Point) -> Iterator[Array]:
        """Yield the excitation's derivatives in the shares and the common coordinates.

        Each chunk has a column for each of its events. Last come the derivatives of the
        excitation's integral, with a row for each type.
        """
        rows = point.by_type.shape[1] - self.problem.layout.size + len(point.common)
        if len(point.common) or rows * self.problem.events.count > _MOST_CACHED:
            return self._walk(point, rows)
        # The excitation is linear in the shares, so these are the same at every point.
        if not self._cache:
            self._cache.extend(self._walk(point, rows))
        return iter(self._cache)

    def at(self, point: Point) -> Evaluation:
        """Evaluate a point. If anything overflows, the loss is infinite."""
        with np.errstate(all="ignore"):
            return self._evaluate(point)

    def _evaluate(self, point: Point) -> Evaluation:
        problem, size = self.problem, self.problem.layout.size
        coefficients, shares = self.coefficients(point), self.shares(point)
        types, coordinates = len(shares), point.by_type.shape[1] + len(point.common)
        score = np.zeros((types, coordinates))
        information = np.zeros((types, coordinates, coordinates))
        log_likelihood = 0.0

        derivatives = self.excitation_derivatives(point)
        for number, chunk in enumerate(problem.chunks):
            of_events = next(derivatives)
            for kind in range(types):
                design = None if problem.layout.is_constant else problem.designs[number][kind]
                of_type = of_events[:, chunk.cuts[kind] : chunk.cuts[kind + 1]]
                log_likelihood += _add_events(
                    score[kind],
                    information[kind],
                    coefficients[kind],
                    shares[kind],
                    design,
                    of_type,
                )
        information[:, size:, :size] = information[:, :size, size:].swapaxes(1, 2)

        of_integrals, immigrants = next(derivatives), self.immigrants(point)
        log_likelihood -= immigrants.sum() + np.vdot(of_integrals[:, : shares.shape[1]], shares)
        score -= np.hstack([(problem.cells.matrix.T @ immigrants).T, of_integrals])

        loss = -log_likelihood
        if self.penalties is not None:
            penalty_gradient = self.penalty_gradient(point)
            loss += np.vdot(penalty_gradient, coefficients) / 2
            score[:, :size] -= penalty_gradient
            information[:, :size, :size] += self.penalties
        if not (np.isfinite(loss) and np.isfinite(information.sum())):
            loss = np.inf
        return Evaluation(point, float(log_likelihood), float(loss), score, information)

    def phase_information(self, here: Evaluation) -> Array:
        """Return each type's information on a cycle, shared among the phases by expected events.

        A phase's own events would tie its information to its residual.
        """
        assert self.penalties is not None
        cycle = self.problem.layout.cycle
        expected = (self.problem.cells.matrix.T @ self.immigrants(here.point)).T[:, cycle]
        totals = np.einsum(
            "ijj->i", here.information[:, cycle, cycle] - self.penalties[:, cycle, cycle]
        )
        return np.asarray(expected * (np.maximum(totals, 0) / expected.sum(axis=1))[:, None])
