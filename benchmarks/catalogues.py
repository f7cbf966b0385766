"""Fits to rounded times, and how often forecasts cover with and without drawn parameters.

The arguments are the number of runs and the first seed.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from timing import print_header, print_row, verdict

import hawkes_moments as hm

DRAWS = 50
SIZES = stats.truncpareto(2.3, 20)

Forecaster = Callable[..., hm.Forecast]
Design = Callable[[np.random.Generator], tuple[Forecaster, Any]]


def rounding(seeds: range) -> None:
    """Print the bias of fits to 20,000 rounded times, at a ratio of 0.7 and a decay of 1."""
    columns = ["`b * step`", "ratio's bias", "decay's bias, %", "warned, %"]
    print_header("Rounded times", columns)
    for step in 0.1, 0.3, 0.5, 1, 2:
        paths = (hm.simulate(20_000, 0.3, 0.7, 1, rng=seed) for seed in seeds)
        fits = [hm.fit_events(np.floor(times / step) * step, end=20_000) for times in paths]
        ratio = float(np.mean([fit.model.branching_ratio for fit in fits]))
        decay = 100 * float(np.mean([fit.model.b[0] for fit in fits]))
        biases = [f"{ratio - 0.7:.3f}", f"{decay - 100:.1f}"]
        if step <= 0.5 and (abs(ratio - 0.7) > 0.02 or abs(decay - 100) > 10):
            biases[-1] += ", missed"
        print_row(step, *biases, verdict(100 * float(np.mean([bool(x.message) for x in fits]))))


def of_events(
    model: hm.Model, fitted: float, ahead: float, rng: np.random.Generator
) -> tuple[Forecaster, Any]:
    """Fit one term to the beginning of a path. Return its forecaster, and the later counts."""
    times, types, marks = model.simulate(fitted + ahead, rng=rng)
    is_early = times < fitted
    has_types = np.ndim(model.a) > 1
    result = hm.fit_events(
        times[is_early],
        types[is_early] if has_types else None,
        None if model.marks is None else marks[is_early],
        end=fitted,
        terms=1,
    )
    later = np.bincount(types[~is_early], minlength=np.size(model.nu))
    return partial(result.forecast, 1, ahead), later


def of_counts(
    model: hm.Model, fitted: int, ahead: int, rng: np.random.Generator
) -> tuple[Forecaster, Any]:
    """Do the same with counts in bins of width 1."""
    times = model.simulate(fitted + ahead, start="stationary", rng=rng).times
    counts = hm.bin_events(times, 1, begin=0, end=fitted + ahead)
    return partial(hm.fit_model(counts[:fitted], terms=1).forecast, ahead), counts[fitted:].sum()


PAIR = hm.Model([0.5, 0.3], [[0.6, 0.4], [0.5, 0.4]], 2)
DESIGNS: dict[str, Design] = {
    "60 events, 100 ahead": partial(of_events, hm.Model(0.5, 1, 2), 60, 100),
    "ratio 0.8, 300 events": partial(of_events, hm.Model(0.2, 0.8, 1), 300, 300),
    "two types, 150 events": partial(of_events, PAIR, 100, 150),
    "marks, 200 events": partial(of_events, hm.Model(0.5, 0.6, 2, marks=SIZES), 200, 300),
    "100 counts, 150 ahead": partial(of_counts, hm.Model(2, 0.5, 1), 100, 150),
    "ratio 0.8, 300 counts": partial(of_counts, hm.Model(1, 0.8, 1), 300, 300),
}


def coverage(seeds: range) -> None:
    """Print how often the 90 % band holds the total count ahead."""
    columns = ["design", "parameters taken as known, %", f"with {DRAWS} draws, % (85 to 96)"]
    print_header("The 90 % band of a total", columns)
    for name, design in DESIGNS.items():
        covered = []
        for rng in map(np.random.default_rng, seeds):
            forecast, later = design(rng)
            bands = (forecast(draws=draws, rng=rng).total.interval(0.9) for draws in (0, DRAWS))
            covered.append([np.mean((low <= later) & (later <= high)) for low, high in bands])
        known, drawn = 100 * np.mean(covered, axis=0)
        print_row(name, f"{known:.0f}", f"{drawn:.0f}{'' if 85 <= drawn <= 96 else ', missed'}")


def main() -> None:
    """Print the tables."""
    runs, first = (*map(int, sys.argv[1:]), *(200, 20_000)[len(sys.argv) - 1 :])
    warnings.simplefilter("ignore", hm.FitWarning)
    rounding(range(first, first + runs // 4))
    coverage(range(first, first + runs))


if __name__ == "__main__":
    main()
