"""How often the fits' own searches reach the peak that a slow search from many starts finds.

The arguments are the number of fits in each row, the first seed, and any CSV files of real
catalogues with the columns ``days`` and ``magnitude``. The searches were tuned on seeds below
50,000. The slow search climbs the fits' own likelihoods, so it uses private modules.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from timing import Floats, print_header, print_row, verdict

import hawkes_moments as hm
from hawkes_moments._fitting._baselines._in_time import make_cells, make_layout
from hawkes_moments._fitting._data._catalogue import Arguments, read_catalogue
from hawkes_moments._fitting._data._centred_counts import CentredCounts
from hawkes_moments._fitting._estimators import _spectrum
from hawkes_moments._fitting._estimators._spectrum import _scatter, _scoring, _whittle
from hawkes_moments._fitting._estimators._spectrum import _search as spectrum_search
from hawkes_moments._fitting._estimators._term_test import gain_needed
from hawkes_moments._fitting._estimators._times import (
    _likelihood,
    _newton,
    _search,
    _shapes,
    _starts,
)

STARTS = 30
TOLERANCE = 0.05
HOPELESS = 30
"""A slow climb is given up once it will clearly end so far below the highest peak."""

Generator = np.random.Generator
Data = dict[str, Any]
Draw = Callable[[Generator], Data]
Measure = Callable[[Data, Generator], float]


def no_tick() -> None:
    """Show no progress."""


def random_model(rng: Generator, types: int, terms: int, marks: Any = None) -> hm.Model:
    """Draw a model of about one event a unit of time. Its decays span four decades."""
    ratio = (
        np.exp(rng.uniform(np.log(0.03), np.log(0.95)))
        if rng.random() < 0.5
        else rng.uniform(0.03, 0.95)
    )
    b = 10 ** rng.uniform(-2, 2, terms)
    children = rng.exponential(size=(types, types, terms)) * (rng.random((types, types, 1)) < 0.6)
    children[0, 0] += 0.1
    children *= ratio / children.sum(axis=(0, 2)).max()
    return hm.Model(np.full(types, (1 - ratio) / types), children * b, b, marks=marks)


def simulated(rng: Generator, types: int, terms: int, has_marks: bool = False) -> Data:
    """Draw 300 to 5,000 events. Half of the fits are told the number of terms."""
    marks = stats.lognorm(1, scale=np.exp(-0.5)) if has_marks else None
    end = 10 ** rng.uniform(2.5, 3.7)
    path = random_model(rng, types, terms, marks).simulate(end, start="stationary", rng=rng)
    return {
        "times": path.times,
        "types": path.types if types > 1 else None,
        "marks": path.marks ** rng.uniform(0.3, 2) if has_marks else None,
        "begin": 0.0,
        "end": end,
        "terms": terms if rng.random() < 0.5 else None,
    }


def window(rng: Generator, path: str, kernel: str) -> Data:
    """Draw a window of a catalogue, of 100 events or more. Half follow its largest shock."""
    catalogue = np.genfromtxt(path, delimiter=",", names=True)
    days, magnitudes = catalogue["days"], catalogue["magnitude"]
    first = magnitudes.argmax() if rng.random() < 0.5 else rng.integers(len(days) - 120)
    last = rng.integers(first + 110, len(days))
    history = slice(first if rng.random() < 0.5 else 0, last)
    return {
        "times": days[history],
        "types": None,
        "marks": np.exp(magnitudes[history] - magnitudes.min()),
        "begin": days[first + rng.integers(10)] + 1e-6,
        "end": days[last],
        "kernel": kernel,
        "terms": 2 if kernel == "exponentials" and rng.random() < 0.5 else None,
    }


def slow_gain_by_times(data: Data, terms: int, rng: Generator) -> float:
    """Return the highest log-likelihood from random starts, less that of a Poisson process."""
    given = Arguments(*(data[name] for name in Arguments._fields))
    events, _ = read_catalogue(given, unit=None, resolution=None, fixed=None)
    layout = make_layout(events, None, None)
    poisson = _search.Search(
        _likelihood.Problem(events, layout, make_cells(layout, events)), {}, no_tick
    ).poisson
    shape: _shapes.Shape = _starts.exponentials(events, terms)
    if data.get("kernel") == "power law":
        shape = _shapes.PowerLaw(events.span, events.shortest_gap)
    likelihood, losses = replace(poisson.likelihood, shape=shape), [poisson.loss]
    for _ in range(STARTS):
        by_type = _starts.half_excited(likelihood, poisson.point).by_type
        by_type[:, 1:] *= 10 ** rng.uniform(-1.5, 0.2)
        exponent = rng.uniform(-0.5, 3, len(poisson.point.common))
        common = np.clip(np.append(rng.uniform(*shape.bounds), exponent), *likelihood.bounds)
        start = _likelihood.Point(by_type, common)
        losses.append(_newton.climb(likelihood, start, no_tick, min(losses) + HOPELESS).loss)
    return poisson.loss - min(losses)


def shortfall_by_times(data: Data, rng: Generator) -> float:
    """Return how far `fit_events` is below the peak, or below a term that passes the test."""
    result = hm.fit_events(**data)
    is_scored = data["times"] >= data["begin"]
    counts = np.bincount((is_scored * 0 if data["types"] is None else data["types"])[is_scored])
    poisson = counts @ (np.log(counts / (data["end"] - data["begin"])) - 1)
    gain = result.log_likelihood - poisson
    shortfall = slow_gain_by_times(data, result.terms, rng) - gain if result.terms else 0
    if data["terms"] is None and not (result.terms and result.p):
        with_one_more = slow_gain_by_times(data, result.terms + 1, rng)
        shortfall = max(shortfall, with_one_more - gain - gain_needed(len(counts)))
    return shortfall


def slow_optimum_by_spectrum(search: spectrum_search.Search, terms: int, rng: Generator) -> Any:
    """Return the optimum of Whittle's likelihood from random starts, or that without a term."""
    best, types = search.poisson(), len(search.means)
    for _ in range(STARTS if terms else 0):
        space = search.space(terms)
        shares = rng.dirichlet(np.ones(types * terms), types) * rng.uniform(0.02, 0.95)
        decays = np.exp(rng.uniform(space.log_decay_range[0], np.log(20), terms))
        start = space.point(shares, decays, search.means)
        other = _scoring.descend(search.whittle, space, start, no_tick, best.loss + HOPELESS)
        best = min(best, other, key=lambda optimum: optimum.loss)
    return best


