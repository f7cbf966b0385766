"""What marks cost: in the closed kernels, in a loop's step and in the build.

The argument ``kernels``, ``plain``, ``steps``, ``example`` or ``build`` picks one table.
``against_peers.py --marks`` sets the kernels beside the expanded formula.
"""

from __future__ import annotations

import os
import runpy
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import release
from estimation_loop import COVARIANCES, CUMULANTS, LAGS, ONE_COVARIANCE, PAIR, Rates
from evaluators import STATISTICS, evaluator, workload
from timing import Floats, print_header, print_row, race, verdict

import hawkes_moments as hm
from hawkes_moments._models._parameters import Parameters

ORDERS = range(1, 7)
COLUMNS = ["evaluator", *(f"order {order}" for order in ORDERS)]
EXPONENTIAL_MARKS = [1.0, 2.0, 6.0, 24.0]
SERIES = 100


def print_kernels() -> None:
    """Print the marked kernels' time over the plain ones', with parameters for each point."""
    for grad in (False, True):
        print_header(f"With marks over without{', with gradients' if grad else ' (≤ 6)'}", COLUMNS)
        for statistic in STATISTICS:
            cells = []
            for order in ORDERS:
                runners = {
                    marked: evaluator(
                        statistic, order, workload(statistic, order, marked), grad=grad
                    )
                    for marked in (False, True)
                }
                seconds = race(runners, 0.4)
                ratio = seconds[True] / seconds[False]
                cells.append(f"{ratio:.1f}{', missed' * (ratio > 6 and not grad)}")
            print_row(f"`{statistic}`", *cells)


def plain_values() -> Floats:
    """Return values from every start, at times and ratios on all scales."""
    values = []
    rng = np.random.default_rng(0)
    for statistic, order, start in product(STATISTICS, ORDERS, ("empty", "stationary", 2.0)):
        work = workload(statistic, order, points=2000)
        ratios = rng.uniform(0, 1, 2000) if start == "stationary" else rng.uniform(0, 2, 2000)
        decays = 10 ** rng.uniform(-6, 1.5, 2000)
        work = replace(work, a=ratios * decays, b=decays)
        values.append(evaluator(statistic, order, work, start=start)())
    return np.concatenate(values)


def answer_for_plain() -> None:
    """Time the plain kernels of whichever version was imported."""

    def run(call: Callable[[], Floats]) -> float:
        return call()[0]

    cells = product(STATISTICS, ORDERS)
    runners = {cell: partial(run, evaluator(*cell, workload(*cell))) for cell in cells}
    values = plain_values()
    release.answer(runners | {"values": lambda: values}, 4)


def print_plain() -> None:
    """Print the plain kernels' time over that in release 0.3, which had no marked ones."""
    before = release.built_before_marks()
    (ours, results), (old, old_results) = release.ask(
        before, __file__, "--plain", 4, hm.simd_path()
    )
    print_header("Without marks, over release 0.3 (≤ 1)", COLUMNS)
    for statistic in STATISTICS:
        ratios = (ours[statistic, order] / old[statistic, order] for order in ORDERS)
        print_row(f"`{statistic}`", *(f"{ratio:.2f}" for ratio in ratios))
    new_values, old_values = results["values"], old_results["values"]
    differs = new_values != old_values
    largest = abs(new_values[differs] / old_values[differs] - 1).max(initial=0)
    print(f"\nThe largest relative difference in a value is {largest:.1g}.")


def step(rates: Rates, marks: Any, method: str, *arguments: Any) -> Callable[[], object]:
    """Return a step that makes a model, and takes the gradient of a loss."""
    value = getattr(hm.Model(*rates), method)(*arguments)
    weights = np.ones_like(value)

    def run() -> object:
        model = hm.Model(*rates, marks=marks)
        return getattr(model, method)(*arguments, grad=True, weights=weights)

    return run


