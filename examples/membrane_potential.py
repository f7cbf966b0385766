"""Draw a membrane potential's density from four cumulants, beside simulation.

The network of four neurons is that of Privault and Thieullen (2022).
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from numpy.typing import NDArray
from scipy.stats import norm
from statsmodels.distributions.edgeworth import ExpandedNormal

import hawkes_moments as hm

WEIGHTS = [[10, 0, 10, 0], [0, 10, 10, -8], [10, 10, 0, -8], [10, 10, 10, -10]]
NETWORK = hm.Model([250] * 4, np.transpose(WEIGHTS), 50, inhibition=True)
END, NEURON, LEAK = 0.1, 1, 100


def simulated(paths: int) -> NDArray[np.float64]:
    """Return the potential at the end of each path."""
    rng = np.random.default_rng(0)
    spikes = (NETWORK.simulate(END, rng=rng) for _ in range(paths))
    return np.array([np.exp(LEAK * (x.times[x.types == NEURON] - END)).sum() for x in spikes])


def main() -> None:
    """Save the figure, and print how far each density is from the histogram."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--directory", type=Path, default=Path("build/figures"))
    parser.add_argument("--paths", type=int, default=100_000)
    options = parser.parse_args()
    potential = hm.Count(0, END, NEURON, decay=LEAK)
    cumulants = [NETWORK.cumulant(*[potential] * n) for n in range(1, 5)]
    laws = {
        "two cumulants": norm(cumulants[0], np.sqrt(cumulants[1])),
        "four cumulants": ExpandedNormal(cumulants),
    }
    figure, axes = pyplot.subplots(figsize=(6, 3.5), layout="constrained")
    heights, edges, _ = axes.hist(
        simulated(options.paths), 60, density=True, color="0.85", label="simulation"
    )
    middles = (edges[1:] + edges[:-1]) / 2
    for (label, law), style in zip(laws.items(), ("--", "-"), strict=True):
        axes.plot(middles, law.pdf(middles), style, label=label)
        print(f"{label}: {abs(law.pdf(middles) - heights) @ np.diff(edges):.3f}")
    axes.set(xlabel=f"potential of neuron {NEURON} at {END} s", ylabel="density")
    axes.legend(frameon=False)
    options.directory.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.directory / "membrane_potential.png", dpi=110)


if __name__ == "__main__":
    main()
