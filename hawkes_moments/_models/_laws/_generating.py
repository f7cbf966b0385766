"""``log E[exp(s X)]`` of a count, at complex ``s`` and for many starts from one solution."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import factorial
from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from ..._kernels import transform
from .._parameters import Parameters

_LARGEST_CHUNK = 2**21
TOLERANCE = 3e-13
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

    @cached_property
    def distinct(self) -> tuple[Array, Array]:
        """The distinct weights, and the place of each piece's among them."""
        distinct, places = np.unique(self.weights.ravel(), return_inverse=True)
        return distinct, places.astype(np.intc)


def _in_lumps(exponents: Array, largest: Array) -> Array:
    """Let a factor of mean 1 on an exponent be a Poisson number of lumps, uniform up to a size.

    Its variance is two thirds of that size. Unlike a gamma law it adds no singularity, and unlike
    equal lumps it leaves no gaps between them.
    """
    z = exponents * largest
    is_small = abs(z) < 0.05
    series = np.polynomial.polynomial.polyval(np.where(is_small, z, 0), _LUMP_SERIES) * exponents
    # Far out it goes on straight, and stays finite.
    beyond = np.maximum(z.real - 100, 0)
    z = np.where(is_small, 1, z - beyond)
    return np.where(is_small, series, (np.expm1(z) / z - 1) * (1 + beyond) * 2 / largest)


@dataclass(frozen=True)
class Starts:
    """A row for each start: the ``baselines`` of the pieces, and the ``excitations`` at their ends.

    A single row of baselines serves all. If an excitation is an estimate, ``doubts`` is the
    variance that its error adds to the count's mean, over the square of its part of that mean.
    """

    baselines: Array
    excitations: Array
    doubts: Array | None = None

    def __len__(self) -> int:
        return len(self.excitations)

    def exponents(self, solution: Solution, rows: Array | slice = slice(None)) -> Array:
        """Return ``log E[exp(s X)]`` by start and point."""
        baselines = self.baselines if len(self.baselines) == 1 else self.baselines[rows]
        excited = self.excitations[rows] @ solution.betas.T
        if self.doubts is not None:
            excited = _in_lumps(excited, 1.5 * np.maximum(self.doubts[rows], 1e-12)[:, None])
        return np.asarray(baselines @ solution.integrals.T + excited)


def without_impossible(p: Parameters, starts: Starts) -> Parameters:
    """Drop the jumps of types that cannot occur, whose clusters would make false poles."""
    occurs = np.asarray(starts.baselines.any(axis=0).reshape(-1, p.types).any(axis=0))
    if not occurs.all():
        excited = starts.excitations.any(axis=0).reshape(-1, len(p.solver_modes)).any(axis=0)
        occurs = occurs | (excited @ p.solver_modes).reshape(p.types, -1).any(axis=1)
        for _ in range(p.types):
            occurs = occurs | p.jumps[:, occurs].any(axis=(1, 2))
    if occurs.all():
        return p
    return Parameters(p.baseline, p.jumps * occurs[:, None], p.decays, p.edges, p.laws, False)


def mark_atoms(p: Parameters, horizon: float, reach: float) -> Atoms:
    """Return laws that stand for the marks', up to counts of some reach."""
    if p.laws is None:
        return Atoms(np.arange(p.types + 1, dtype=np.intc), np.ones(p.types), np.ones(p.types))
    with np.errstate(all="ignore"):
        exposures = np.minimum(1 / p.decays, horizon)
    children = (p.jumps * exposures).sum(axis=(0, 2))
    rules = [law.atoms(float(rate), reach) for law, rate in zip(p.laws, children, strict=True)]
    firsts = np.cumsum([0, *(len(marks) for marks, _ in rules)], dtype=np.intc)
    return Atoms(firsts, *map(np.concatenate, zip(*rules, strict=True)))


class GeneratingFunction:
    """The solutions of the recursion for one count."""

    def __init__(
        self, p: Parameters, pieces: Pieces, atoms: Atoms, tolerance: float = TOLERANCE
    ) -> None:
        self.pieces, self._p, self._atoms, self.tolerance = pieces, p, atoms, tolerance

    def solve(self, s: Array, *, is_real: bool = False) -> Solution:
        """Solve at some points. Beyond the radius of convergence the results are NaN."""
        p, pieces, (weights, places) = self._p, self.pieces, self.pieces.distinct
        powers, modes = np.expm1(np.multiply.outer(s, weights)), len(p.solver_modes)
        step, parts = _LARGEST_CHUNK // (len(pieces.spans) * (p.types + modes) + 1) + 1, []
        for begin in range(0, len(s), step):
            own = powers[begin : begin + step]
            integrals, betas = transform(
                p.system(1), pieces.spans, places, own, self._atoms, self.tolerance, is_real, modes
            )
            parts.append(
                (integrals.reshape(len(own), -1), betas[:, pieces.ends].reshape(len(own), -1))
            )
        return Solution(
            *(parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True)))
        )
