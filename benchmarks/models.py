"""The statistics of general models: beside peers, and how their cost grows."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import model_peers
import numpy as np
from timing import POINTS, print_header, print_row, race, verdict

import hawkes_moments as hm
from hawkes_moments import Count

Runner = Callable[[], object]

NU, A, B = np.array([0.5, 0.2]), np.array([[0.6, 0.8], [0.3, 0.6]]), np.array([2.0, 3.0])
TWO = hm.Model(NU, A, B[:, None])
WINDOWS = [(1.3, 0), (2.9, 1), (4.1, 0), (5.7, 1), (7.3, 0), (9.1, 1)]
SIX = [Count(0, end, kind) for end, kind in WINDOWS]


def network(types: int, terms: int = 1) -> hm.Model:
    """Return a dense model with a branching ratio near 0.7."""
    rng, decays = np.random.default_rng(0), 3.0 ** -np.arange(terms)
    return hm.Model(
        np.ones(types), rng.random((types, types, terms)) * decays * 1.4 / types / terms, decays
    )


def against_peers() -> None:
    """Print the headline."""
    runners = {
        "ours": partial(TWO.cumulant, *SIX),
        "DOP853 with Numba": model_peers.with_dop853(NU, A, B, WINDOWS),
        "`expm`": model_peers.with_expm(NU, A, B, WINDOWS, dense=True),
        "`expm_multiply`": model_peers.with_expm(NU, A, B, WINDOWS, dense=False),
    }
    seconds, exact = race(runners, 10), TWO.cumulant(*SIX)
    columns = ["method", "ms", "difference from ours", "time over ours (target)"]
    print_header("Two types, order 6, six distinct times", columns)
    for name, run in runners.items():
        ratio = verdict(seconds[name] / seconds["ours"], at_least=50 * (name != "ours"))
        print_row(name, f"{seconds[name] * 1e3:.3g}", f"{abs(run() / exact - 1):.0e}", ratio)


def pairs() -> dict[str, tuple[Runner, Runner, float]]:
    """Return two runners and the highest ratio aimed at."""
    rows: dict[str, tuple[Runner, Runner, float]] = {}
    ends = np.random.default_rng(0).uniform(0, 10, (3, POINTS))
    for name, model, factors in [
        ("2 types, order 1", TWO, [Count(0, ends[0, :100])]),
        ("2 types, order 6", TWO, SIX),
        ("10 types and 3 terms, order 4", network(10, 3), SIX[:4]),
        ("100 types, order 3", network(100), SIX[:3]),
    ]:
        run = partial(model.cumulant, *factors)
        rows[f"{name}: with gradient, without"] = partial(run, grad=True), run, 5
    tied = [Count(0, 9.1) * (1 + i) for i in range(6)]
    both = partial(TWO.cumulant, *tied[:1] * 6), partial(TWO.cumulant, *tied)
    rows["order 6: one factor repeated, six distinct"] = *both, 1
    ten, grid = network(10, 3), np.arange(1, 65) / 2
    singles = [Count(0, t) for t in grid]
    rows["10 types: 64 points in one call, in 64"] = (
        partial(ten.cumulant, Count(0, grid)),
        lambda: [ten.cumulant(factor) for factor in singles],
        1,
    )
    one, rates, lags = hm.Model(1, 0.5, 1), (1, 0.5, 1), np.floor(ends[0])
    for name, factors, arguments in [
        ("cumulant", [Count(0, ends[0])] * 2, (2, ends[0])),
        ("joint_cumulant", [Count(0, t) for t in ends], (ends.T.copy(),)),
        ("bin_cumulant", [Count(0, 1), Count(lags, lags + 1)], (np.stack([0 * lags, lags], 1), 1)),
    ]:
        rows[f"one exponential: `Model`, `{name}`"] = (
            partial(one.cumulant, *factors, start="stationary"),
            partial(getattr(hm, name), *arguments, *rates, start="stationary"),
            3,
        )
    many = partial(TWO.cumulant, *(Count(0, t[:200], 1) for t in ends))
    rows["200 points: two threads, one"] = partial(many, workers=2), many, 1
    return rows


def costs() -> None:
    """Print ratios of our own times."""
    rows = pairs()
    seconds = race({(case, i): row[i] for case, row in rows.items() for i in (0, 1)}, 15)
    print_header("General models: milliseconds", ["first over second", "first", "second", "ratio"])
    for case, (*_, target) in rows.items():
        first, second = (seconds[case, i] * 1e3 for i in (0, 1))
        print_row(case, f"{first:.3g}", f"{second:.3g}", verdict(first / second, at_most=target))


def growth() -> None:
    """Print time against the horizon, the spread of the decays and the size."""
    runners: dict[str, Runner] = {}
    for horizon in 1e1, 1e3, 1e6, 1e12:
        factors = [Count(0, horizon * k / 3, k % 2) for k in (1, 2, 3)]
        runners[f"order 3, horizon {horizon:g}"] = partial(TWO.cumulant, *factors)
    for spread in 1e1, 1e3, 1e6, 1e12:
        model = hm.Model(1, [0.3, 0.3 * spread], [1, spread])
        runners[f"order 3, decays {spread:g} apart"] = partial(model.cumulant, *[Count(0, 9)] * 3)
    for types in 10, 100:
        runners[f"order 3, {types} types"] = partial(network(types).cumulant, *SIX[:3])
        runners[f"order 6, {types} types"] = partial(network(types).cumulant, *SIX)
    timed: dict[str, Runner] = {
        "`integrated_cumulant(3)`, 100 types": partial(network(100).integrated_cumulant, 3),
        "`bin_covariance`, 10 types and 3 terms, 1,000 lags": partial(
            network(10, 3).bin_covariance, np.arange(1000), 1
        ),
    }
    print_header("Growth of a general model's cost", ["work", "ms", "seconds (target)"])
    for name, seconds in race(runners | timed, 5).items():
        print_row(name, f"{seconds * 1e3:.3g}", verdict(seconds, at_most=1) * (name in timed))


if __name__ == "__main__":
    against_peers()
    costs()
    growth()
