"""The accuracy and the speed of `fit_model` with ``method="likelihood"``, on simulated counts.

The arguments are the number of fits in each row, and the first seed. The fit's thresholds were
chosen on seeds below 1,000.
"""

from __future__ import annotations

import sys
import warnings
from functools import partial
from time import process_time

import numpy as np
from timing import Floats, print_header, print_row, verdict

import hawkes_moments as hm

RATIO = 0.6
BINS = 2000
EARLIER_BINS = 100

fit_by_likelihood = partial(hm.fit_model, method="likelihood")


def covers(bounds: Floats, truth: float) -> bool:
    """Tell whether an interval holds a value."""
    return bool(bounds[0] <= truth <= bounds[1])


def true_hawkes_fit(decay: float, seed: int) -> list[float]:
    """Return three fits' errors in the ratio, and then what else is counted in the table.

    The fits to counts know that the process was running. `fit_events` takes it to start empty, so
    it gets the earlier events too. As the yardstick, it is also told the number of terms.
    """
    model = hm.Model(1, RATIO * decay, decay)
    times = model.simulate(EARLIER_BINS + BINS, start="stationary", rng=seed).times - EARLIER_BINS
    counts = hm.bin_events(times[times >= 0], 1.0, begin=0, end=BINS)
    ours = fit_by_likelihood(counts)
    spectrum = hm.fit_model(counts)
    exact = hm.fit_events(times, begin=0, end=BINS, terms=1)
    return [
        *(result.model.branching_ratio - RATIO for result in (ours, spectrum, exact)),
        covers(ours.conf_int().branching_ratio, RATIO),
        ours.dispersion > 0,
        ours.pvalue < 0.05,
        bool(spectrum.message),
        "miscalibrated" in spectrum.message,
    ]


def report_true_hawkes(seeds: range) -> None:
    """Print how the fit does where no dispersion is needed."""
    errors = ["b * width", "bias", "RMSE", "over Whittle's", "over that of exact times"]
    shares = ["covered", "false dispersion", "test rejects", "spectrum warns", "of miscalibration"]
    print_header(f"True Hawkes counts, {BINS:,} bins", errors + [f"{x}, %" for x in shares])
    for decay in 0.2, 0.6, 2, 6:
        rows = np.array([true_hawkes_fit(decay, seed) for seed in seeds])
        ours, spectrum, exact = np.sqrt(np.mean(rows[:, :3] ** 2, axis=0))
        print_row(
            decay,
            f"{rows[:, 0].mean():+.3f}",
            f"{ours:.3f}",
            verdict(ours / spectrum, at_most=1.1),
            verdict(ours / exact),
            *(f"{100 * share:.0f}" for share in rows[:, 3:].mean(axis=0)),
        )


def dispersed_counts(nu: float, decay: float, dispersion: float, seed: int) -> Floats:
    """Draw events whose baseline and excitation from earlier bins have a gamma factor in each."""
    rng = np.random.default_rng(seed)
    excitation = RATIO * nu / (1 - RATIO)
    counts = np.zeros(BINS)
    for t, factor in enumerate(rng.gamma(1 / dispersion, dispersion, BINS)):
        inherited = rng.exponential(1 / decay, rng.poisson(factor * excitation / decay))
        generation = np.append(rng.random(rng.poisson(factor * nu)), inherited)
        excitation *= np.exp(-decay)
        while (generation := generation[generation < 1]).size:
            counts[t] += generation.size
            excitation += RATIO * decay * np.exp(-decay * (1 - generation)).sum()
            parents = generation.repeat(rng.poisson(RATIO, generation.size))
            generation = parents + rng.exponential(1 / decay, parents.size)
    return counts


def report_dispersion(seeds: range) -> None:
    """Print how well a true dispersion is recovered."""
    columns = ["nu", "b * width", "dispersion", "mean estimate", "covered, %", "ratio's bias"]
    print_header("A true dispersion", [*columns, "ratio covered, %", "spectrum warns of it, %"])
    for nu, decay, dispersion in (2, 0.5, 0.3), (20, 2, 0.1):
        series = [dispersed_counts(nu, decay, dispersion, seed) for seed in seeds]
        fits = list(map(fit_by_likelihood, series))
        bounds = [result.conf_int() for result in fits]
        print_row(
            nu,
            decay,
            dispersion,
            f"{np.mean([result.dispersion for result in fits]):.3f}",
            f"{100 * np.mean([covers(x.dispersion, dispersion) for x in bounds]):.0f}",
            f"{np.mean([result.model.branching_ratio for result in fits]) - RATIO:+.3f}",
            f"{100 * np.mean([covers(x.branching_ratio, RATIO) for x in bounds]):.0f}",
            f"{100 * np.mean(['miscalibrated' in hm.fit_model(x).message for x in series]):.0f}",
        )


def report_season(seeds: range) -> None:
    """Print the fitted peak over the trough, of a baseline for which that is 403."""
    week = np.arange(8 * 52)
    model = hm.Model(2 * np.exp(3 * np.cos(2 * np.pi * week / 52)), 1.94, 2, edges=week[1:])
    paths = [model.simulate(len(week), rng=seed) for seed in seeds]
    series = [hm.bin_events(path.times, 1.0, begin=0, end=len(week)) for path in paths]
    print_header("A season's peak over its trough of 1 / 403", ["method", "10 %", "median", "90 %"])
    for method in "spectrum", "likelihood":
        profiles = [hm.fit_model(counts, period=52, method=method).profile for counts in series]
        ratios = [profile.max() / profile.min() for profile in profiles]
        print_row(method, *(f"{x:.0f}" for x in np.quantile(ratios, [0.1, 0.5, 0.9])))


def seconds(model: hm.Model, bins: int, seed: int) -> float:
    """Return the processor time of one fit."""
    path = model.simulate(bins, start="stationary", rng=seed)
    counts = hm.bin_events(path.times, 1.0, types=path.types, begin=0, end=bins)
    began = process_time()
    fit_by_likelihood(counts)
    return process_time() - began


def report_speed(seeds: range) -> None:
    """Print the times of a small and a large fit."""
    print_header("Speed", ["counts", "seconds"])
    for nu in 1, 400:
        times = [seconds(hm.Model(nu, RATIO, 1), 1000, seed) for seed in seeds[:5]]
        label = f"one type, 1,000 bins of {nu / (1 - RATIO):g} events"
        print_row(label, verdict(float(np.median(times)), at_most=0.5))
    decays = np.array([2, 0.1])
    children = 0.2 * np.eye(5) + 0.12 * np.roll(np.eye(5), 1, axis=0)
    model = hm.Model(np.full(5, 0.5), children[..., None] * decays, decays)
    print_row(
        "five types, two terms, 20,000 bins", verdict(seconds(model, 20_000, seeds[0]), at_most=30)
    )


def main() -> None:
    """Print all tables."""
    warnings.simplefilter("ignore", hm.FitWarning)
    fits, first_seed = map(int, sys.argv[1:3] or (100, 1000))
    seeds = range(first_seed, first_seed + fits)
    report_true_hawkes(seeds)
    report_dispersion(seeds[: fits // 3])
    report_season(seeds[: fits // 5])
    report_speed(seeds)


if __name__ == "__main__":
    main()
