"""`fit` beside other estimators, on series of 10,000 bins that tick simulates."""

from __future__ import annotations

import sys
import tracemalloc
import warnings
from collections import defaultdict
from functools import partial
from time import perf_counter

import hawkesbook
import numpy as np
from scipy.optimize import minimize
from simulation import with_tick
from timing import Floats, print_header, print_row, race, verdict

import hawkes_moments as hm

DESIGNS = ((1, 0.5, 1, 1), (0.5, 1.6, 2, 1), (0.2, 2.4, 4, 1), (0.1, 0.95, 1, 2))
BINS = 10_000
BURN_IN = 1_000


def whittle(counts: Floats, width: float, guess: Floats) -> Floats:
    """Maximise Whittle's likelihood, with the exact (aliased) spectrum of the counts.

    The mean rate is fixed at the sample's, which about halves the estimator's errors.
    """
    periodogram = abs(np.fft.rfft(counts)[1:]) ** 2 / len(counts)
    cosines = np.cos(2 * np.pi * np.fft.rfftfreq(len(counts))[1:])

    def rates(logs: Floats) -> Floats:
        a, d = np.exp(logs)
        return np.array([counts.mean() / width * d / (a + d), a, a + d])

    def deviance(logs: Floats) -> float:
        nu, a, b = rates(logs)
        variance, covariance = hm.bin_cumulant([[0, 0], [0, 1]], width, nu, a, b)
        decay = np.exp((a - b) * width)
        spectrum = variance + 2 * covariance * (cosines - decay) / (
            1 - 2 * decay * cosines + decay**2
        )
        return float(np.sum(np.log(spectrum) + periodogram / spectrum))

    first = np.log([guess[1], guess[2] - guess[1]])
    return rates(minimize(deviance, first, method="L-BFGS-B", bounds=[(-9, 6)] * 2, tol=1e-13).x)


def one_design(design: tuple[float, ...], series: int) -> tuple[dict[str, Floats], list[str]]:
    """Return each estimator's relative RMSE, and our coverage, failures and speed."""
    truth, width = np.array(design[:3], float), design[3]
    horizon, rng = BINS * width, np.random.default_rng(0)
    estimates, seconds, results = defaultdict(list), defaultdict(list), []
    for seed in range(1, series + 1):
        events = with_tick(horizon + BURN_IN, *truth, seed=seed) - BURN_IN
        events = events[events > 0]
        counts = hm.bin_events(events, width, begin=0, end=horizon)
        jittered = np.sort((np.floor(events / width) + rng.random(len(events))) * width)
        began = perf_counter()
        results.append(hm.fit(counts, width))
        seconds["ours"].append(perf_counter() - began)
        if seed % 8 == 1:
            began = perf_counter()
            hawkesbook.exp_mle(events, horizon)
            seconds["exp_mle"].append(perf_counter() - began)
        for name, result in {
            "order 3": results[-1],
            "order 2": hm.fit(counts, width, order=2),
        }.items():
            estimates[name].append([result.nu, result.a, result.b])
        # The peers start from the truth, which can only help them.
        estimates["exact times"].append(hawkesbook.exp_mle(events, horizon, truth))
        estimates["Whittle"].append(whittle(counts, width, truth))
        estimates["jitter"].append(hawkesbook.exp_mle(jittered, horizon, truth))
        # exp_gmm's reweighting inverts a matrix of rank one, so only its first step is run.
        estimates["exp_gmm"].append(hawkesbook.exp_gmm(events, horizon, 5, 5, 0, truth))

    def coverage(robust: bool) -> str:
        low, high = np.transpose([result.conf_int(robust=robust) for result in results], (2, 0, 1))
        return ", ".join(f"{100 * x:.1f}" for x in np.mean((low < truth) & (truth < high), axis=0))

    ours, theirs = (float(np.median(seconds[name])) for name in ("ours", "exp_mle"))
    errors = {
        k: np.sqrt(np.mean((np.array(x) / truth - 1) ** 2, axis=0)) for k, x in estimates.items()
    }
    return errors, [
        coverage(False),
        coverage(True),
        f"{100 * np.mean([result.j_pvalue < 0.05 for result in results]):.1f}",
        str(sum(not result.converged or bool(result.unidentified) for result in results)),
        f"{ours * 1e3:.0f} ms, {verdict(ours / theirs, at_most=1)} × `exp_mle`",
    ]


def scaling() -> None:
    """Print time and memory per bin."""
    print_header("Growth of one fit", ["bins", "ns a bin", "peak bytes a bin"])
    counts = hm.bin_events(hm.simulate(1e7, 1, 0.5, 1, rng=0), 1, begin=0, end=1e7)
    for bins in (10**5, 10**6, 10**7):
        run = partial(hm.fit, counts[:bins])
        tracemalloc.start()
        run()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print_row(f"{bins:,}", f"{race({'': run}, 0)[''] / bins * 1e9:.0f}", f"{peak / bins:.0f}")


def main() -> None:
    """Print the tables. An argument sets the number of series for each design."""
    series = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    warnings.simplefilter("ignore", RuntimeWarning)  # the peers' optimisers overflow on their way
    outcomes = {design: one_design(design, series) for design in DESIGNS}
    names = ["order 3", "order 2", "Whittle", "jitter", "exp_gmm", "exact times"]
    print_header(f"RMSE of nu, a, b in percent, over {series} series", ["nu, a, b, width", *names])
    for design, (errors, _) in outcomes.items():
        print_row(design, *(", ".join(f"{100 * x:.1f}" for x in errors[name]) for name in names))
    ratios = np.array([errors["order 3"] / errors["Whittle"] for errors, _ in outcomes.values()])
    mean, worst = np.exp(np.log(ratios).mean()), ratios.max()
    print(f"\nOver Whittle's: geometric mean {verdict(mean, at_most=0.92)},", end=" ")
    print(f"worst {verdict(worst, at_most=1.05)}.")
    columns = [
        "coverage, % (92 to 98)",
        "robust coverage",
        "J-test rejects, %",
        "failed",
        "median time",
    ]
    print_header("Intervals at 95 %, failures and speed", ["nu, a, b, width", *columns])
    for design, (_, cells) in outcomes.items():
        print_row(design, *cells)
    scaling()


if __name__ == "__main__":
    main()