def without_derivatives_in_marks(run: Callable[[], object]) -> Callable[[], object]:
    """Leave the engines no room for those derivatives, which makes them skip that work."""

    def patched() -> object:
        room_for_marks = Parameters.room_for_marks
        Parameters.room_for_marks = lambda *_: None
        try:
            return run()
        finally:
            Parameters.room_for_marks = room_for_marks

    return patched


def print_steps() -> None:
    """Print the time of a loop's step with the gradient in the marks, over two without it."""
    counts = hm.Count(0, 1, 0), hm.Count(3, 4, 1)
    calls = {
        COVARIANCES: (PAIR, "bin_covariance", LAGS, 1.0),
        **{name: (rates, "bin_cumulant", bins, 1.0) for name, (rates, bins) in CUMULANTS.items()},
        ONE_COVARIANCE: (PAIR, "cumulant", *counts),
        "2 types, `integrated_cumulant(3)`": (PAIR, "integrated_cumulant", 3),
    }
    columns = ["step", "µs", "over the marks held fixed (target)", "over a model without marks"]
    print_header("A step with a loss's gradient, in the marks too", columns)
    for name, (rates, *call) in calls.items():
        marked = step(rates, EXPONENTIAL_MARKS, *call)
        runners = marked, without_derivatives_in_marks(marked), step(rates, None, *call)
        whole, fixed, plain = race(dict(enumerate(runners)), 1).values()
        ratios = verdict(whole / fixed, at_most=1.3), verdict(whole / plain)
        print_row(name, f"{whole * 1e6:,.0f}", *ratios)


def print_example() -> None:
    """Print the bias, the spread and the time of the example's estimator."""
    example = runpy.run_path(str(release.ROOT / "examples" / "unobserved_marks.py"))
    rows = []
    for seed in range(SERIES):
        counts = example["simulated_counts"](seed)
        began = perf_counter()
        theta, errors = example["estimate"](counts)
        rows.append((theta[1], errors[1], theta[3], perf_counter() - began))
    ratios, errors, variances, seconds = np.transpose(rows)
    columns = ["ratio", "its bias", "intervals cover, %", "marks' variance", "most seconds"]
    print_header(f"Unobserved marks, in {SERIES} series", columns)
    print_row(
        f"{ratios.mean():.3f} ± {ratios.std():.3f}",
        verdict(abs(ratios.mean() - 0.5), at_most=0.02),
        f"{100 * np.mean(abs(ratios - 0.5) < 1.96 * errors):.0f}",
        f"{variances.mean():.2f} ± {variances.std():.2f}",
        verdict(seconds.max(), at_most=1),
    )


def build_cost(commit: str) -> tuple[float, float]:
    """Return the megabytes in a commit's ``generated``, and the processor time of its build."""
    with tempfile.TemporaryDirectory() as place:
        before = os.times().children_user
        release.build(commit, Path(place))
        seconds = os.times().children_user - before
        size = sum(file.stat().st_size for file in Path(place, "generated").iterdir())
    return size / 1e6, seconds


def print_build() -> None:
    """Print the cost of building the last commit, beside that of release 0.3."""
    size, seconds = build_cost("HEAD")
    old_size, old_seconds = build_cost(release.BEFORE_MARKS)
    print_header("The build", ["", "now", "release 0.3", "target"])
    print_row("MB in `generated/`", f"{size:.2f}", f"{old_size:.2f}", verdict(size, at_most=6.5))
    ratio = verdict(seconds / old_seconds, at_most=1.5)
    print_row("seconds of processor time", f"{seconds:.0f}", f"{old_seconds:.0f}", ratio)


def main() -> None:
    """Print the tables, or answer for one version."""
    tables = {
        "kernels": print_kernels,
        "plain": print_plain,
        "steps": print_steps,
        "example": print_example,
        "build": print_build,
    }
    if sys.argv[1:] == ["--plain"]:
        answer_for_plain()
        return
    for name in sys.argv[1:] or tables:
        tables[name]()


if __name__ == "__main__":
    main()
