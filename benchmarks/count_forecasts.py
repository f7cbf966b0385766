"""Held-out log scores of `fit_model` on real counts, beside those of two rivals.

The arguments are CSV files, which are known by the names in `READERS`. Each model is fitted to the
first 70 % of a series, and scores the rest. The better rival is chosen by that score, at each
horizon. The chances of later steps come from a forecast's private laws.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from count_rivals import Rival, fit_rival
from timing import Floats, print_header, print_row, verdict

import hawkes_moments as hm

HORIZONS = np.array([1, 4, 13])
ORIGINS = 25
WEEKS = 52
OTHER_SHARES = 0.5, 0.6, 0.85


class Series(NamedTuple):
    """Real counts."""

    name: str
    counts: Floats
    period: int | None = None


def training_bins(counts: Floats) -> int:
    """Return the number of bins that are fitted."""
    return int(0.7 * counts.shape[-1])


def infections(table: pd.DataFrame, _: str) -> Iterator[Series]:
    """Yield two diseases."""
    for disease in "measles", "influenza":
        yield Series(disease, table[disease].to_numpy(float), WEEKS)


def chickenpox(table: pd.DataFrame, _: str) -> Iterator[Series]:
    """Yield the country and its capital."""
    yield Series("chickenpox, summed", table.iloc[:, 1:].sum(axis=1).to_numpy(float), WEEKS)
    yield Series("chickenpox, Budapest", table["BUDAPEST"].to_numpy(float), WEEKS)


def events(
    column: str, widths: dict[str, float], table: pd.DataFrame, name: str
) -> Iterator[Series]:
    """Yield all events together, in bins of some widths."""
    times = np.sort(table[column].to_numpy(float))
    for label, width in widths.items():
        # A catalogue's days count from its own beginning, unless that is after the first event.
        begin = 0 if column == "days" and times[0] >= 0 else None
        counts = hm.bin_events(times, width, begin=begin)
        yield Series(f"{name}, by {label}", counts.astype(float))


READERS: dict[str, Callable[[pd.DataFrame, str], Iterator[Series]]] = {
    "westphalian-infections": infections,
    "hungarian-chickenpox": chickenpox,
    "sumatra-earthquakes": partial(events, "days", {"day": 1, "week": 7}),
    "japanese-earthquakes": partial(events, "Timestamp", {"day": 86_400, "week": 604_800}),
    "miyagi-aftershocks": partial(events, "days", {"15 minutes": 1 / 96, "hour": 1 / 24}),
    "laquila-aftershocks": partial(events, "days", {"6 hours": 0.25, "day": 1}),
    "hippocampal-spikes": partial(events, "time_s", {"second": 1, "5 seconds": 5}),
    "crypto-trades": partial(events, "time_ms", {"0.1 second": 100, "second": 1000}),
}


def fit_rivals(counts: Floats, period: int | None) -> list[Rival]:
    """Fit both rivals to the first part of a series."""
    return [fit_rival(counts[: training_bins(counts)], period, x) for x in (True, False)]


def rival_score(rivals: list[Rival], counts: Floats) -> float:
    """Return the better held-out score, one step ahead."""
    return max(rival.log_scores(counts)[training_bins(counts) :].mean() for rival in rivals)


def fit(counts: Floats, period: int | None, method: str = "likelihood") -> hm.ModelFit:
    """Fit the first part of some counts."""
    return hm.fit_model(counts[..., : training_bins(counts)], period=period, method=method)


def score(result: hm.ModelFit, counts: Floats) -> Floats:
    """Return each type's held-out score, one step ahead."""
    return result.log_score(counts)[..., training_bins(counts) :].mean(axis=-1)


def ahead(result: hm.ModelFit, counts: Floats, origin: int, steps: int) -> tuple[Floats, Floats]:
    """Return the log scores of the bins from an origin on, and whether 90 % bands hold them."""
    laws = result.forecast(counts[:origin], steps)._laws
    seen = counts[origin : origin + steps]
    return laws.logpmf(seen)[0], (laws.cdf(seen)[0] >= 0.05) & (laws.cdf(seen - 1)[0] < 0.95)


def by_horizon(look_ahead: Callable[..., tuple[Floats, Floats]], counts: Floats) -> Floats:
    """Return the mean scores and the coverage at the horizons, over evenly spaced origins."""
    steps = HORIZONS[-1]
    origins = np.unique(np.linspace(training_bins(counts), len(counts) - steps, ORIGINS, dtype=int))
    return np.mean([look_ahead(counts, origin, steps) for origin in origins], 0)[:, HORIZONS - 1]


