"""`fit_events` beside tick, hawkes-rs, intensify, a direct double sum, and Ogata's own program.

The first argument is the number of series of 30,000 bins. A second names a CSV file with the
columns ``days`` and ``magnitude``, of the Miyagi aftershocks in the R package SAPP.
"""

from __future__ import annotations

import sys
import tracemalloc
import warnings
from functools import partial
from time import perf_counter

import fit_peers
import intensify
import numba
import numpy as np
from hawkes import univariate
from model_fitting import DESIGNS, FIVE, drawn
from timing import Floats, print_header, print_row, race, verdict

import hawkes_moments as hm

OGATA = {"nu": 1.18032, "c": 0.0490276, "p": 1.051735, "exponent": 2.8196, "K": 68.4162}
OGATA_LIKELIHOOD = 1806.3088


def merged(events: list[Floats]) -> tuple[Floats, Floats]:
    """Return the times and types of tick's list."""
    return np.concatenate(events), np.repeat(np.arange(len(events)), list(map(len, events)))


def with_intensify(times: Floats, end: float) -> object:
    """Fit one exponential, from a start that knows the mean rate."""
    rate = len(times) / end
    kernel = intensify.ExponentialKernel(alpha=0.5, beta=rate)
    return intensify.Hawkes(mu=rate / 2, kernel=kernel).fit(times, T=end)


