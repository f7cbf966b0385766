"""Sample nu, a and b with NumPyro, from a likelihood for the counts' moments.

The counts are cut into stretches. Each gives a mean and some lagged products, whose average over
the stretches is nearly normal around the exact moments.
"""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpy.typing import NDArray
from numpyro import distributions, infer

import hawkes_moments as hm
from hawkes_moments import jax_api

TRUTH = {"nu": 0.5, "a": 0.6, "b": 1.0}
STRETCHES, BINS, LAGS = 200, 200, np.arange(6)


def moments_by_stretch(counts: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return a row for each stretch: the mean, then the mean product at each lag."""
    rows = counts.reshape(STRETCHES, BINS)
    products = [(rows[:, lag:] * rows[:, : BINS - lag]).mean(axis=1) for lag in LAGS]
    return np.column_stack([rows.mean(axis=1), *products])


def likelihood(observed: NDArray[np.float64]) -> None:
    """Keep the process stationary by sampling the branching ratio in place of a."""
    nu = numpyro.sample("nu", distributions.LogNormal(0, 2))
    b = numpyro.sample("b", distributions.LogNormal(0, 1))
    a = numpyro.deterministic("a", b * numpyro.sample("ratio", distributions.Uniform(0, 1)))
    mean = jax_api.bin_moment([[0]], 1.0, nu, a, b)
    products = jax_api.bin_moment(np.column_stack([0 * LAGS, LAGS]), 1.0, nu, a, b)
    law = distributions.MultivariateNormal(
        jnp.concatenate([mean, products]), np.cov(observed.T) / STRETCHES
    )
    numpyro.sample("moments", law, obs=observed.mean(axis=0))


def main() -> None:
    """Simulate counts, and print the posterior beside the truth."""
    numpyro.enable_x64()
    end = STRETCHES * BINS
    events = hm.simulate(end, *TRUTH.values(), start="stationary", rng=0)
    observed = moments_by_stretch(hm.bin_events(events, 1.0, begin=0, end=end))
    kernel = infer.NUTS(likelihood, dense_mass=True, init_strategy=infer.init_to_median)
    sampler = infer.MCMC(kernel, num_warmup=500, num_samples=1000, progress_bar=False)
    sampler.run(jax.random.key(0), observed)
    draws = sampler.get_samples()
    print("name   truth    mean  spread")
    for name, truth in TRUTH.items():
        print(f"{name:4}{truth:8.3f}{draws[name].mean():8.3f}{draws[name].std():8.3f}")


if __name__ == "__main__":
    main()