def binned(data: Data, rng: Generator) -> CentredCounts:
    """Count the scored events in 300 to 10,000 bins."""
    begin, end = data["begin"], data["end"]
    width = (end - begin) / int(10 ** rng.uniform(2.5, 4))
    counts = hm.bin_events(data["times"], width, types=data["types"], begin=begin, end=end)
    table = np.atleast_2d(counts)[None]
    return CentredCounts.on_constant_means(table, np.ones((1, table.shape[2]), bool))


def shortfall_by_spectrum(data: Data, rng: Generator) -> float:
    """Return how far `fit_model` is below the peak, or below a term that passes the test."""
    counts = binned(data, rng)
    estimate = _spectrum.estimate_kernels(counts, no_tick, data["terms"])
    measurement = _scatter.Measurement.of(counts)
    whittle = _whittle.Whittle(measurement.bands, measurement.periodogram.matrices)
    search = spectrum_search.Search(whittle, counts.means, no_tick)
    best = slow_optimum_by_spectrum(search, estimate.terms, rng)
    shortfall = -best.loss - estimate.log_likelihood if estimate.terms else 0
    if data["terms"] is None:
        larger = slow_optimum_by_spectrum(search, estimate.terms + 1, rng)
        if (gain := best.loss - larger.loss) > gain_needed(counts.types):
            inflation = measurement.inflation(best, larger) if estimate.terms else 1
            shortfall = max(shortfall, gain - gain_needed(counts.types) * max(inflation, 1))
    return shortfall


def shortfalls(draw: Draw, measure: Measure, seeds: range) -> Floats:
    """Measure a fit to the data of each seed."""
    return np.array([measure(draw(rng), rng) for rng in map(np.random.default_rng, seeds)])


def report(title: str, measure: Measure, rows: dict[str, Draw], seeds: range) -> None:
    """Print each row's share within the tolerance, and that of all."""
    print_header(title, ["data", "fits", f"within {TOLERANCE}, %", "worst shortfall"])
    are_within: list[bool] = []
    for name, draw in rows.items():
        by_seed = shortfalls(draw, measure, seeds)
        are_within += list(by_seed < TOLERANCE)
        share = 100 * np.mean(by_seed < TOLERANCE)
        print_row(name, len(seeds), f"{share:.1f}", f"{by_seed.max():.2f}")
    print_row("all", len(are_within), verdict(100 * float(np.mean(are_within)), at_least=99), "")


SIMULATED = {
    "one type": partial(simulated, types=1, terms=1),
    "one type, two terms": partial(simulated, types=1, terms=2),
    "three types": partial(simulated, types=3, terms=1),
    "two types, two terms": partial(simulated, types=2, terms=2),
    "marks": partial(simulated, types=1, terms=1, has_marks=True),
}


def main() -> None:
    """Print both fits' tables."""
    warnings.simplefilter("ignore", UserWarning)
    fits, first_seed = map(int, sys.argv[1:3] or (50, 50_000))
    seeds = range(first_seed, first_seed + fits)
    exponentials: dict[str, Draw] = dict(SIMULATED)
    power_laws: dict[str, Draw] = {}
    for path in sys.argv[3:]:
        name = Path(path).stem
        exponentials[name] = partial(window, path=path, kernel="exponentials")
        power_laws[f"{name}, power law"] = partial(window, path=path, kernel="power law")
    report("The search of `fit_events`", shortfall_by_times, exponentials | power_laws, seeds)
    report("The search of `fit_model`", shortfall_by_spectrum, exponentials, seeds)


if __name__ == "__main__":
    main()
