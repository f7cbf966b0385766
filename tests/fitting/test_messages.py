"""Advice is new to its reader, and a summary has no empty rows."""

import re
import warnings

import numpy as np
import pytest

import hawkes_moments as hm

HOURS = np.arange(24 * 200)
DAY = np.sin(2 * np.pi * HOURS / 24)


def quietly(fit, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=hm.FitWarning):
        return fit(*arguments, **options)


def both_fits(baseline, **options):
    times = hm.Model(baseline, 0.3, 1, edges=HOURS[1:]).simulate(len(HOURS), rng=0).times
    counts = hm.bin_events(times, 1, begin=0, end=len(HOURS))
    return (
        quietly(hm.fit_model, counts, **options),
        quietly(hm.fit_events, times, end=len(HOURS), terms=1, **options),
    )


@pytest.mark.parametrize("trend", [None, 0, 3])
def test_no_advice_names_an_argument_in_force(trend):
    fading_cycle = 2 + 2 * DAY * np.cos(np.pi * HOURS / len(HOURS) / 1.3)
    for result in both_fits(fading_cycle, period=24, trend=trend):
        assert "not stationary" in result.message
        assert not re.search(rf"nearer 24\b(?!\.\d)|trend={trend}\b", result.message)
        assert ("raise trend" in result.message.lower()) == (trend is not None)


def test_a_period_that_is_a_little_off_is_corrected():
    for result in both_fits(2 + 1.5 * np.sin(2 * np.pi * HOURS / 25), period=24):
        assert "cycle of about 25" in result.message


def test_a_summary_without_excitation_has_no_infinite_row():
    rng = np.random.default_rng(0)
    times, types = rng.uniform(0, 1000, 2000), rng.integers(2, size=2000)
    results = [
        quietly(hm.fit_events, times, end=1000),
        quietly(hm.fit_events, times, types, rng.lognormal(size=2000), end=1000),
        quietly(hm.fit_events, times, end=1000, kernel="power law"),
        quietly(hm.fit_model, hm.bin_events(times, 1, types=types)),
        quietly(hm.fit, hm.bin_events(times, 1)),
    ]
    for result in results:
        assert not re.search(r"\b(inf|nan)\b", result.summary())


@pytest.mark.parametrize("other", ["Buy", "buy.", " buy", "buy,", "'buy'"])
def test_labels_that_look_alike_get_a_warning(other):
    times = hm.simulate(500, 1, 0.5, 1, rng=0)
    types = np.where(np.arange(len(times)) % 2, "buy", other)
    with pytest.warns(UserWarning, match="buy"):
        hm.bin_events(times, 1, types=types)
    with pytest.warns(UserWarning, match="buy|identified") as caught:
        hm.fit_events(times, types, end=500)
    assert any(repr(other) in str(warning.message) for warning in caught)
