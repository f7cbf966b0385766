"""`fit_model` beside other estimators, on series that tick simulates."""

from __future__ import annotations

import sys
import tracemalloc
import warnings
from collections import defaultdict
from time import perf_counter

import fit_peers
import numpy as np
from models import network
from simulation import model_with_tick
from timing import Floats, print_header, print_row, verdict

import hawkes_moments as hm

BURN_IN = 2_000
PAIR = np.array([[0.28, 0.36], [0.24, 0.4]])[..., None]
FIVE = (0.3 * np.eye(5) + 0.25 * np.roll(np.eye(5), 1, 0) + 0.03)[..., None]
DESIGNS = {
    "2 types, 1 term": (hm.Model([0.3, 0.3], PAIR * 2.5, [2.5]), 10_000),
    "2 types, 2 terms": (hm.Model([0.1, 0.1], PAIR * [2.4, 0.06], [3, 0.15]), 30_000),
    "2 types, 3 terms": (hm.Model([0.1, 0.1], PAIR * [1.5, 0.12, 0.006], [3, 0.3, 0.02]), 100_000),
    "5 types, 1 term": (hm.Model([0.2] * 5, FIVE * 1.5, [1.5]), 10_000),
    "5 types, 2 terms": (hm.Model([0.1] * 5, FIVE * [1.2, 0.05], [2, 0.1]), 30_000),
}


def binned(events: list[Floats], bins: int, width: float = 1) -> Floats:
    """Count each type's events."""
    return np.array([hm.bin_events(times, width, begin=0, end=bins * width) for times in events])


def drawn(model: hm.Model, t: float, seed: int) -> list[Floats]:
    """Simulate with tick, and drop the beginning."""
    events = model_with_tick(model, t + BURN_IN, seed=seed)
    return [times[times > BURN_IN] - BURN_IN for times in events]


def one_design(name: str, series: int) -> tuple[list[str], list[str]]:
    """Return the cells of a design in each of two tables."""
    (model, bins), rng = DESIGNS[name], np.random.default_rng(0)
    estimates, results = defaultdict(list), defaultdict(list)
    for seed in range(1, series * 30_000 // bins + 1):
        events = drawn(model, bins, seed)
        counts = binned(events, bins)
        for order in (2, 3) if len(counts) == 2 else (2,):
            results[order].append(hm.fit_model(counts, order=order))
            estimates[order].append(results[order][-1].model.branching_matrix)
        estimates["Whittle"].append(fit_peers.whittle(counts, model))
        estimates["Kirchner"].append(fit_peers.kirchner(counts, model))
        jittered = [np.sort(np.floor(times) + rng.random(len(times))) for times in events]
        estimates["jittered"].append(fit_peers.with_tick(jittered, bins, model))
        estimates["exact"].append(fit_peers.with_tick(events, bins, model))
    truth = model.branching_matrix
    errors = {key: np.sqrt(np.mean((np.array(x) - truth) ** 2)) for key, x in estimates.items()}
    accuracy = [
        f"{errors[order]:.4f}: {verdict(errors[order] / errors['Whittle'], at_most=target)}"
        if order in errors
        else ""
        for order, target in ((2, 1.05), (3, 0.95))
    ]
    accuracy += [f"{errors[key]:.4f}" for key in ("Whittle", "Kirchner", "jittered", "exact")]

    def coverage(fits: list[hm.ModelFit]) -> str:
        low, high = np.moveaxis([fit.conf_int().branching_matrix for fit in fits], -1, 0)
        return f"{100 * np.mean((low <= truth) & (truth <= high)):.1f}"

    fits = results[2]
    return accuracy, [
        ", ".join(map(coverage, results.values())),
        f"{100 * np.mean([fit.terms == len(model.b) for fit in fits]):.0f}",
        f"{100 * np.mean([fit.pvalue < 0.05 for fit in fits]):.0f}",
        str(
            sum(not fit.converged or fit.order < order for order, x in results.items() for fit in x)
        ),
    ]


def hard_cases(series: int) -> None:
    """Print what the third order and a period are for."""
    print_header("Wide bins and cycles", ["case", "result (target)"])
    ring = np.roll(np.eye(3), 1, 0)
    model, right = hm.Model([0.02] * 3, 0.6 * ring[..., None], [1.0]), []
    for seed in range(1, series + 1):
        found = hm.fit_model(binned(drawn(model, 1e5, seed), 5000, 20), 20, order=3).model
        right.append(np.sum(found.branching_matrix * (ring - ring.T)) > 0)
    told = verdict(float(np.mean(right)), at_least=0.95)
    print_row("a ring of three types told from its reverse, in 5,000 bins of 20 decay times", told)
    days = np.tile(1 + 0.8 * np.sin(np.arange(24) * np.pi / 12), 500)
    for ratio in 0, 0.5:
        model = hm.Model(days, ratio, 1, edges=np.arange(1, len(days)))
        paths = (model.simulate(len(days), rng=seed).times for seed in range(series))
        fits = [hm.fit_model(binned([times], len(days))[0], period=24) for times in paths]
        ratios = [fit.model.branching_ratio for fit in fits]
        spread = f"{np.mean(ratios):.3f}, from {min(ratios):.3f} to {max(ratios):.3f}"
        print_row(f"the ratio of a daily cycle's fit, where the truth is {ratio}", spread)


def scaling() -> None:
    """Print time and memory against the number of bins."""
    print_header("Growth of a fit of 10 types and 2 terms", ["bins", "terms", "seconds", "peak GB"])
    dense = network(10, 2)
    path = hm.Model(dense.nu / 10, dense.a * [1, 0.1], dense.b * [1, 0.1]).simulate(2e6, rng=0)
    for bins in 250_000, 10**6, 2 * 10**6:
        counts = hm.bin_events(path.times, 1, begin=0, end=bins, types=path.types)
        tracemalloc.start()
        began = perf_counter()
        terms = hm.fit_model(counts).terms
        seconds, peak = perf_counter() - began, tracemalloc.get_traced_memory()[1] / 1e9
        tracemalloc.stop()
        limits = (60, 2) if bins == 10**6 else (np.inf, np.inf)
        print_row(
            f"{bins:,}",
            terms,
            *(verdict(x, at_most=y) for x, y in zip((seconds, peak), limits, strict=True)),
        )


def main() -> None:
    """Print the tables. An argument sets the number of series of 30,000 bins."""
    series = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    warnings.simplefilter("ignore", hm.FitWarning)
    outcomes = {name: one_design(name, series) for name in DESIGNS}
    columns = ["order 2: over Whittle's", "order 3: the same", "Whittle", "Kirchner"]
    title = "RMSE of the branching matrix"
    print_header(
        title, ["design", "series × bins", *columns, "tick, jittered", "tick, exact times"]
    )
    for name, (cells, _) in outcomes.items():
        print_row(name, f"{series * 30_000 // DESIGNS[name][1]} × {DESIGNS[name][1]:,}", *cells)
    columns = ["coverage by order, % (90 to 98)", "terms right, % (≥ 90)", "rejected, %", "failed"]
    print_header("Intervals at 95 %, terms and failures", ["design", *columns])
    for name, (_, cells) in outcomes.items():
        print_row(name, *cells)
    hard_cases(series)
    scaling()


if __name__ == "__main__":
    main()
