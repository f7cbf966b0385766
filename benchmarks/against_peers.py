"""Speed and error beside the expanded formula, on the standard workload."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import chained_peers
import numpy as np
import peers
from reference import forward_equation
from timing import POINTS, Floats, Workload, print_header, print_row, race, verdict

import hawkes_moments as hm

KINDS = ("cumulant", "moment")
STATISTICS = [family + kind for family in ("", "joint_", "intensity_", "bin_") for kind in KINDS]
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
    exact = [
        float(
            forward_equation.value(
                name, np.resize(work.times[i], order), *(x[i] for x in work.rates), **options
            )
        )
        for i in points
    ]
    return {peer: max(abs(result[points] / exact - 1)) for peer, result in results.items()}


def contestants(statistic: str, order: int) -> tuple[Workload, dict[str, Callable[[], Floats]]]:
    """Return the workload of one row, and all who can run it."""
    work = Workload.standard(order if "_" in statistic else 1)
    points: tuple[object, ...] = (work.times,) if "_" in statistic else (order, work.times[:, 0])
    if statistic.startswith("bin"):
        work = replace(work, times=np.floor(work.times))
        points = (work.times, 1.0)
    runners = {"ours": partial(getattr(hm, statistic), *points, *work.rates)}
    if statistic.startswith(("intensity", "bin")):
        return work, runners | {"Numba": chained_peers.with_numba(statistic, work)}
    formula = peers.expanded(statistic, order)
    runners["SymEngine"] = peers.with_symengine(formula, work)
    if "_" not in statistic or order <= SYMPY_JOINT_LIMIT:
        runners["lambdify"] = peers.with_lambdify(formula, work)
        runners["Numba"] = peers.with_numba(formula, work)
    return work, runners


def ratio(statistic: str, order: int, speed: dict[str, float]) -> str:
    """Compare with the fastest peer, and with SymEngine where that has a target."""
    counts = not statistic.startswith(("intensity", "bin"))
    text = verdict(min(speed.values()), at_least=(1.5 if order > 3 else 1) * counts)
    if target := SYMENGINE_TARGETS.get((statistic, order)):
        text += f"; {verdict(speed['SymEngine'], at_least=target)} × SymEngine"
    return text


def main() -> None:
    """Print the table. All its cells take turns, so its rows compare with each other too."""
    rows = {(s, n): contestants(s, n) for s in sys.argv[1:] or STATISTICS for n in range(1, 7)}
    everyone = {(row, name): run for row, (_, runs) in rows.items() for name, run in runs.items()}
    seconds = race(everyone, 1.5 * len(rows))
    print_header(
        "Beside the expanded formula: nanoseconds a point (worst relative error)",
        ["evaluator", "order", "ours", *PEERS, "speed over the fastest (target)"],
    )
    for row, (work, runners) in rows.items():
        errors = worst_errors(*row, work, {name: run() for name, run in runners.items()})
        cells = {k: f"{seconds[row, k] / POINTS * 1e9:,.1f} ({errors[k]:.0e})" for k in runners}
        speed = {k: seconds[row, k] / seconds[row, "ours"] for k in PEERS if k in runners}
        shown = (cells.get(name, "") for name in ("ours", *PEERS))
        print_row(f"`{row[0]}`", row[1], *shown, ratio(*row, speed))


if __name__ == "__main__":
    main()
