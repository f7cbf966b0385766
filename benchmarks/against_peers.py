"""Speed and error beside the expanded formula, on the standard workload."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from itertools import product

import chained_peers
import numpy as np
import peers
from evaluators import STATISTICS, evaluator, workload
from reference import forward_equation
from timing import POINTS, Floats, Workload, print_header, print_row, race, verdict

PEERS = ("SymEngine", "lambdify", "Numba")
SYMENGINE_TARGETS = {("joint_cumulant", 6): 30, ("joint_cumulant", 4): 4, ("cumulant", 6): 8}
SYMPY_JOINT_LIMIT = 4
"""Past this order a formula at several times takes SymPy's `cse` and Numba minutes to compile."""


def worst_errors(
    statistic: str, order: int, work: Workload, results: dict[str, Floats]
) -> dict[str, float]:
    """Compare with the mpmath reference where each peer strays furthest, and on ten more points."""
    strays = [int(np.argmax(abs(result / results["ours"] - 1))) for result in results.values()]
    points = sorted({*strays, *range(10)})
    name = statistic if "_" in statistic else f"joint_{statistic}"
    options = {"width": 1.0, "start": "stationary"} if "bin" in statistic else {}
    exact = []
    for i in points:
        times = np.resize(work.times[i], order)
        rates = (x[i] for x in work.rates)
        marks = [x[i] for x in work.moments] or None
        exact.append(float(forward_equation.value(name, times, *rates, marks=marks, **options)))
    return {peer: max(abs(result[points] / exact - 1)) for peer, result in results.items()}


def contestants(
    statistic: str, order: int, marked: bool
) -> tuple[Workload, dict[str, Callable[[], Floats]]]:
    """Return the workload of one row, and all who can run it."""
    work = workload(statistic, order, marked)
    runners = {"ours": evaluator(statistic, order, work)}
    if statistic.startswith(("intensity", "bin")):
        return work, runners | {"Numba": chained_peers.with_numba(statistic, work)}
    formula = peers.expanded(statistic, order, marked)
    runners["SymEngine"] = peers.with_symengine(formula, work)
    if "_" not in statistic or order <= SYMPY_JOINT_LIMIT:
        runners["lambdify"] = peers.with_lambdify(formula, work)
        runners["Numba"] = peers.with_numba(formula, work)
    return work, runners


def ratio(statistic: str, order: int, marked: bool, speed: dict[str, float]) -> str:
    """Compare with the fastest peer, and with SymEngine where that has a target."""
    if marked:
        return verdict(min(speed.values()), at_least=order >= 3)
    is_mean_of_bin = statistic.startswith("bin") and order == 1
    text = verdict(min(speed.values()), at_least=0.8 if is_mean_of_bin else 1.5)
    if target := SYMENGINE_TARGETS.get((statistic, order)):
        text += f"; {verdict(speed['SymEngine'], at_least=target)} × SymEngine"
    return text


def main() -> None:
    """Print the table. All its cells take turns, so its rows compare with each other too."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("statistics", nargs="*", default=STATISTICS)
    parser.add_argument("--marks", action="store_true", help="give each point marks of its own")
    parser.add_argument("--max-order", type=int, default=6)
    options = parser.parse_args()
    cells = product(options.statistics, range(1, options.max_order + 1))
    rows = {cell: contestants(*cell, options.marks) for cell in cells}
    everyone = {(row, name): run for row, (_, runs) in rows.items() for name, run in runs.items()}
    seconds = race(everyone, 1.5 * len(rows))
    print_header(
        f"Beside the expanded formula{' with marks' * options.marks}: nanoseconds a point "
        "(worst relative error)",
        ["evaluator", "order", "ours", *PEERS, "speed over the fastest (target)"],
    )
    for row, (work, runners) in rows.items():
        errors = worst_errors(*row, work, {name: run() for name, run in runners.items()})
        texts = {k: f"{seconds[row, k] / POINTS * 1e9:,.1f} ({errors[k]:.0e})" for k in runners}
        speed = {k: seconds[row, k] / seconds[row, "ours"] for k in PEERS if k in runners}
        shown = (texts.get(name, "") for name in ("ours", *PEERS))
        print_row(f"`{row[0]}`", row[1], *shown, ratio(*row, options.marks, speed))


if __name__ == "__main__":
    main()
