"""Errors against the mpmath reference: a table over the domain, and a plot near a = b."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np
import peers
from matplotlib.figure import Figure
from reference import cases, forward_equation
from timing import Workload, print_header, print_row

import hawkes_moments as hm

POINTS = 600


def sweep(marked: bool) -> None:
    """Print the worst errors on the tests' kind of random points, with another seed."""
    columns = ["evaluator", "value, a ≤ b", "value, a > b", "gradient"]
    title = f"Worst relative error in {POINTS} points each, orders 1 to 6"
    print_header(title + ", with marks" * marked, columns)
    rng = np.random.default_rng(100)
    for name in cases.FUNCTIONS:
        worst = np.zeros(3)
        for i in range(POINTS):
            case = cases.random_case(rng, name, i % 6 + 1, i % 5 == 0, marked)
            if not 1e-250 < case.value < 1e250:
                continue
            nu, a, b = case.rates
            marks = case.options.get("marks", [])
            mean = marks[0] if marks else 1
            evaluate = partial(getattr(hm, name), *case.arguments(), **case.keywords)
            value, gradient = evaluate(grad=True)
            errors = abs(np.array([value, evaluate()]) / case.value - 1)
            column = int(a * mean > b)
            worst[column] = max(worst[column], *errors)
            if case.gradient is not None:
                scale = abs(case.gradient) + case.value / np.array([nu, b / mean, b, *marks])
                worst[2] = max(worst[2], *abs(gradient - case.gradient) / scale)
        print_row(f"`{name}`", *(f"{error:.0e}" for error in worst))


def plot(path: Path) -> None:
    """Draw the error of the one-time cumulants at t = 2 against 1 - a / b."""
    gaps = np.geomspace(1e-12, 0.9, 120)
    ones = np.ones_like(gaps)
    work = Workload(2 * ones[:, None], ones, 1 - gaps, ones)
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for colour, order in enumerate((2, 4, 6)):
        exact = [forward_equation.value("joint_cumulant", [2] * order, 1, a, 1) for a in work.a]
        results = {
            "expanded formula": (
                peers.with_lambdify(peers.expanded("cumulant", order), work)(),
                "--",
            ),
            "hawkes-moments": (hm.cumulant(order, 2, *work.rates), "-"),
        }
        for label, (values, style) in results.items():
            errors = [max(float(abs(x / y - 1)), 1e-17) for x, y in zip(values, exact, strict=True)]
            axes.loglog(
                gaps, errors, f"C{colour}{style}", linewidth=1, label=f"{label}, order {order}"
            )
    axes.set(xlabel="$1 - a/b$", ylabel="relative error", ylim=(5e-18, 10))
    axes.set_title(r"Cumulants of $X_2$, $\nu = b = 1$")
    axes.legend(loc="center left", fontsize="small")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    plot(Path("build/figures/error_near_critical.png"))
    sweep(marked=False)
    sweep(marked=True)
