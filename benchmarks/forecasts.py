"""The law of a count beside SciPy's ODE solver, and the cost and coverage of forecasts."""

from __future__ import annotations

import sys
import tracemalloc
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp
from timing import Floats, print_header, print_row, race, verdict

import hawkes_moments as hm
from hawkes_moments._models._laws._ahead import Outlook

PAIR = hm.Model([0.5, 0.2], [[[0.6], [0.8]], [[0.3], [0.6]]], [2.0])
SCALES = hm.Model([0.02], [[[8, 0.01]]], [10, 0.1])
FIVE = hm.Model(np.full(5, 0.2), (0.06 + 0.1 * np.eye(5))[..., None] * [2, 0.1], [2, 0.1])
LAWS = {
    "2 types, to time 10": (PAIR, 10),
    "2 types, to time 1,000": (PAIR, 1000),
    "1 type, decays 10 and 0.1, to time 50": (SCALES, 50),
    "5 types, 2 terms, to time 20": (FIVE, 20),
}


def by_scipy(
    model: hm.Model, t: float, circles: list[tuple[float, int, Floats]], rtol: float
) -> Floats:
    """Return the chances of type 0's count. A circle is a tilt, a length and its counts."""
    z = np.concatenate([np.exp(s + 2j * np.pi * np.arange(n // 2 + 1) / n) for s, n, _ in circles])
    types, terms = model.a.shape[1:]
    jumps, decays = model.a.swapaxes(0, 1).reshape(types, -1), np.tile(model.b, types)[:, None]

    def rates(_: float, y: Floats) -> Floats:
        beta = y.reshape(-1, len(z))[1:]
        g = np.exp(jumps @ beta)
        g[0] *= z
        g -= 1
        return np.vstack([model.nu @ g, g.repeat(terms, axis=0) - decays * beta]).ravel()

    first = np.zeros((1 + types * terms) * len(z), complex)
    alpha = solve_ivp(rates, (0, t), first, "DOP853", [t], rtol=rtol, atol=rtol / 100).y[
        : len(z), 0
    ]
    parts = np.split(alpha, np.cumsum([n // 2 + 1 for _, n, _ in circles])[:-1])
    return np.concatenate(
        [
            np.fft.irfft(np.exp(own - own[0]).conj(), n)[k % n] * np.exp(own[0].real - s * k)
            for own, (s, n, k) in zip(parts, circles, strict=True)
        ]
    )


def print_laws() -> None:
    """Time every chance from 1e-15 up. SciPy gets our circles, and its loosest tolerance."""
    columns = ["count", "ms", "SciPy, ms", "speed (target)", "10,000 starts over one"]
    print_header("The law of a count, to 1e-8", columns)
    for name, (model, t) in LAWS.items():
        count = hm.Count(0, t)
        law = model.distribution(count)
        k = np.arange(law.ppf(1e-16), law.isf(1e-16)).astype(int)
        k = k[law.pmf(k) > 1e-15]
        law = model.distribution(count)
        expected = law.pmf(k)
        inversion = law._laws.parts[0].inversion
        saddles = inversion.saddles(0 * k, k)
        tilts = saddles.grid.tilts[saddles.for_chances(0 * k, k)]
        circles = [(s, n, k[tilts == s]) for s, n in inversion._circles]
        peers = (partial(by_scipy, model, t, circles, 10.0**-n) for n in range(6, 14))
        peer = next(run for run in peers if abs(run() / expected - 1).max() < 1e-8)
        starts = np.random.default_rng(0).exponential(size=(10_000, 1, *model.a.shape)) * model.a
        seconds = race(
            {
                "ours": lambda model=model, count=count, k=k: model.distribution(count).pmf(k),
                "SciPy": peer,
            }
        )
        bulk = np.arange(*model.distribution(count, start=starts[0, 0]).interval(0.99))[:100]

        def from_starts(
            start: Floats, model: hm.Model = model, count: hm.Count = count, k: Floats = bulk
        ) -> Floats:
            return model.distribution(count, start=start).pmf(k)

        by_starts = race({n: partial(from_starts, starts[:n]) for n in (1, 10_000)})
        print_row(
            name,
            *(f"{x * 1e3:.1f}" for x in seconds.values()),
            verdict(seconds["SciPy"] / seconds["ours"], at_least=20),
            verdict(by_starts[10_000] / by_starts[1], at_most=100),
        )


def hourly_band(model: hm.Model, steps: int) -> tuple[Floats, Floats]:
    """Forecast a 90 % band under a daily cycle, after a day of counts."""
    baselines = np.outer(1 + np.sin(np.arange(24 + steps) * np.pi / 12), model.nu)
    counts = np.ones((24, len(model.nu)))
    return Outlook.after_counts(model._parameters, 1.0, counts, baselines).by_bin().interval(0.9)


def print_horizons() -> None:
    """Print the time and the memory of ever longer forecasts."""
    print_header("A forecast's 90 % band", ["model", "steps", "seconds", "MB"])
    slow = hm.Model([0.3], [[[1, 0.003]]], [2, 0.01])
    for name, model in {"2 types": PAIR, "1 type, decays 2 and 0.01": slow}.items():
        for steps in 876, 8760, 87_600:
            tracemalloc.start()
            hourly_band(model, steps)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            seconds = race({"band": partial(hourly_band, model, steps)})["band"]
            print_row(name, f"{steps:,}", f"{seconds:.2f}", f"{peak / 1e6:.0f}")


def one_design(model: hm.Model, width: float, origins: int) -> list[str]:
    """Return the filter's squared error over a regression's, and the forecasts' coverage."""
    bins, rng, lags = 200_000, np.random.default_rng(1), int(30 / model.b.min() / width) + 5
    path = model.simulate(bins * width, start="stationary", rng=1)
    counts = hm.bin_events(path.times, width, types=path.types, begin=0, end=bins * width)
    states = model.excitation_from_counts(counts, width)[lags - 1 : -1]
    ours = np.mean((counts[0, lags:] - model.cumulant(hm.Count(0, width), start=states)) ** 2)
    past = np.lib.stride_tricks.sliding_window_view(counts[:, :-1], lags, axis=1)
    design = np.column_stack([np.ones(past.shape[1]), *past])
    best = np.linalg.lstsq(design, counts[0, lags:])[1][0] / (len(design) - design.shape[1])
    baselines = np.tile(model.nu, (lags + 20, 1))
    ranks = []
    for end in np.linspace(lags, bins - 20, origins).astype(int):
        recent = counts[:, end - lags : end].T
        laws = Outlook.after_counts(model._parameters, width, recent, baselines).by_bin()
        seen = counts[:, end : end + 20]
        ranks.append(rng.uniform(*laws.cdf([seen - 1, seen])))
    cells = [verdict(ours / best, at_most=1.01)]
    for level in 0.9, 0.99:
        inside = 100 * np.mean(abs(np.array(ranks) - 0.5) < level / 2, axis=(0, 1))
        cells.append(", ".join(f"{steps.mean():.1f}" for steps in np.split(inside, [1, 5])))
    return cells


def print_coverage(origins: int) -> None:
    """Print the table of forecasts, which know the true parameters."""
    columns = ["filter over regression", "90 % (88 to 92)", "99 % (98.5 to 99.5)"]
    title = f"Forecasts from {origins:,} origins, at steps 1, 2 to 5 and 6 to 20"
    print_header(title, ["model", "bin, in decay times", *columns])
    for name, model in {"1 type": hm.Model([1], [[[0.8]]], [1]), "2 types": PAIR}.items():
        for width in 0.2, 1, 6:
            print_row(name, width, *one_design(model, width / model.b[0], origins))


if __name__ == "__main__":
    print_laws()
    print_horizons()
    if origins := int(sys.argv[1]) if len(sys.argv) > 1 else 1500:
        print_coverage(origins)
