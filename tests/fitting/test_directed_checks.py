"""One seeded run of each directed check. `benchmarks/fit_checks.py` has their rates."""

import numpy as np
import pytest
from scipy import stats

import hawkes_moments as hm


def binned(model, t, width=1.0, seed=0):
    path = model.simulate(t, start="stationary", rng=seed)
    types = path.types if np.ndim(model.a) else None
    return hm.bin_events(path.times, width, types=types, begin=0, end=t)


def test_unequal_productivity():
    model = hm.Model(0.5, 0.5, 1, marks=stats.lognorm(1.5, scale=np.exp(-1.125)))
    with pytest.warns(hm.FitWarning, match="unequal productivity.*too high.*fit_events"):
        hm.fit_model(binned(model, 10_000, 0.5), 0.5)


@pytest.mark.parametrize(
    ("nu", "a", "words"),
    [([1, 1], [[0.3, -0.1], [-0.1, 0.3]], "negatively correlated"), (2, -0.3, "more regular")],
)
def test_inhibition(nu, a, words):
    with pytest.warns(hm.FitWarning, match=f"{words}.*inhibition"):
        hm.fit_model(binned(hm.Model(nu, a, 1, inhibition=True), 10_000, 0.5), 0.5)


def test_series_at_unequal_levels():
    counts = np.random.default_rng(0).poisson(
        np.linspace(0.5, 1.5, 50)[:, None, None], (50, 1, 200)
    )
    with pytest.warns(hm.FitWarning, match="differ in level.*trend=0"):
        hm.fit_model(counts)
    with pytest.warns(hm.FitWarning, match="^the counts show no self-excitation[^.]*$"):
        assert hm.fit_model(counts, trend=0).baseline.shape == counts.shape


def test_halves_that_disagree():
    halves = [binned(hm.Model(1 - ratio, ratio, 1), 10_000) for ratio in (0.54, 0.35)]
    with pytest.warns(hm.FitWarning, match=r"halves disagree.* 0\.5\d in the first and 0\.3\d"):
        hm.fit_model(np.concatenate(halves))


def test_a_cycle_on_a_falling_level_asks_for_a_trend():
    bins = np.arange(9600)
    rates = (5 + 4 * np.sin(2 * np.pi * bins / 24)) * np.exp(-bins / 4000)
    with pytest.warns(hm.FitWarning, match="drifts.*trend"):
        assert (
            "multiple"
            not in hm.fit_model(np.random.default_rng(0).poisson(rates), period=24).message
        )


def test_a_few_clusters_get_one_term_and_honest_errors():
    fits = [
        hm.fit_model(binned(hm.Model(0.04, 0.5, 1), 2500, 0.5, seed), 0.5) for seed in range(25)
    ]
    assert [fit.terms for fit in fits] == [1] * 25
    assert sum(low < 0.5 < high for low, high in (x.conf_int().branching_ratio for x in fits)) >= 22
    # The ratio that the moments of 100 clusters give has this error, by Borel's law.
    assert np.median([fit.stderr.branching_ratio for fit in fits]) == pytest.approx(0.066, 0.2)
