"""Both fits say when a changing rate passes for self-excitation."""

import numpy as np
import pytest

import hawkes_moments as hm

BINS = np.arange(4800)
RATES = {
    "cycle of about 24 bins.*period": 2 + np.sin(2 * np.pi * BINS / 24),
    "drifts.*steady": 1 + BINS / 3000,
    "one burst.*steady": 0.02 + 30 * np.exp(-BINS / 60),
}


@pytest.mark.parametrize("fit", [hm.fit, hm.fit_model])
@pytest.mark.parametrize("words", RATES)
def test_a_changing_rate_is_named_with_its_remedy(fit, words):
    with pytest.warns(hm.FitWarning, match=f"not stationary.*{words}"):
        fit(np.random.default_rng(0).poisson(RATES[words]))


@pytest.mark.parametrize("seed", range(10))
def test_stationary_counts_get_no_warning(seed):
    events = hm.simulate(5000, 0.3, 0.8, 1.0, start="stationary", rng=seed)
    assert not hm.fit(hm.bin_events(events, 1.0, begin=0, end=5000)).message


@pytest.mark.filterwarnings("ignore::hawkes_moments.FitWarning")
def test_a_rejected_fit_matches_the_mean_and_names_fit_model():
    path = hm.Model(0.1, [1.0, 0.004], [2.0, 0.01]).simulate(2e5, start="stationary", rng=0)
    counts = hm.bin_events(path.times, 1.0, begin=0, end=2e5)
    result = hm.fit(counts)
    assert result.j_pvalue < 1e-6
    assert result.nu / (1 - result.branching_ratio) == pytest.approx(counts.mean(), 1e-3)
    assert "fit_model" in result.summary()
