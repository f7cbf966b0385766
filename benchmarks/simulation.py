"""Events a second, beside tick."""

from __future__ import annotations

from functools import partial

from tick.hawkes import SimuHawkesExpKernels
from timing import Floats, print_header, print_row, race, verdict

import hawkes_moments as hm


def with_tick(t: float, nu: float, a: float, b: float, *, seed: int) -> Floats:
    """Simulate with tick, whose adjacency is the branching ratio."""
    simulation = SimuHawkesExpKernels([[a / b]], float(b), [nu], t, seed=seed, verbose=False)
    simulation.simulate()
    return simulation.timestamps[0]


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