def report_series(all_series: list[Series]) -> None:
    """Print each series' scores, and how often the likelihood is ahead."""
    columns = ["counts", "spectrum", "it warns", "better rival", "likelihood", "lead"]
    later = ["lead at 4 steps", "at 13", "coverage at 1, 4, 13 steps, %", "the rival's"]
    print_header("Held-out log score for each bin", columns + later)
    leads = []
    for name, counts, period in all_series:
        rivals = fit_rivals(counts, period)
        spectrum, likelihood = fit(counts, period, "spectrum"), fit(counts, period)
        rival, ours = rival_score(rivals, counts), score(likelihood, counts)
        leads.append(ours - rival)
        scores, coverage = by_horizon(partial(ahead, likelihood), counts)
        of_rivals = np.array([by_horizon(x.ahead, counts) for x in rivals])
        rival_scores, rival_coverage = of_rivals[of_rivals[:, 0].argmax(axis=0), :, range(3)].T
        print_row(
            name,
            f"{score(spectrum, counts):.3f}",
            "yes" if "miscalibrated" in spectrum.message else "no",
            f"{rival:.3f}",
            f"{ours:.3f}",
            *(f"{lead:+.3f}" for lead in (leads[-1], *(scores - rival_scores)[1:])),
            *(", ".join(f"{100 * x:.0f}" for x in shares) for shares in (coverage, rival_coverage)),
        )
    print(
        f"\nShare of the series with a lead: {verdict(np.mean(np.array(leads) > 0), at_least=0.75)}"
    )
    print(f"Furthest behind: {verdict(max(-min(leads), 0), at_most=0.1)}")


def report_other_splits(all_series: list[Series]) -> None:
    """Print how the leads one step ahead hold up, when other shares of the series are fitted."""
    print_header("Other splits", ["share fitted", "ahead", "behind by over 0.1", "median lead"])
    for share in OTHER_SHARES:
        leads = np.empty(len(all_series))
        for place, (_, counts, period) in enumerate(all_series):
            bins = int(share * len(counts))
            rivals = [fit_rival(counts[:bins], period, x) for x in (True, False)]
            rival = max(x.log_scores(counts)[bins:].mean() for x in rivals)
            result = hm.fit_model(counts[:bins], period=period, method="likelihood")
            leads[place] = result.log_score(counts)[bins:].mean() - rival
        print_row(share, np.sum(leads > 0), np.sum(leads < -0.1), f"{np.median(leads):+.3f}")


def report_counties(table: pd.DataFrame) -> None:
    """Print the scores of the counties of chickenpox, each on its own and all in one fit."""
    counts = table.iloc[:, 1:].to_numpy(float).T
    rivals = np.array([rival_score(fit_rivals(county, WEEKS), county) for county in counts])
    print_header("The counties of chickenpox", ["fit", "score for each count", "counties ahead"])
    print_row("the better rival of each county", f"{rivals.mean():.3f}", "")
    apart = np.array([score(fit(county, WEEKS), county) for county in counts])
    print_row("each county apart", f"{apart.mean():.3f}", np.sum(apart > rivals))
    fitted = counts[:, None, : training_bins(counts)]
    pooled = hm.fit_model(fitted, period=WEEKS, trend=0, method="likelihood")
    scores = [pooled.log_score(county[None], sequence=k) for k, county in enumerate(counts)]
    as_series = np.concatenate(scores)[:, training_bins(counts) :].mean(axis=1)
    print_row("together, as series", f"{as_series.mean():.3f}", np.sum(as_series > rivals))
    together = score(fit(counts, WEEKS), counts)
    print_row("together, as types", f"{together.mean():.3f}", np.sum(together > rivals))


def report_influenza(table: pd.DataFrame) -> None:
    """Print the week in which a forecast for the year ahead peaks, from several summers."""
    print_header("Influenza, a year ahead", ["from week 27 of", "mean's peak", "median's", "seen"])
    counts, weeks = table["influenza"].to_numpy(float), table["week"].to_numpy()
    for origin in np.flatnonzero(weeks == 27)[5:]:
        result = hm.fit_model(counts[:origin], period=WEEKS, method="likelihood")
        forecast = result.forecast(WEEKS)
        curves = forecast.mean, forecast.quantile(0.5), counts[origin : origin + WEEKS]
        print_row(table["year"][origin], *((26 + x.argmax()) % WEEKS + 1 for x in curves))


def main() -> None:
    """Print the tables that the files allow."""
    warnings.simplefilter("ignore", hm.FitWarning)
    tables = {Path(path).stem: pd.read_csv(path) for path in sys.argv[1:]}
    if not tables:
        print(f"\nFor forecasts of real counts, pass CSV files named: {', '.join(READERS)}.")
        return
    all_series = [x for name, table in tables.items() for x in READERS[name](table, name)]
    report_series(all_series)
    report_other_splits(all_series)
    if "westphalian-infections" in tables:
        report_influenza(tables["westphalian-infections"])
    if "hungarian-chickenpox" in tables:
        report_counties(tables["hungarian-chickenpox"])


if __name__ == "__main__":
    main()