def one_design(name: str, series: int) -> list[str]:
    """Return a design's cells."""
    model, end = DESIGNS[name]
    fits, given, ticks = [], [], []
    for seed in range(1, series * 30_000 // end + 1):
        events = drawn(model, end, seed)
        fits.append(hm.fit_events(*merged(events), end=end))
        given.append(hm.fit_events(*merged(events), end=end, decays=model.b))
        ticks.append(fit_peers.with_tick(events, end, model))
    truth, (times, types) = model.branching_matrix, merged(events)
    ours, fixed = ([fit.model.branching_matrix for fit in x] for x in (fits, given))
    errors = [np.sqrt(np.mean((np.array(x) - truth) ** 2)) for x in (ours, fixed, ticks)]
    # Fisher's information tells what not knowing the decays must cost.
    bounds = [
        np.mean([fit.stderr.branching_matrix**2 for fit in x if fit.terms == len(model.b)])
        for x in (fits, given)
    ]
    low, high = np.moveaxis([fit.conf_int().branching_matrix for fit in fits], -1, 0)
    seconds = race(
        {
            "ours": lambda: hm.fit_events(times, types, end=end, decays=model.b),
            "tick": lambda: fit_peers.with_tick(events, end, model, blind=True),
        }
    )
    return [
        verdict(errors[0] / errors[2], at_most=1.1),
        f"{np.sqrt(bounds[0] / bounds[1]):.2f}",
        f"{errors[1] / errors[2]:.2f}",
        f"{100 * np.mean((low <= truth) & (truth <= high)):.1f}",
        f"{100 * np.mean([fit.terms == len(model.b) for fit in fits]):.0f}",
        f"{100 * np.mean([bool(fit.message) for fit in fits]):.0f}",
        verdict(seconds["tick"] / seconds["ours"], at_least=3),
    ]


@numba.njit(fastmath=True)
def double_sum(times: Floats, end: float, nu: float, jump: float, c: float, p: float) -> Floats:
    """Return a power law's log-likelihood, and its derivatives in the four parameters."""
    found = np.array([-nu * end, -end, 0, 0, 0])
    for k in range(len(times)):
        plain = by_c = by_p = 0.0
        for age in times[k] - times[:k]:
            log = np.log(1 + age / c)
            value = np.exp(-p * log)
            plain, by_c, by_p = plain + value, by_c + value * age / (c + age), by_p - value * log
        rate, log = nu + jump * plain, np.log1p((end - times[k]) / c)
        left = np.exp((1 - p) * log)
        integral = c * (1 - left) / (p - 1)
        found[0] += np.log(rate) - jump * integral
        found[1] += 1 / rate
        found[2] += plain / rate - integral
        found[3] += jump * (p / c * by_c / rate - integral / c + left * -np.expm1(-log))
        found[4] += jump * (by_p / rate - (c * left * log - integral) / (p - 1))
    return found


def power_law_speed() -> None:
    """Print the speed of a likelihood with its gradient."""
    rates = 0.5, 1.5, 0.1, 1.3

    def ours(times: Floats) -> tuple[float, object]:
        model = hm.Model(rates[0], *hm.power_law(*rates[1:], horizon=times[-1]))
        return model.log_likelihood(times, end=times[-1], grad=True)

    model = hm.Model(rates[0], *hm.power_law(*rates[1:], horizon=3e4))
    times = model.simulate(3e4, rng=0).times[:20_000]
    value, direct = ours(times)[0], double_sum(times, times[-1], *rates)[0]
    seconds = race(
        {"ours": lambda: ours(times), "sum": lambda: double_sum(times, times[-1], *rates)}
    )
    print_header("A power law on 20,000 events", ["times the double sum's speed", "difference"])
    print_row(verdict(seconds["sum"] / seconds["ours"], at_least=30), f"{abs(value - direct):.1g}")


def one_type_speed() -> None:
    """Print the speed of a fit of one type and one term, over that of two packages in Rust."""
    columns = ["events", "ratio", "decay", "ours, ms", "hawkes-rs", "intensify", "the faster"]
    print_header("One type: times the peers' speed", columns)
    for events in 2000, 100_000, 1_000_000:
        for ratio, decay in (0.2, 10), (0.5, 1), (0.8, 5):
            end = float(events)
            times = hm.simulate(end, 1 - ratio, ratio * decay, decay, rng=0)
            seconds = race(
                {
                    "ours": partial(hm.fit_events, times, end=end, terms=1),
                    "hawkes-rs": partial(univariate.fit, times, horizon=end),
                    "intensify": partial(with_intensify, times, end),
                },
                rounds=2,
            )
            speeds = [seconds[peer] / seconds["ours"] for peer in ("hawkes-rs", "intensify")]
            target = verdict(min(speeds), at_least=1 if events < 100_000 else 2)
            cells = f"{1e3 * seconds['ours']:.1f}", *map(verdict, speeds), target
            print_row(f"{events:,}", ratio, decay, *cells)


def scaling() -> None:
    """Print the time and memory of a large fit."""
    model = hm.Model([0.1] * 5, FIVE * [1.5, 0.12, 0.006], [3, 0.3, 0.02])
    end = 1e6 / model.mean_rate.sum()
    path = model.simulate(end, rng=0)
    tracemalloc.start()
    began = perf_counter()
    terms = hm.fit_events(path.times, path.types, end=end).terms
    seconds, peak = perf_counter() - began, tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    print_header("A million events of 5 types and 3 terms", ["terms found", "seconds", "peak GB"])
    print_row(terms, verdict(seconds, at_most=60), verdict(peak, at_most=1))


def miyagi(path: str) -> None:
    """Print the differences from Ogata's program."""
    table = np.genfromtxt(path, delimiter=",", names=True)
    table = table[table["magnitude"] >= 2.5]
    marks = np.exp(table["magnitude"] - 6.2)
    fit = hm.fit_events(table["days"], marks=marks, begin=0.01, end=18.68, kernel="power law")
    ours = [fit.model.nu, fit.c, fit.p, fit.exponent, fit.jump * fit.c**fit.p]
    print_header("The Miyagi aftershocks", ["quantity", "ours", "Ogata's", "difference"])
    difference = abs(fit.log_likelihood - OGATA_LIKELIHOOD)
    print_row("log-likelihood", f"{fit.log_likelihood:.4f}", OGATA_LIKELIHOOD, f"{difference:.1g}")
    for (name, theirs), value in zip(OGATA.items(), ours, strict=True):
        print_row(name, f"{value:.6g}", theirs, f"{100 * abs(value / theirs - 1):.2f} %")


def main() -> None:
    """Print the tables."""
    series = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    warnings.simplefilter("ignore", hm.FitWarning)
    accuracy = ["RMSE over tick's", "its bound", "with the decays given"]
    rates = ["coverage, % (90 to 98)", "terms right, % (≥ 90)", "warned, %"]
    print_header("Beside tick", ["design", *accuracy, *rates, "speed, with the decays given"])
    for name in DESIGNS:
        print_row(name, *one_design(name, series))
    one_type_speed()
    power_law_speed()
    scaling()
    for path in sys.argv[2:]:
        miyagi(path)


if __name__ == "__main__":
    main()
