"""Other ways to a joint cumulant of counts of a general model, from an empty start."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numba
import numpy as np
from reference import moment_equations
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply
from timing import Floats

Windows = Sequence[tuple[float, int]]
"""The end and the type of each count."""


@numba.njit(fastmath=True)
def _slope(_: float, state: Floats, weights: Floats, nu: Floats, a: Floats, b: Floats) -> Floats:
    """Evaluate the backward equations for one decay a type, with the sums shared as in ours."""
    types, count = len(nu), 1 << len(weights)
    beta, slope = state[:-1].reshape(count, types), np.zeros_like(state)
    kappa, g = np.zeros((count, types)), np.ones((count, types))
    for factor in range(len(weights)):
        kappa[1 << factor] = weights[factor]
    for s in range(1, count):
        first = s & -s
        for j in range(types):
            for q in range(types):
                kappa[s, j] += a[q, j] * beta[s, q]
            total, rest = kappa[s, j], s ^ first
            while rest:
                total += kappa[s ^ rest, j] * g[rest, j]
                rest = (rest - 1) & (s ^ first)
            g[s, j] = total
            slope[s * types + j] = total - b[j] * beta[s, j]
    for j in range(types):
        slope[-1] += nu[j] * g[-1, j]
    return slope


def with_dop853(nu: Floats, a: Floats, b: Floats, windows: Windows) -> Callable[[], float]:
    """Integrate the same equations with SciPy, at the loosest tolerance that gives 1e-12."""
    times = sorted({0.0, *(end for end, _ in windows)}, reverse=True)

    def run(tolerance: float) -> float:
        state = np.zeros((len(nu) << len(windows)) + 1)
        for late, early in pairwise(times):
            weights = np.array([np.eye(len(nu))[kind] * (end >= late) for end, kind in windows])
            options = {"rtol": tolerance, "atol": tolerance, "args": (weights, nu, a, b)}
            state = solve_ivp(_slope, (0, late - early), state, "DOP853", **options).y[:, -1].copy()
        return float(state[-1])

    best = run(3e-14)
    loosest = next(x for x in (1e-9, 1e-10, 1e-11, 1e-12, 1e-13) if abs(run(x) / best - 1) < 1e-12)
    return lambda: run(loosest)


def with_expm(nu: Floats, a: Floats, b: Floats, windows: Windows, dense: bool) -> Callable[[], Any]:
    """Exponentiate the forward equations of the moments. Building them is not timed."""
    line = {"nu": nu, "a": a, "b": b[:, None], "start": "empty"}
    terms = [{"begin": 0, "end": end, "type": kind} for end, kind in windows]
    equations = moment_equations.Equations(line, terms, float)
    places, steps = {key: i for i, key in enumerate(equations.keys)}, []
    for early, late in pairwise(equations.breakpoints()):
        matrix = np.zeros((len(places), len(places)))
        for key, row in equations.rates(early).items():
            matrix[places[key], [places[other] for other in row]] = list(row.values())
        steps.append((np.asarray if dense else sparse.csr_array)(matrix * (late - early)))

    def run() -> Any:
        moments = np.eye(1, len(places))[0]
        for step in steps:
            moments = expm(step) @ moments if dense else expm_multiply(step, moments)
        return equations.cumulant(dict(zip(places, moments, strict=True)))

    return run
