"""How often `fit_model` warns, invents a term or misses the truth, under models right and wrong.

The arguments are the number of runs and the first seed. The checks' thresholds were chosen on
seeds below 20,000, so the rates are of seeds from there on.
"""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from timing import Floats, print_header, print_row, verdict

import hawkes_moments as hm

Case = Callable[[np.random.Generator], dict[str, Any]]

BINS = np.arange(9600)
DAY = 1 + 0.8 * np.sin(2 * np.pi * BINS / 24)
FALL = np.exp(0.5 - BINS / len(BINS))
PAIR = hm.Model([0.3, 0.3], [[0.7, 0.9], [0.6, 1.0]], 2.5)


def binned(model: hm.Model, t: float, width: float, rng: np.random.Generator) -> Floats:
    """Draw counts, after a burn-in at the first baseline."""
    path = model.simulate(t, start="stationary", rng=rng)
    types = path.types if np.ndim(model.a) > 1 else None
    return hm.bin_events(path.times, width, types=types, begin=0, end=t)


def plain(model: hm.Model, t: float, width: float = 1) -> Case:
    """One series of a model."""
    return lambda rng: {"counts": binned(model, t, width, rng), "width": width}


def under(baseline: Floats, ratio: float, rng: np.random.Generator) -> Floats:
    """Draw counts under a baseline by bin."""
    model = hm.Model(baseline, ratio, 1, edges=np.arange(1, len(baseline)))
    return binned(model, len(baseline), 1, rng)


def varying(baseline: Floats, ratio: float, **options: Any) -> Case:
    """One series under a baseline."""
    return lambda rng: {"counts": under(baseline, ratio, rng), **options}


def levels(rates: Floats, ratio: float, **options: Any) -> Case:
    """Series of 200 bins, each at its rate."""
    return lambda rng: {
        "counts": np.array([[binned(hm.Model(x, ratio, 1), 200, 1, rng)] for x in rates]),
        **options,
    }


def halves(first: hm.Model, second: hm.Model, t: float) -> Case:
    """One model after another."""
    return lambda rng: {"counts": np.concatenate([binned(x, t, 1, rng) for x in (first, second)])}


def driven(covariate: Floats, ratio: float, **options: Any) -> Case:
    """A covariate with the coefficient 0.5."""
    baseline = np.exp(0.5 * covariate) * (DAY * FALL if options else 1)
    return varying(baseline, ratio, covariates=covariate, **options)


def closing(ratio: float, decay: float, is_recorded_at_night: bool) -> Case:
    """A baseline that is 0 outside 9 to 17 h. Its events' children may still come then."""
    is_open = (BINS[:2400] % 24 >= 9) & (BINS[:2400] % 24 < 17)
    model = hm.Model(50 * is_open, ratio * decay, decay, edges=BINS[1:2400])
    is_recorded = is_open | is_recorded_at_night
    return lambda rng: {"counts": binned(model, 2400, 1, rng) * is_recorded, "period": 24}


