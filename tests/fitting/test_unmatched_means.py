"""A shop that closes: no Hawkes process falls to 0 at once."""

import numpy as np
import pytest

import hawkes_moments as hm

HOURS = np.arange(24 * 100)
IS_OPEN = (HOURS % 24 >= 9) & (HOURS % 24 < 17)
TIMES = hm.Model(50 * IS_OPEN, 0.1, 0.2, edges=HOURS[1:]).simulate(len(HOURS), rng=0).times
COUNTS = hm.bin_events(TIMES, 1, begin=0, end=len(HOURS))


def test_closed_hours_are_named_with_the_remedy():
    with pytest.warns(hm.FitWarning, match="never an event in phase 17 .* make those counts NaN"):
        hm.fit_model(COUNTS * IS_OPEN, period=24)


@pytest.mark.parametrize("seed", range(1, 7))
def test_closed_hours_are_named_even_if_they_hide_the_excitation(seed):
    times = hm.Model(50 * IS_OPEN, 0.1, 0.2, edges=HOURS[1:]).simulate(len(HOURS), rng=seed).times
    with pytest.warns(hm.FitWarning, match="never an event in phase 17"):
        hm.fit_model(hm.bin_events(times, 1, begin=0, end=len(HOURS)) * IS_OPEN, period=24)


def test_closed_hours_are_named_by_their_covariate():
    with pytest.warns(hm.FitWarning, match="never an event in the bins whose covariates"):
        hm.fit_model(COUNTS * IS_OPEN, covariates=IS_OPEN)


def test_closed_hours_are_named_in_exact_times():
    times = hm.Model(10 * IS_OPEN, 0.5, 1, edges=HOURS[1:]).simulate(len(HOURS), rng=0).times
    times = times[IS_OPEN[times.astype(int)]]
    with pytest.warns(hm.FitWarning, match="never an event from 17 to 17.5 .* as a sequence"):
        hm.fit_events(times, end=len(HOURS), period=24, terms=1)
    midnights = HOURS[::24]
    by_day = np.split(times, np.searchsorted(times, midnights[1:]))
    result = hm.fit_events(by_day, begin=midnights + 9, end=midnights + 17)
    assert result.model.branching_ratio == pytest.approx(0.5, abs=0.06)


def test_excitation_that_outlasts_the_baseline_is_no_fault():
    assert hm.fit_model(COUNTS, period=24).message == ""


@pytest.mark.filterwarnings("ignore:a, b")
def test_hours_that_were_never_observed_stay_out_of_a_forecast():
    day = hm.fit_model(np.where(IS_OPEN, COUNTS, np.nan), period=24).forecast(steps=24)
    np.testing.assert_array_equal(np.isnan(day.mean), ~IS_OPEN[:24])
    assert day.total.mean() == pytest.approx(np.nansum(day.mean), 1e-9)
    assert day.total.mean() == pytest.approx(COUNTS[IS_OPEN].sum() / 100, 0.03)
