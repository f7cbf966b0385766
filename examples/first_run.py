"""Print the statistics of X_2 at the paper's parameters, and the throughput."""

from __future__ import annotations

from time import perf_counter

import numpy as np

import hawkes_moments as hm

RATES = 1.0, 0.5, 1.0
POINTS = 1_000_000


def main() -> None:
    """Print both."""
    print("X_2 at nu = 1, a = 0.5, b = 1")
    print(f"{'order':>5}{'cumulant':>22}{'moment':>22}")
    for n in range(1, 7):
        print(f"{n:>5}{hm.cumulant(n, 2.0, *RATES):>22.17g}{hm.moment(n, 2.0, *RATES):>22.17g}")

    times = np.random.default_rng(0).uniform(0, 10, (POINTS, 6))
    print(f"\nThroughput on {POINTS:,} points, order 6, one thread, {hm.simd_path()} path")
    for evaluator, points in ((hm.cumulant, (6, times[:, 0])), (hm.joint_cumulant, (times,))):
        began = perf_counter()
        evaluator(*points, *RATES)
        rate = POINTS / (perf_counter() - began)
        print(f"{evaluator.__name__:>16}: {rate / 1e6:5.1f} million points a second")


if __name__ == "__main__":
    main()
