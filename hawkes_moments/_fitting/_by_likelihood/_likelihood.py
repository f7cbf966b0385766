"""The log-likelihood of exact times, with its gradient and its information.

The information is the sum over events of the squared derivatives of the intensity's logarithm. For
the shares, which are linear, that is the exact curvature.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._input._numbers import Array
from ..._models._histories._tracks import Walk
from .._shared._baseline import Layout
from .._shared._smoothing import gram, penalty
from ._events import Events
from ._exposure import Cells
from ._shapes import Exponentials, Shape

_CHUNK = 2**15
_MOST_KEPT = 2**24
_LARGEST_POWER = 100.0
"""No mark weighs more than ``exp(this)`` times another."""


class Point(NamedTuple):
    """Each type's ``own`` row: its baseline's values, then its shares by exciting type and term.

    The ``common`` coordinates are the shape's, then the standardised marks' exponent.
    """

    own: Array
    common: Array


class Chunk(NamedTuple):
    """Some steps: each one's column or -1, where each type's begin, and the columns' events."""

    places: Array
    cuts: Array
    events: Array


@dataclass(frozen=True)
class Data:
    """What the likelihoods of all shapes share."""

    events: Events
    layout: Layout
    cells: Cells

    @cached_property
    def chunks(self) -> list[Chunk]:
        """The steps in parts, each with its scored events sorted by type."""
        events, found = self.events, []
        count = len(events.steps.gaps)
        for begin in range(0, count, _CHUNK):
            first, last = np.searchsorted(events.scored, [begin, begin + _CHUNK])
            order = first + np.argsort(events.kinds[first:last].astype(np.uint8), kind="stable")
            places = np.full(min(_CHUNK, count - begin), -1)
            places[events.scored[order] - begin] = np.arange(len(order))
            cuts = np.searchsorted(events.kinds[order], np.arange(events.types + 1))
            found.append(Chunk(places, cuts, order))
        return found

    @cached_property
    def designs(self) -> list[list[Any]]:
        """By chunk and type, the matrix from the baseline's values to the events' logarithms."""
        matrix, cells = self.cells.matrix, self.cells.of_events
        return [
            [matrix[cells[own]] for own in np.split(chunk.events, chunk.cuts[1:-1])]
            for chunk in self.chunks
        ]


class Evaluation(NamedTuple):
    """A point's likelihood. The loss is minus that, with the baseline's penalty.

    ``pull`` is minus the loss's gradient, and ``information`` its curvature. Both are by type, for
    that type's own coordinates and then its part of the common ones'.
    """

    point: Point
    log_likelihood: float
    loss: float
    pull: Array
    information: Array


