"""``K(s) = log E[exp(s X)]`` of a count, at complex ``s`` and for many starts from one solution."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import factorial
from typing import NamedTuple, Protocol

import numpy as np

from ..._input._numbers import Array
from ..._kernels import transform
from .._parameters import Parameters

TOLERANCE = 3e-13
LEAST_TOLERANCE = 1e-14

_LARGEST_CHUNK = 2**21
"""Numbers at most that one call of the solver returns, unless a few points alone have more."""

_LANES = 8
_LUMP_SERIES = [2 / factorial(n + 2) for n in range(8)]


class Atoms(NamedTuple):
    """Discrete laws of marks. Type ``j`` has those from ``firsts[j]`` to ``firsts[j + 1]``."""

    firsts: Array
    marks: Array
    chances: Array


class Solution(NamedTuple):
    """By point, the integrals of ``G`` by piece and type, and ``beta`` by end and mode."""

    integrals: Array
    betas: Array


@dataclass(frozen=True)
class Pieces:
    """The pieces of time of one count, from the latest back, with each type's whole weight."""

    spans: Array
    weights: Array
    ends: Array
    """The pieces at whose early end some start lies."""

    profile: Array | None = None
    """A baseline by piece and type. If given, a solution has just one integral, weighted by it."""

    @cached_property
    def distinct_weights(self) -> tuple[Array, Array]:
        """The distinct weights, and the place of each piece's among them."""
        distinct, places = np.unique(self.weights.ravel(), return_inverse=True)
        return distinct, places.astype(np.intc)

    @cached_property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value that the signs of the weights allow the count."""
        lowest = -np.inf if (self.weights < 0).any() else 0
        highest = np.inf if (self.weights > 0).any() else 0
        return lowest, highest


class Starts(Protocol):
    """Some baselines and excitations under which a count is taken. Each start has a *row*."""

    def exponents(self, solution: Solution, rows: Array) -> Array:
        """Return ``K`` by row and point."""


@dataclass(frozen=True)
class ListedStarts:
    """By row, the ``baselines`` of the pieces and the ``excitations`` at their ends.

    A single row of baselines serves all. Excitations that are estimates have
    ``relative_variances``, as in `with_state_variance`.
    """

    baselines: Array
    excitations: Array
    relative_variances: Array | None = None

    def exponents(self, solution: Solution, rows: Array) -> Array:
        """Return ``K`` by row and point."""
        baselines = self.baselines if len(self.baselines) == 1 else self.baselines[rows]
        excited = self.excitations[rows] @ solution.betas.T
        if self.relative_variances is not None:
            excited = with_state_variance(excited, self.relative_variances[rows])
        return np.asarray(baselines @ solution.integrals.T + excited)


@dataclass(frozen=True)
class SelectedStarts:
    """Some rows of other starts, numbered from 0."""

    starts: Starts
    rows: Array

    def exponents(self, solution: Solution, rows: Array) -> Array:
        """Return ``K`` by row and point."""
        return self.starts.exponents(solution, self.rows[rows])


def with_state_variance(excited: Array, relative_variances: Array) -> Array:
    """Return the excitation's part of ``K`` if a random factor of mean 1 scales the excitation.

    ``excited`` is that part without the factor, by row and point. The factor has each row's
    relative variance. It is a Poisson number of lumps, each uniform up to 1.5 times that variance.
    Unlike a gamma law it adds no singularity, and unlike equal lumps it leaves no gaps.
    """
    largest_lumps = 1.5 * np.maximum(relative_variances, 1e-12)[:, None]
    z = excited * largest_lumps
    is_small = abs(z) < 0.05
    ratios = np.empty_like(z)
    ratios[is_small] = np.polynomial.polynomial.polyval(z[is_small], _LUMP_SERIES)
    large = z[~is_small]
    # Far out the function goes on as a straight line, and so stays finite.
    beyond = np.maximum(large.real - 100, 0)
    capped = large - beyond
    ratios[~is_small] = (np.expm1(capped) / capped - 1) * (1 + beyond) * 2 / large
    return np.asarray(ratios * excited)


def without_impossible(p: Parameters, baselines: Array, excitations: Array) -> Parameters:
    """Drop the jumps of types that cannot occur, whose clusters would make false poles.

    The baselines are in rows by type, and the excitations in rows by mode.
    """
    occurs = baselines.any(axis=0)
    if not occurs.all():
        is_excited_term = excitations.any(axis=0) @ p.solver_modes
        occurs = occurs | is_excited_term.reshape(p.types, -1).any(axis=1)
        for _ in range(p.types):
            occurs = occurs | p.jumps[:, occurs].any(axis=(1, 2))
    if np.all(occurs):
        return p
    jumps = p.jumps * np.reshape(occurs, (-1, 1))
    return Parameters(p.baseline, jumps, p.decays, p.edges, p.laws, False)


def mark_atoms(p: Parameters, horizon: float, reach: float) -> Atoms:
    """Return discrete laws that stand for the marks', for counts of a size up to ``reach``."""
    if p.laws is None:
        return Atoms(np.arange(p.types + 1, dtype=np.intc), np.ones(p.types), np.ones(p.types))
    with np.errstate(all="ignore"):
        exposures = np.minimum(1 / p.decays, horizon)
    children = (p.jumps * exposures).sum(axis=(0, 2))
    rules = [law.atoms(float(rate), reach) for law, rate in zip(p.laws, children, strict=True)]
    marks, chances = zip(*rules, strict=True)
    firsts = np.cumsum([0, *map(len, marks)], dtype=np.intc)
    return Atoms(firsts, np.concatenate(marks), np.concatenate(chances))


@dataclass(frozen=True)
class GeneratingFunction:
    """The recursion for one count, to a relative tolerance."""

    p: Parameters
    pieces: Pieces
    atoms: Atoms
    tolerance: float

    def solve(self, s: Array, *, is_real: bool = False) -> Solution:
        """Solve at some points. Beyond the radius of convergence the results are NaN.

        ``is_real`` says that the points are real but for a complex step.
        """
        numbers_per_point = len(self.pieces.spans) * (self.p.types + len(self.p.solver_modes))
        size = _LANES * max(_LARGEST_CHUNK // (_LANES * numbers_per_point + 1), 1)
        if len(s) <= size:
            return self._solve_chunk(s, is_real)
        chunks = [self._solve_chunk(s[i : i + size], is_real) for i in range(0, len(s), size)]
        return Solution(*map(np.concatenate, zip(*chunks, strict=True)))

    def _solve_chunk(self, s: Array, is_real: bool) -> Solution:
        pieces = self.pieces
        weights, places = pieces.distinct_weights
        powers = np.expm1(np.multiply.outer(s, weights))
        system = self.p.system(1)
        modes = len(self.p.solver_modes)
        integrals, betas = transform(
            system, pieces.spans, places, powers, self.atoms, self.tolerance, is_real, modes
        )
        integrals = integrals.reshape(len(s), -1)
        if pieces.profile is not None:
            integrals = np.sum(integrals * pieces.profile.ravel(), axis=1, keepdims=True)
        return Solution(integrals, betas[:, pieces.ends].reshape(len(s), -1))
