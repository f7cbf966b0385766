"""Speed and error beside the expanded formula, on the standard workload."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import peers
from reference import forward_equation
from timing import POINTS, Floats, Workload, print_header, print_row, race, verdict

import hawkes_moments as hm

STATISTICS = ("cumulant", "moment", "joint_cumulant", "joint_moment")
SYMENGINE_TARGETS = {("joint_cumulant", 6): 20, ("joint_cumulant", 4): 4, ("cumulant", 6): 8}
SYMPY_JOINT_LIMIT = 4
"""Past this order a joint formula takes SymPy's `cse` and Numba minutes to compile."""


def worst_errors(
    statistic: str, order: int, work: Workload, results: dict[str, Floats]
) -> dict[str, float]:
    """Compare with the mpmath reference where each peer strays furthest, and on ten more points."""
    strays = [int(np.argmax(abs(result / results["ours"] - 1))) for result in results.values()]
    points = sorted({*strays, *range(10)})
    name = statistic if "joint" in statistic else f"joint_{statistic}"
    exact = [
        float(
            forward_equation.value(
                name, np.resize(work.times[i], order), *(x[i] for x in work.rates)
            )
        )
        for i in points
    ]
    return {peer: max(abs(result[points] / exact - 1)) for peer, result in results.items()}


def compare(statistic: str, order: int) -> None:
    """Print one row."""
    joint = statistic.startswith("joint")
    work, formula = Workload.standard(order if joint else 1), peers.expanded(statistic, order)
    points = (work.times,) if joint else (order, work.times[:, 0])
    runners: dict[str, Callable[[], Floats]] = {
        "ours": partial(getattr(hm, statistic), *points, *work.rates),
        "SymEngine": peers.with_symengine(formula, work),
    }
    if not joint or order <= SYMPY_JOINT_LIMIT:
        runners["lambdify"] = peers.with_lambdify(formula, work)
        runners["Numba"] = peers.with_numba(formula, work)
    errors = worst_errors(statistic, order, work, {name: run() for name, run in runners.items()})
    seconds = race(runners)
    cells = [
        f"{seconds[name] / POINTS * 1e9:,.1f} ({errors[name]:.0e})"
        if name in seconds
        else "not run"
        for name in ("ours", "SymEngine", "lambdify", "Numba")
    ]
    ours = seconds.pop("ours")
    if target := SYMENGINE_TARGETS.get((statistic, order)):
        ratio = f"{verdict(seconds['SymEngine'] / ours, at_least=target)} × SymEngine"
    else:
        ratio = f"{verdict(min(seconds.values()) / ours, at_least=1.5)} × the fastest"
    print_row(f"`{statistic}`", order, *cells, ratio)


def main() -> None:
    """Print the table."""
    print_header(
        "Beside the expanded formula: nanoseconds a point (worst relative error)",
        ["evaluator", "order", "ours", "SymEngine", "lambdify", "Numba", "speed (target)"],
    )
    for statistic in sys.argv[1:] or STATISTICS:
        for order in range(2, 7):
            compare(statistic, order)


if __name__ == "__main__":
    main()