UNEQUAL = hm.Model(0.5, 0.5, 1, marks=stats.lognorm(1.5, scale=np.exp(-1.125)))
RIVALS = hm.Model([1, 1], [[0.3, -0.1], [-0.1, 0.3]], 1, inhibition=True)
RATES = np.linspace(0.5, 1.5, 50)
WRONG = {
    "unequal productivity": (plain(UNEQUAL, 40_000, 0.5), "productivity.*too high"),
    "mutual inhibition": (plain(RIVALS, 20_000, 0.5), "inhibition"),
    "50 Poisson series at unequal rates": (levels(RATES, 0), "differ in level.*trend=0"),
    "halves with ratios 0.54 and 0.35": (
        halves(hm.Model(0.46, 0.54, 1), hm.Model(0.65, 0.35, 1), 10_000),
        "halves disagree",
    ),
    "the same, and 1.5 times the rate": (
        halves(hm.Model(0.46, 0.54, 1), hm.Model(1, 0.35, 1), 1000),
        "not stationary.*trend",
    ),
    "a cycle on a falling level": (varying(DAY * FALL, 0.3, period=24), "drifts.*trend"),
    "hours that are always 0": (closing(0.5, 0.2, False), "never an event.*NaN"),
}
NOISE = np.random.default_rng(0).standard_normal(len(BINS))
RIGHT = {
    "200 events": (plain(hm.Model(0.01, 0.5, 1), 10_000, 0.5), 0.5, 1),
    "2,000 events": (plain(hm.Model(0.01, 0.5, 1), 100_000, 0.5), 0.5, 1),
    "1,000 events at the ratio 0.9": (plain(hm.Model(0.02, 0.9, 1), 5000, 0.5), 0.9, 1),
    "1,000 bins": (plain(hm.Model(1, 0.5, 1), 1000), 0.5, 1),
    "80,000 bins": (plain(hm.Model(0.5, 0.5, 1), 40_000, 0.5), 0.5, 1),
    "ratio 0.9": (plain(hm.Model(0.1, 0.9, 1), 20_000), 0.9, 1),
    "two terms": (plain(hm.Model(0.3, [0.6, 0.02], [1.5, 0.05]), 30_000), 0.8, 2),
    "two types": (plain(PAIR, 10_000), PAIR.branching_ratio, 1),
    "two unrelated types": (plain(hm.Model([1, 1], 0.3 * np.eye(2), 1), 20_000, 0.5), None, 1),
    "50 series at one rate": (levels(np.ones(50), 0.5), 0.5, 1),
    "50 series, `trend=0`": (levels(RATES, 0.5, trend=0), 0.5, 1),
    "a cycle": (varying(DAY, 0.5, period=24), 0.5, 1),
    "a baseline of 0 at night": (closing(0.5, 1, True), 0.5, 1),
    "a cycle and `trend=3`": (varying(DAY * FALL, 0.5, period=24, trend=3), 0.5, 1),
    "a covariate that switches": (driven(BINS // 300 % 2 * 1.0, 0.5), 0.5, 1),
    "a covariate of white noise": (driven(NOISE, 0.5), 0.5, 1),
    "a cycle, a trend and that": (driven(NOISE, 0.5, period=24, trend=1), 0.5, 1),
}
POISSON = {
    "a cycle and `trend=3`": varying(DAY * FALL, 0, period=24, trend=3),
    "50 series, `trend=0`": levels(RATES, 0, trend=0),
}


def fits(case: Case, seeds: range) -> list[hm.ModelFit]:
    """Fit a case for each seed."""
    return [hm.fit_model(**case(np.random.default_rng(seed))) for seed in seeds]


def percent(outcomes: list[Any], **target: float) -> str:
    """Format the share of runs."""
    return verdict(100 * float(np.mean(outcomes)), **target).replace(".00", "")


def coverage(bounds: list[Floats], truth: float | None) -> str:
    """Format the share of intervals that hold the truth."""
    if truth is None:
        return ""
    share = 100 * np.mean([low <= truth <= high for low, high in np.reshape(bounds, (-1, 2))])
    return f"{share:.1f}" if 90 <= share <= 98 else f"{share:.1f}, missed"


def right_cells(found: list[hm.ModelFit], ratio: float | None, terms: int) -> list[str]:
    """Return the rates of a true model."""
    bounds = [fit.conf_int() for fit in found]
    return [
        percent([bool(fit.message) for fit in found], at_most=3),
        percent([fit.terms == terms for fit in found], at_least=90),
        f"{np.mean([fit.model.branching_ratio for fit in found]):.3f}",
        coverage([x.branching_ratio for x in bounds], ratio),
        coverage([x.coefficients for x in bounds], None if found[0].coefficients is None else 0.5),
    ]


def main() -> None:
    """Print the tables."""
    runs, first = (*map(int, sys.argv[1:]), *(100, 20_000)[len(sys.argv) - 1 :])
    seeds = range(first, first + runs)
    warnings.simplefilter("ignore", hm.FitWarning)
    print_header("Wrong models", ["case", "cause named, %"])
    for name, (case, words) in WRONG.items():
        named = [bool(re.search(words, fit.message)) for fit in fits(case, seeds)]
        print_row(name, percent(named, at_least=90))
    columns = ["warned, %", "terms right, %", "mean ratio", "it is covered, %", "coefficient, %"]
    print_header("True models, and their 95 % intervals", ["case", *columns])
    for name, (case, ratio, terms) in RIGHT.items():
        print_row(name, *right_cells(fits(case, seeds), ratio, terms))
    print_header("Poisson counts", ["case", "ratio under 0.05, %"])
    for name, case in POISSON.items():
        print_row(name, percent([x.model.branching_ratio < 0.05 for x in fits(case, seeds)]))


if __name__ == "__main__":
    main()
