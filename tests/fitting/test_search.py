"""The fits reach the highest peak, and name another that is nearly as high."""

import warnings

import numpy as np
import pytest
from scipy import optimize, stats

import hawkes_moments as hm

WEAK = hm.Model(1, 2, 20)


@pytest.mark.parametrize("seed", range(30))
def test_weak_and_fast_excitation_is_found(seed):
    times = WEAK.simulate(1500, rng=seed).times
    result = hm.fit_events(times, end=1500)
    assert result.terms == 1
    assert result.log_likelihood >= WEAK.log_likelihood(times, end=1500)


def mainshock_and_swarm(seed, swarm_ratio):
    """Return a shock with 150 children of its own, among small shocks that excite each other."""
    rng = np.random.default_rng(seed)
    swarm = hm.Model(2, 40 * swarm_ratio, 40).simulate(100, rng=rng).times
    times = np.concatenate([[0], rng.exponential(5, 150), swarm])
    return times, np.exp(np.append(4, rng.exponential(0.4, len(times) - 1)))


def direct_log_likelihood(times, marks, begin, end, nu, ratio, b, exponent):
    """Sum over all pairs of events."""
    ages, jumps = times[:, None] - times, ratio * b * (marks / marks.max()) ** exponent
    intensities = nu + np.where(ages > 0, np.exp(-b * abs(ages)), 0) @ jumps
    faded = np.exp(-b * np.maximum(begin - times, 0)) - np.exp(-b * (end - times))
    return np.log(intensities[times >= begin]).sum() - nu * (end - begin) - jumps @ faded / b


@pytest.mark.parametrize("swarm_ratio", [0.3, 0.35])
def test_the_higher_of_two_peaks_in_the_exponent_is_found(swarm_ratio):
    times, marks = mainshock_and_swarm(0, swarm_ratio)

    def loss(x):
        return -direct_log_likelihood(times, marks, 1e-3, 100, *np.exp(x[:3]), x[3])

    starts = [0.7, -1, 3.7, 0], [1, 5, -1.6, 4]
    peaks = [-optimize.minimize(loss, x, bounds=[(-9, 9)] * 4).fun for x in starts]
    assert abs(peaks[0] - peaks[1]) > 5
    with warnings.catch_warnings(action="ignore", category=hm.FitWarning):
        result = hm.fit_events(times, marks=marks, begin=1e-3, end=100, terms=1)
    assert result.log_likelihood == pytest.approx(max(peaks), abs=0.05)


def test_a_second_peak_is_named():
    times, marks = mainshock_and_swarm(0, 0.324)
    with pytest.warns(hm.FitWarning, match="second peak, .* lower. There .*exponent is"):
        hm.fit_events(times, marks=marks, begin=1e-3, end=100, terms=1)


@pytest.mark.parametrize("seed", range(6))
def test_weak_excitation_by_the_small_marks_is_found(seed):
    model = hm.Model(1, 0.2, 20, marks=stats.lognorm(2))
    times, _, powers = model.simulate(400, rng=seed)
    with warnings.catch_warnings(action="ignore", category=hm.FitWarning):
        result = hm.fit_events(times, marks=1 / powers, end=400, terms=1)
    assert result.log_likelihood >= model.log_likelihood(times, marks=powers, end=400)
