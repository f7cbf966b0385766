"""Events a second, beside tick."""

from __future__ import annotations

from functools import partial

import numpy as np
from models import network
from tick.hawkes import SimuHawkesExpKernels, SimuHawkesSumExpKernels
from timing import Floats, print_header, print_row, race, verdict

import hawkes_moments as hm


def with_tick(t: float, nu: float, a: float, b: float, *, seed: int) -> Floats:
    """Simulate with tick, whose adjacency is the branching ratio."""
    simulation = SimuHawkesExpKernels([[a / b]], float(b), [nu], t, seed=seed, verbose=False)
    simulation.simulate()
    return simulation.timestamps[0]


def model_with_tick(model: hm.Model, t: float, *, seed: int) -> list[Floats]:
    """Return each type's events, for a model with shared decays and no marks."""
    decays = np.atleast_1d(model.b) * 1.0
    adjacency = np.reshape(model.a, (np.size(model.nu), np.size(model.nu), -1)) / decays
    baseline = np.atleast_1d(model.nu).copy()
    simulation = SimuHawkesSumExpKernels(adjacency, decays, baseline, t, seed=seed, verbose=False)
    simulation.simulate()
    return simulation.timestamps


def general_models() -> None:
    """Print the table of several types."""
    columns = ["types", "terms", "ours", "tick", "speed (target)"]
    print_header("Simulation of general models: million events a second", columns)
    for types, terms, target in (2, 1, 2), (2, 3, 2), (10, 1, 5), (10, 3, 5):
        model = network(types, terms)
        t = 2e5 / model.mean_rate.sum()
        runners = {
            "ours": lambda model=model, t=t: [model.simulate(t, rng=1).times],
            "tick": partial(model_with_tick, model, t, seed=1),
        }
        ours, tick = (sum(map(len, runners[k]())) / s / 1e6 for k, s in race(runners).items())
        print_row(types, terms, f"{ours:.1f}", f"{tick:.2f}", verdict(ours / tick, at_least=target))


def main() -> None:
    """Print the table."""
    print_header(
        "Simulation: million events a second", ["nu, a, b", "ours", "tick", "speed (target)"]
    )
    for nu, a, b in ((1, 0.5, 1), (0.2, 2.4, 4), (0.1, 0.95, 1)):
        arguments = 1e6 * (b - a) / (nu * b), nu, a, b
        runners = {
            "ours": partial(hm.simulate, *arguments, rng=1),
            "tick": partial(with_tick, *arguments, seed=1),
        }
        ours, tick = (len(runners[name]()) / s / 1e6 for name, s in race(runners).items())
        print_row((nu, a, b), f"{ours:.1f}", f"{tick:.1f}", verdict(ours / tick, at_least=2))


if __name__ == "__main__":
    main()
    general_models()
