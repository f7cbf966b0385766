"""Estimate unobserved marks from counts, by the method of moments.

Events with unequal marks have unequal numbers of children. In the covariances of the counts, that
looks exactly like a higher branching ratio, which is what `fit_model` then reports. The third
cumulants tell the two apart, if the marks' law is known to lie in some family: here the gamma laws.
"""

import argparse
import warnings
from time import perf_counter

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.optimize import least_squares

import hawkes_moments as hm

Floats = NDArray[np.float64]

TRUTH = hm.Model(0.5, 1.0, 2.0, marks=stats.gamma(0.3, scale=1 / 0.3))  # mean 1, variance 3.33
WIDTH, BINS = 0.25, 200_000
BATCHES = 200
LAGS = 8

# The statistics that are matched: the mean, the covariances, and the third cumulants within 3 bins.
STATISTICS = (
    [[0]],
    [[0, lag] for lag in range(LAGS)],
    [[0, first, second] for second in range(3) for first in range(second + 1)],
)


def simulated_counts(seed: int) -> Floats:
    """Return the counts of one path. The marks are thrown away."""
    path = TRUTH.simulate(WIDTH * BINS, start="stationary", rng=seed)
    return hm.bin_events(path.times, WIDTH, begin=0, end=WIDTH * BINS).astype(float)


def measured(counts: Floats) -> tuple[Floats, Floats]:
    """Return the statistics, and their covariance as estimated from batches of bins."""
    centred = counts - counts.mean()
    length = (len(counts) - LAGS) // BATCHES * BATCHES
    products = [counts[:length]]
    for bins in (*STATISTICS[1], *STATISTICS[2]):  # to order 3, cumulants are central moments
        products.append(np.prod([centred[lag : lag + length] for lag in bins], axis=0))
    by_batch = np.reshape(products, (len(products), BATCHES, -1)).mean(axis=2)
    return by_batch.mean(axis=1), np.cov(by_batch) / BATCHES


def predicted(theta: Floats) -> tuple[Floats, Floats]:
    """Return the statistics of a model with gamma marks of mean 1, and their Jacobian.

    The parameters are ``nu``, the branching ratio, ``b`` and the marks' variance.
    """
    nu, ratio, b, variance = theta
    marks = [1.0, 1 + variance, (1 + variance) * (1 + 2 * variance)]  # the gamma law's moments
    results = [
        hm.bin_cumulant(bins, WIDTH, nu, ratio * b, b, marks=marks, grad=True)
        for bins in STATISTICS
    ]
    values, gradients = (np.concatenate(parts) for parts in zip(*results, strict=True))
    by_nu, by_a, by_b, _, by_m2, by_m3 = gradients.T
    by_variance = by_m2 + by_m3 * (3 + 4 * variance)
    return values, np.column_stack([by_nu, by_a * b, by_b + by_a * ratio, by_variance])


def estimate(counts: Floats) -> tuple[Floats, Floats]:
    """Return the parameters of `predicted` and their standard errors, by weighted least squares."""
    statistics, covariance = measured(counts)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    solution = least_squares(
        lambda theta: whitening @ (predicted(theta)[0] - statistics),
        x0=[counts.mean() / WIDTH / 2, 0.5, 1.0, 1.0],
        jac=lambda theta: whitening @ predicted(theta)[1],
        bounds=([0, 0, 1e-3, 0], [np.inf, 0.999, np.inf, np.inf]),
        x_scale="jac",
    )
    return solution.x, np.sqrt(np.diag(np.linalg.inv(solution.jac.T @ solution.jac)))


def main() -> None:
    """Print both estimates of the branching ratio."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    counts = simulated_counts(parser.parse_args().seed)
    print("the truth:      ratio 0.500, variance of the marks 3.3")
    with warnings.catch_warnings(action="ignore", category=hm.FitWarning):
        print(f"ignoring marks: ratio {hm.fit_model(counts, WIDTH).model.branching_ratio:.3f}")
    began = perf_counter()
    theta, errors = estimate(counts)
    print(
        f"with marks:     ratio {theta[1]:.3f} +- {errors[1]:.3f}, variance of the marks "
        f"{theta[3]:.1f} +- {errors[3]:.1f}, in {perf_counter() - began:.2f} s"
    )


if __name__ == "__main__":
    main()
