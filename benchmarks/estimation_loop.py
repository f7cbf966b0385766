"""Whole steps of an estimation loop, beside a user's own NumPy, and the largest fit.

Each step makes its `Model` and its factors afresh. The argument ``steps`` or ``large`` picks one
table.
"""

from __future__ import annotations

import sys
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from itertools import combinations_with_replacement, product
from time import perf_counter

import numpy as np
from timing import Floats, print_header, print_row, race, verdict

import hawkes_moments as hm

Rates = tuple[Floats, Floats, Floats]

PAIR = np.array([0.5, 0.2]), np.array([[0.6, 0.8], [0.3, 0.6]]), np.array(2.0)
FIVE = np.full(5, 0.2), (0.06 + 0.1 * np.eye(5))[..., None] * [2, 0.1], np.array([2, 0.1])
LAGS = np.arange(1, 21)
THIRD = np.array(list(product([0], range(6), range(6))))
FOURTH = np.array([(0, *rest) for rest in combinations_with_replacement(range(8), 3)])
CUMULANTS = {
    "2 types, all third cumulants at 36 pairs of lags": (PAIR, THIRD),
    "the same with 5 types and 2 terms": (FIVE, THIRD),
    "2 types, all fourth cumulants within 8 bins": (PAIR, FOURTH),
}
COVARIANCES = "2 types, covariances at 20 lags"
ONE_COVARIANCE = "2 types, one covariance by `cumulant`"


def by_numpy(nu: Floats, a: Floats, b: Floats) -> Floats:
    """Return the covariances at the lags, for one decay, by Lyapunov's equation and eigenvalues."""
    eye = np.eye(len(nu))
    drift = a - b * eye
    mean_intensity = np.linalg.solve(eye - a / b, nu)
    lyapunov = np.kron(drift, eye) + np.kron(eye, drift)
    steady = np.linalg.solve(lyapunov, -((a * mean_intensity) @ a.T).ravel()).reshape(a.shape)
    w, vectors = np.linalg.eig(drift)
    fading = np.exp(np.outer(LAGS - 1, w)) * (np.expm1(w) / w) ** 2
    return (vectors * fading[:, None] @ np.linalg.solve(vectors, steady + a * mean_intensity)).real


def step(rates: Rates, method: str, *arguments: object, **options: object) -> Floats:
    """Make a model, and call one of its methods."""
    return getattr(hm.Model(*rates), method)(*arguments, **options)


def one_covariance() -> Floats:
    """Make a model and two counts, and return their covariance."""
    return hm.Model(*PAIR).cumulant(hm.Count(3, 4, 0), hm.Count(0, 1, 1), start="stationary")


def print_steps() -> None:
    """Print the table of steps."""
    values = {COVARIANCES: partial(step, PAIR, "bin_covariance", LAGS, 1.0)}
    for name, (rates, bins) in CUMULANTS.items():
        values[name] = partial(step, rates, "bin_cumulant", bins, 1.0)
    np.testing.assert_allclose(values[COVARIANCES](), by_numpy(*PAIR), 1e-11)
    runners: dict[object, Callable[[], object]] = {"NumPy": partial(by_numpy, *PAIR)}
    for name, value in values.items():
        runners[name] = value
        runners[name, "gradient"] = partial(value, grad=True, weights=np.ones_like(value()))
    seconds = race(runners | {ONE_COVARIANCE: one_covariance}, 10)

    columns = ["step", "µs", "speed over NumPy's (target)", "with a gradient, over without"]
    print_header("A step of an estimation loop", columns)
    targets = {COVARIANCES: 4, ONE_COVARIANCE: 1.5}
    for name in *targets, *CUMULANTS:
        cells = [f"{seconds[name] * 1e6:,.0f}", "", ""]
        if name in targets:
            cells[1] = verdict(seconds["NumPy"] / seconds[name], at_least=targets[name])
        if name in values:
            cells[2] = verdict(seconds[name, "gradient"] / seconds[name], at_most=5)
        print_row(name, *cells)


def design(types: int, terms: int, bins: int) -> tuple[hm.Model, Floats]:
    """Return a model with the branching ratio 0.7, and its counts."""
    rng, b = np.random.default_rng(0), np.array([2.0, 0.2][:terms])
    children = rng.random((types, types, terms)) * (rng.random((types, types, terms)) < 0.6)
    children += np.eye(types)[..., None] * types / 4
    children *= 0.7 / abs(np.linalg.eigvals(children.sum(axis=2))).max()
    model = hm.Model(np.full(types, 0.2), children * b, b)
    path = model.simulate(bins, start="stationary", rng=0)
    return model, hm.bin_events(path.times, 1.0, types=path.types, begin=0, end=bins)


def print_large() -> None:
    """Print the time and memory of the largest fit."""
    model, counts = design(20, 2, 100_000)
    tracemalloc.start()
    began, result = perf_counter(), hm.fit_model(counts)
    seconds, peak = perf_counter() - began, tracemalloc.get_traced_memory()[1] / 1e9
    error = np.sqrt(np.mean((result.model.branching_matrix - model.branching_matrix) ** 2))
    print_header("20 types, 2 terms and 100,000 bins", ["terms", "RMSE", "seconds", "peak GB"])
    print_row(result.terms, f"{error:.4f}", verdict(seconds, at_most=120), verdict(peak, at_most=2))


def main() -> None:
    """Print the tables."""
    warnings.simplefilter("ignore", hm.FitWarning)
    tables = {"steps": print_steps, "large": print_large}
    for name in sys.argv[1:] or tables:
        tables[name]()


if __name__ == "__main__":
    main()