@dataclass(frozen=True)
class Likelihood:
    """That of some data under a shape, with a stiffness for each type's cycle."""

    data: Data
    shape: Shape
    stiffness: Array
    _kept: list[Array] = field(default_factory=list, init=False)

    @cached_property
    def bounds(self) -> Array:
        """The least and the greatest value of each common coordinate."""
        logs = self.data.events.logs
        if logs is None:
            return self.shape.bounds
        return np.hstack([self.shape.bounds, np.array([[-1], [1]]) * _LARGEST_POWER / np.ptp(logs)])

    @cached_property
    def penalties(self) -> Array | None:
        """By type, the matrix of the penalty on a baseline that varies."""
        layout = self.data.layout
        if layout.size == 1:
            return None
        return np.array([penalty(layout, own).toarray() for own in self.stiffness])

    def shares(self, point: Point) -> Array:
        """Return a point's shares, by excited type and then by exciting type and term."""
        return np.ascontiguousarray(point.own[:, self.data.layout.size :])

    def _walk(self, point: Point) -> Walk:
        events, count = self.data.events, self.shape.bounds.shape[1]
        mixture = self.shape.mixture(point.common[:count])
        weights, logs, _ = events.weights(point.common[count:].sum())
        slots = np.tile(np.arange(len(mixture.decays)), events.types)
        firsts = np.arange(events.types + 1) * len(mixture.decays)
        with_ages = isinstance(self.shape, Exponentials) and count > 0
        walk = Walk(mixture.decays, slots, firsts, events.steps, weights, logs, with_ages)
        walk.set_kernels(self.shares(point), mixture.of_decays, mixture.sizes, mixture.slopes)
        return walk

    def slopes(self, point: Point) -> Iterator[Array]:
        """Yield the excitation's derivatives, a column for each of a chunk's events.

        Last come those of its integral, a row for each type. Without common coordinates they are
        the same at every point, and are kept if they are few.
        """
        if self._kept:
            yield from self._kept
            return
        walk, events, found = self._walk(point), self.data.events, []
        width = point.own.shape[1] - self.data.layout.size + len(point.common)
        keeps = not len(point.common) and width * len(events.scored) <= _MOST_KEPT
        for chunk in self.data.chunks:
            columns = np.empty((width, len(chunk.events)))
            walk.slopes_at(chunk.places, columns)
            if keeps:
                found.append(columns)
            yield columns
        totals = np.empty((events.types, width))
        walk.totals(totals)
        if keeps:
            self._kept.extend([*found, totals])
        yield totals

    def at(self, point: Point) -> Evaluation:
        """Evaluate a point."""
        with np.errstate(all="ignore"):
            return self._at(point)

    def _at(self, point: Point) -> Evaluation:
        data, shares, size = self.data, self.shares(point), self.data.layout.size
        values, width = point.own[:, :size], point.own.shape[1] + len(point.common)
        pull, information = np.zeros((len(shares), width)), np.zeros((len(shares), width, width))
        slopes, log_likelihood = self.slopes(point), 0.0
        for number, (chunk, columns) in enumerate(zip(data.chunks, slopes, strict=False)):
            for kind in range(len(shares)):
                own = columns[:, chunk.cuts[kind] : chunk.cuts[kind + 1]]
                design = data.designs[number][kind] if size > 1 else None
                baseline = np.exp(values[kind] if design is None else design @ values[kind])
                rates = shares[kind] @ own[: shares.shape[1]] + baseline
                log_likelihood += np.log(rates).sum()
                inverse = 1 / rates
                scores, immigrant = own * inverse, baseline * inverse
                pull[kind, size:] += own @ inverse
                information[kind, size:, size:] += scores @ scores.T
                if design is None:
                    pull[kind, 0] += immigrant.sum()
                    information[kind, 0, 0] += immigrant @ immigrant
                    information[kind, 0, 1:] += scores @ immigrant
                else:
                    pull[kind, :size] += design.T @ immigrant
                    information[kind, :size, :size] += gram(design, immigrant**2).toarray()
                    information[kind, :size, size:] += design.T @ (scores * immigrant).T
        information[:, size:, :size] = information[:, :size, size:].swapaxes(1, 2)
        totals, immigrants = next(slopes), self.immigrants(point)
        log_likelihood -= immigrants.sum() + np.vdot(totals[:, : shares.shape[1]], shares)
        pull -= np.hstack([(data.cells.matrix.T @ immigrants).T, totals])
        loss = -log_likelihood
        if self.penalties is not None:
            force = np.einsum("ijk,ik->ij", self.penalties, values)
            pull[:, :size] -= force
            information[:, :size, :size] += self.penalties
            loss += np.vdot(force, values) / 2
        is_finite = np.isfinite(loss) and np.isfinite(information.sum())
        return Evaluation(
            point, float(log_likelihood), float(loss) if is_finite else np.inf, pull, information
        )

    def phase_weights(self, here: Evaluation) -> Array:
        """Return the information on each type's phases, in proportion to their expected events.

        A phase's own events would tie its weight to its residual.
        """
        cycle = self.data.layout.cycle
        expected = (self.data.cells.matrix.T @ self.immigrants(here.point)).T[:, cycle]
        if self.penalties is None or not expected.size:
            return np.asarray(expected)
        seen = np.einsum(
            "ijj->i", here.information[:, cycle, cycle] - self.penalties[:, cycle, cycle]
        )
        return np.asarray(expected * (np.maximum(seen, 0) / expected.sum(axis=1))[:, None])

    def immigrants(self, point: Point) -> Array:
        """Return the baseline's integral, by cell and type."""
        cells = self.data.cells
        logs = cells.matrix @ point.own[:, : self.data.layout.size].T
        return np.asarray(np.exp(logs) * cells.exposures[:, None])
