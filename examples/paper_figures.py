"""Draw the figures of Privault's paper: a sample path, and joint moments against Monte Carlo."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from tqdm import trange

import hawkes_moments as hm

Floats = NDArray[np.float64]

NU, A, B, T = 1.0, 0.5, 1.0, 2.0
GRID = np.linspace(0, T, 21)[1:]
ORDERS = range(1, 7)


def exact_moments(t: Floats) -> Floats:
    """Return ``E[X_t * X_T**(n - 1)]``, one row for each order n."""
    times = np.column_stack([t, np.full((len(t), 5), T)])
    return np.array([hm.joint_moment(times[:, :n], NU, A, B) for n in ORDERS])


def monte_carlo(paths: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Estimate the same moments on the grid. Return the means and their standard errors."""
    counts = np.empty((paths, len(GRID)), np.int16)
    for i in trange(paths, desc="simulating", unit=" paths"):
        counts[i] = hm.simulate(T, NU, A, B, rng=rng).searchsorted(GRID, side="right")
    samples = (counts * counts[:, -1:].astype(float) ** (n - 1) for n in ORDERS)
    means, spreads = np.array([(x.mean(axis=0), x.std(axis=0)) for x in samples]).swapaxes(0, 1)
    return means, spreads / np.sqrt(paths)


def draw_path(rng: np.random.Generator, end: float = 10.0) -> Figure:
    """Draw one path's count above its intensity."""
    events = hm.simulate(end, NU, A, B, rng=rng)
    t = np.sort(np.concatenate([np.linspace(0, end, 1000), events, np.nextafter(events, 0)]))
    ages = t[:, None] - events
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    above.plot(t, np.sum(ages >= 0, axis=1))
    above.set(ylabel="count $X_t$", title=rf"A sample path, $\nu={NU:g},\ a={A:g},\ b={B:g}$")
    below.plot(t, NU + A * np.sum(np.exp(-B * abs(ages)), axis=1, where=ages >= 0), "C1")
    below.plot(events, np.zeros_like(events), "k|", markersize=14)
    below.set(xlabel="$t$", ylabel=r"intensity $\lambda_t$", xlim=(0, end), ylim=(0, None))
    return figure


def draw_moments(means: Floats, errors: Floats, paths: int) -> Figure:
    """Draw each order's moment, and below it the Monte Carlo estimate's departure from it."""
    t = np.linspace(0, T, 200)
    figure = Figure(figsize=(11, 7), layout="constrained")
    panels = figure.subplots(4, 3, sharex=True, height_ratios=[3, 1.3, 3, 1.3])
    rows = zip(ORDERS, exact_moments(t), exact_moments(GRID), means, errors, strict=True)
    for n, curve, exact, mean, error in rows:
        above, below = panels[(n - 1) // 3 * 2 :, (n - 1) % 3][:2]
        above.plot(t, curve, label="exact")
        above.plot(GRID, mean, "C1.", label=f"{paths:,} paths")
        factor = "" if n == 1 else "X_T" if n == 2 else f"X_T^{n - 1}"
        above.set_title(f"order {n}: $E[X_t {factor}]$")
        percent, band = 100 * (mean / exact - 1), 200 * error / exact
        below.fill_between(GRID, percent - band, percent + band, color="C1", alpha=0.3, linewidth=0)
        below.plot(GRID, percent, "C1.")
        below.axhline(0)
        below.set(ylabel="error, %" if n % 3 == 1 else None, xlabel="$t$" if n > 3 else None)
    panels[0, 0].legend()
    figure.suptitle(
        rf"$\nu={NU:g},\ a={A:g},\ b={B:g},\ T={T:g}$; bands are $\pm 2$ standard errors"
    )
    return figure


def main() -> None:
    """Write sample_path.png and joint_moments.png."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--directory", type=Path, default=Path("build/figures"))
    options = parser.parse_args()
    if options.paths < 2:
        parser.error("--paths must be at least 2")
    rng = np.random.default_rng(options.seed)
    options.directory.mkdir(parents=True, exist_ok=True)
    figures = {
        "sample_path": draw_path(rng),
        "joint_moments": draw_moments(*monte_carlo(options.paths, rng), options.paths),
    }
    for name, figure in figures.items():
        figure.savefig(options.directory / f"{name}.png", dpi=90)
        print(options.directory / f"{name}.png")


if __name__ == "__main__":
    main()
