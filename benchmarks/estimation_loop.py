"""Whole steps of an estimation loop, beside a user's own NumPy and beside release 0.2.

Each step makes its `Model` and its factors afresh. The argument ``steps``, ``fits`` or ``large``
picks one table.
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
import release
from timing import Floats, print_header, print_row, verdict

import hawkes_moments as hm

Rates = tuple[Floats, Floats, Floats]

PAIR = np.array([0.5, 0.2]), np.array([[0.6, 0.8], [0.3, 0.6]]), np.array(2.0)
FIVE = np.full(5, 0.2), (0.06 + 0.1 * np.eye(5))[..., None] * [2, 0.1], np.array([2, 0.1])
LAGS = np.arange(1, 21)
THIRD = np.array(list(product([0], range(6), range(6))))
FOURTH = np.array([(0, *rest) for rest in combinations_with_replacement(range(8), 3)])
CUMULANTS = {
    "2 types, all third cumulants at 36 pairs of lags": (PAIR, THIRD, 100),
    "the same with 5 types and 2 terms": (FIVE, THIRD, 100),
    "2 types, all fourth cumulants within 8 bins": (PAIR, FOURTH, 50),
}
FITS = [(2, 1, 10_000), (2, 2, 30_000), (5, 1, 10_000), (5, 2, 30_000), (10, 1, 30_000)]


def by_numpy(nu: Floats, a: Floats, b: Floats) -> Floats:
    """Return the covariances at the lags, for one decay, by Lyapunov's equation and eigenvalues."""
    eye = np.eye(len(nu))
    drift, rates = a - b * eye, np.linalg.solve(eye - a / b, nu)
    lyapunov = np.kron(drift, eye) + np.kron(eye, drift)
    steady = np.linalg.solve(lyapunov, -(a * rates @ a.T).ravel()).reshape(a.shape)
    w, vectors = np.linalg.eig(drift)
    fading = np.exp(np.outer(LAGS - 1, w)) * (np.expm1(w) / w) ** 2
    return (vectors * fading[:, None] @ np.linalg.solve(vectors, steady + a * rates)).real


def by_factors(rates: Rates, bins: Floats) -> Floats:
    """Return cumulants of bins as the release gives them."""
    order = bins.shape[1]
    types = np.ix_(*[range(len(rates[0]))] * order)
    begins = bins.T.reshape(order, -1, *[1] * order)
    factors = [hm.Count(x, x + 1, i) for x, i in zip(begins, types, strict=True)]
    return hm.Model(*rates).cumulant(*factors, start="stationary")


def steps() -> dict[tuple[str, str], Callable[[], object]]:
    """Return what this version can run."""
    runners: dict[tuple[str, str], Callable[[], object]] = {
        ("lags", "NumPy"): lambda: by_numpy(*PAIR),
        ("lags", "value"): lambda: hm.Model(*PAIR).bin_covariance(LAGS, 1.0),
        ("one", "value"): lambda: hm.Model(*PAIR).cumulant(
            hm.Count(3, 4, 0), hm.Count(0, 1, 1), start="stationary"
        ),
    }
    if not hasattr(hm.Model, "bin_cumulant"):
        return runners | {(k, "value"): partial(by_factors, *x[:2]) for k, x in CUMULANTS.items()}

    def of_bins(rates: Rates, bins: Floats, **options: object) -> object:
        return hm.Model(*rates).bin_cumulant(bins, 1.0, **options)

    ones = np.ones((len(LAGS), 2, 2))
    runners["lags", "gradient"] = lambda: hm.Model(*PAIR).bin_covariance(
        LAGS, 1.0, grad=True, weights=ones
    )
    for name, (rates, bins, _) in CUMULANTS.items():
        runners[name, "value"] = value = partial(of_bins, rates, bins)
        runners[name, "gradient"] = partial(value, grad=True, weights=np.ones_like(value()))
    return runners


def print_steps() -> None:
    """Print the table of steps."""
    (ours, found), (old, expected) = release.ask(__file__, "--steps", 3)
    for key, value in expected.items():
        np.testing.assert_allclose(found[key[0], "value"], value, 1e-11)
    columns = ["step", "µs", "release, µs", "speed (target)", "over", "gradient, in values"]
    print_header("A step of an estimation loop", columns)
    rows = [
        ("2 types, covariances at 20 lags", ("lags", "value"), 4, True),
        ("the same with the gradient of a loss", ("lags", "gradient"), 2, True),
        ("2 types, one covariance by `cumulant`", ("one", "value"), 1.5, True),
        *((name, (name, "value"), target, False) for name, (*_, target) in CUMULANTS.items()),
    ]
    for title, key, target, beside_numpy in rows:
        peer = ours["lags", "NumPy"] if beside_numpy else old[key]
        gradient = ours.get((key[0], "gradient")) if key[1] == "value" else None
        print_row(
            title,
            f"{ours[key] * 1e6:,.0f}",
            f"{old[key] * 1e6:,.0f}" if key in old else "",
            verdict(peer / ours[key], at_least=target),
            f"NumPy, at {peer * 1e6:.0f} µs" if beside_numpy else "the release",
            verdict(gradient / ours[key], at_most=5) if gradient else "",
        )


def design(types: int, terms: int, bins: int) -> tuple[hm.Model, Floats]:
    """Return a model with the branching ratio 0.7, and its counts."""
    rng, b = np.random.default_rng(0), np.array([2.0, 0.2][:terms])
    children = rng.random((types, types, terms)) * (rng.random((types, types, terms)) < 0.6)
    children += np.eye(types)[..., None] * types / 4
    children *= 0.7 / abs(np.linalg.eigvals(children.sum(axis=2))).max()
    model = hm.Model(np.full(types, 0.2), children * b, b)
    path = model.simulate(bins, start="stationary", rng=0)
    return model, hm.bin_events(path.times, 1.0, types=path.types, begin=0, end=bins)


def error_of_fit(model: hm.Model, counts: Floats, order: int) -> float:
    """Return the RMSE of a fit's branching matrix."""
    found = hm.fit_model(counts, order=order).model.branching_matrix
    return float(np.sqrt(np.mean((found - model.branching_matrix) ** 2)))


def print_fits() -> None:
    """Print the table of fits."""
    (ours, errors), (old, old_errors) = release.ask(__file__, "--fits", 2)
    columns = [
        "types, terms, bins",
        "order",
        "seconds",
        "release",
        "speed (target)",
        "RMSE",
        "release",
    ]
    print_header("`fit_model`", columns)
    for key in ours:
        times = f"{ours[key]:.2f}", f"{old[key]:.2f}", verdict(old[key] / ours[key], at_least=5)
        print_row(*key, *times, f"{errors[key]:.4f}", f"{old_errors[key]:.4f}")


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
    """Print the tables, or answer for one version."""
    warnings.simplefilter("ignore", hm.FitWarning)
    if sys.argv[1:] == ["--steps"]:
        release.answer(steps(), 3)
    elif sys.argv[1:] == ["--fits"]:
        fits = {
            (x, order): partial(error_of_fit, *design(*x), order) for x in FITS for order in (2, 3)
        }
        release.answer(fits, 0)
    else:
        tables = {"steps": print_steps, "fits": print_fits, "large": print_large}
        for name in sys.argv[1:] or tables:
            tables[name]()


if __name__ == "__main__":
    main()
